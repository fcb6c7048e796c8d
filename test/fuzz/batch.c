/* Any script given to batch leaves a sound store, or fails with a message and changes nothing. What
 * it prints is safe for a terminal. */
#include "script.h"

static const char setup[] = "put b k 1\nput b l 1\ncommit -m one\ntag v1\nbranch side\n"
                            "put b k 2\nput c k 1\ncommit -m two\nbranch ahead\nrollback v1\n"
                            "put b k 3\ncommit -m three\n";

static outcome describe_store(void)
{
    static const char questions[] = "branch\ntag\nlog\nretain\nauto-commit\ndiff 0\n";
    return script_must_run("batch", "", questions, strlen(questions));
}

static bool is_safe(const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (((uint8_t)text[i] < ' ' && text[i] != '\t' && text[i] != '\n') || text[i] == 0x7f)
            return false;
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static outcome before;
    script_reset(setup);
    if (!before.out)
        before = describe_store();

    outcome batch = script_run("batch", "", data, size);
    script_insist(is_safe(batch.out, batch.out_size) && is_safe(batch.err, strlen(batch.err)),
                  "a control character was printed", &batch);
    outcome after = batch.status == 0 ? script_must_run("fsck", "", "", 0) : describe_store();
    if (batch.status != 0) {
        script_insist(batch.status <= 2 && batch.err[0] != '\0', "not called bad input", &batch);
        script_insist(script_same_output(&before, &after), "a failed batch left changes", &batch);
    }
    outcome_free(&batch);
    outcome_free(&after);
    return 0;
}
