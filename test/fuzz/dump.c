/* Any text given to load is refused as bad input and changes nothing, or is loaded and then
 * survives a round trip through dump. Text that does not begin like a dump is also tried as pairs.
 */
#include "script.h"

static const char setup[] = "put default k old\n";

static void try_load(const char *options, const uint8_t *data, size_t size)
{
    static outcome before;
    script_reset(setup);
    if (!before.out)
        before = script_must_run("dump", " -p", "", 0);
    outcome load = script_run("load", options, data, size);
    outcome after = script_must_run("dump", " -p", "", 0);
    if (load.status == 0) {
        script_reset(setup);
        outcome reload = script_must_run("load", "", after.out, after.out_size);
        outcome again = script_must_run("dump", " -p", "", 0);
        script_insist(script_same_output(&after, &again), "the round trip differs", &load);
        outcome_free(&reload);
        outcome_free(&again);
    } else {
        script_insist(load.status == 2 && load.err[0] != '\0', "not called bad input", &load);
        script_insist(script_same_output(&before, &after), "a failed load left changes", &load);
    }
    outcome_free(&load);
    outcome_free(&after);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_load(size % 2 == 0 ? "" : " -N", data, size);
    if (size == 0 || data[0] != 'V')
        try_load(" -T", data, size);
    return 0;
}
