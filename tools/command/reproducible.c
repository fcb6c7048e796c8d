#include "reproducible.h"

#include "quantity.h"

#include <inttypes.h>
#include <stdlib.h>

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value != NULL && *value != '\0' ? value : NULL;
}

/* FNV-1a, but never 0, which to the library is no seed. */
static uint64_t hash_text(const char *text)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *text != '\0'; text++)
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
    return hash != 0 ? hash : 1;
}

static int read_seed(struct call *call)
{
    const char *text =
        call_has(call, OPTION_SEED) ? call_option(call, OPTION_SEED) : variable("BOUGH_SEED");
    if (text == NULL)
        return BOUGH_OK;
    if (*text == '\0')
        return call_fail(call, STATUS_USAGE, "--seed cannot be empty");
    call->seed = hash_text(text);
    return BOUGH_OK;
}

static int64_t fixed_now(void *context)
{
    const int64_t *time = context;
    return *time;
}

static int read_time(struct call *call)
{
    static const uint64_t MAX_SECONDS = UINT64_C(253402300799); /* the end of the year 9999 */
    const char *text = variable("SOURCE_DATE_EPOCH");
    uint64_t seconds = 0;
    if (text == NULL)
        return BOUGH_OK;
    if (!quantity_parse_count(text, &seconds) || seconds > MAX_SECONDS)
        return call_fail(call, STATUS_USAGE,
                         "SOURCE_DATE_EPOCH must be whole seconds since 1970, from 0 to %" PRIu64
                         ", not '%.80s'",
                         MAX_SECONDS, text);
    call->fixed_time = (int64_t)seconds * 1000000;
    call->clock = (bough_clock){.context = &call->fixed_time, .now = fixed_now};
    return BOUGH_OK;
}

int reproducible_read(struct call *call)
{
    if (!call->command->options[OPTION_SEED])
        return BOUGH_OK;
    int code = read_seed(call);
    return code != BOUGH_OK ? code : read_time(call);
}
