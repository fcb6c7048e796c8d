#include "range.h"

#include "hex.h"

#include <string.h>

bough_slice key_slice(const struct key *key)
{
    return (bough_slice){key->bytes, key->size};
}

int key_parse(struct call *call, struct word word, struct key *key)
{
    bool hex = call->report.hex_keys;
    key->size = hex ? word.size / 2 : word.size;
    if (key->size > BOUGH_MAX_KEY)
        return call_fail(call, STATUS_USAGE, "a key of %zu bytes is too long; the limit is %d",
                         key->size, BOUGH_MAX_KEY);
    if (!hex)
        memcpy(key->bytes, word.text, word.size);
    else if (!hex_parse((bough_slice){word.text, word.size}, key->bytes))
        return call_fail(call, STATUS_USAGE, "the key '%.80s' is not pairs of hex digits",
                         word.text);
    return BOUGH_OK;
}

static int compare(bough_slice a, bough_slice b)
{
    size_t shared = a.size < b.size ? a.size : b.size;
    int order = shared > 0 ? memcmp(a.data, b.data, shared) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static const bough_slice *set_bound(struct bound *bound, const struct key *key)
{
    bound->key = *key;
    bound->slice = key_slice(&bound->key);
    return &bound->slice;
}

static void raise_from(struct range *range, const struct key *key)
{
    if (range->from == NULL || compare(key_slice(key), *range->from) > 0)
        range->from = set_bound(&range->lower, key);
}

static void lower_to(struct range *range, const struct key *key)
{
    if (range->to == NULL || compare(key_slice(key), *range->to) < 0)
        range->to = set_bound(&range->upper, key);
}

static void keep_prefix(struct range *range, const struct key *prefix)
{
    raise_from(range, prefix);
    struct key after = *prefix;
    while (after.size > 0 && after.bytes[after.size - 1] == 0xff)
        after.size--;
    if (after.size > 0) {
        after.bytes[after.size - 1]++;
        lower_to(range, &after);
    }
}

int range_parse(struct call *call, struct range *range)
{
    static const struct {
        enum option option;
        void (*narrow)(struct range *range, const struct key *key);
    } limits[] = {{OPTION_FROM, raise_from}, {OPTION_TO, lower_to}, {OPTION_PREFIX, keep_prefix}};

    range->from = range->to = NULL;
    for (size_t i = 0; i < sizeof limits / sizeof limits[0]; i++) {
        if (!call_has(call, limits[i].option))
            continue;
        struct key key = {0};
        int code = key_parse(call, call->arguments.options[limits[i].option], &key);
        if (code != BOUGH_OK)
            return code;
        limits[i].narrow(range, &key);
    }
    if (range->from != NULL && range->to != NULL && compare(*range->from, *range->to) > 0)
        range->to = range->from;
    return BOUGH_OK;
}

bool range_contains(const struct range *range, bough_slice key)
{
    return (range->from == NULL || compare(key, *range->from) >= 0) &&
           (range->to == NULL || compare(key, *range->to) < 0);
}
