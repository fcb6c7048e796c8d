/* Any text given to load --csv is refused as bad input and changes nothing, or is loaded and then
 * survives a round trip through scan --csv. So does any text that is stored as a key and a value.
 */
#include "script.h"

static const char setup[] = "put b k old\n";

static outcome dump(void)
{
    return script_must_run("dump", " -p", "", 0);
}

static void insist_on_round_trip(void)
{
    outcome stored = dump();
    outcome table = script_must_run("scan", " b --csv", "", 0);
    script_reset(setup);
    outcome load = script_must_run("load", " --csv -s b", table.out, table.out_size);
    outcome again = dump();
    script_insist(script_same_output(&stored, &again), "the round trip differs", &load);
    outcome_free(&stored);
    outcome_free(&table);
    outcome_free(&load);
    outcome_free(&again);
}

static void try_load(const uint8_t *data, size_t size)
{
    static const char *const options[] = {
        " --csv -s b",
        " --csv -s b --verbatim --last-wins",
        " --csv -s b --trim -N",
        " --csv -s b --header 1 --columns 3,1",
    };
    static outcome before;
    script_reset(setup);
    if (!before.out)
        before = dump();
    outcome load = script_run("load", options[size % 4], data, size);
    if (load.status == 0) {
        insist_on_round_trip();
    } else {
        outcome after = dump();
        script_insist(load.status == 2 && load.err[0] != '\0', "not called bad input", &load);
        script_insist(script_same_output(&before, &after), "a failed load left changes", &load);
        outcome_free(&after);
    }
    outcome_free(&load);
}

static void try_entry(const uint8_t *data, size_t size)
{
    char options[64] = " b -x ";
    for (size_t i = 0; i < size / 2 && i < 16; i++)
        sprintf(options + strlen(options), "%02x", data[size - 1 - i]);
    script_reset(setup);
    outcome put = script_must_run("put", options, data, size);
    outcome_free(&put);
    insist_on_round_trip();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_load(data, size);
    try_entry(data, size);
    return 0;
}
