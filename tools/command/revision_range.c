#include "revision_range.h"

#include <string.h>

static bool is_known(struct call *call, const char *rev)
{
    uint64_t id = 0;
    int code = bough_resolve(call->store.txn, rev, &id);
    return code != BOUGH_NOT_FOUND && code != BOUGH_INVALID;
}

/* Whether the text begins with an existing name that has ".." in it, and goes on with suffixes. */
static bool begins_with_dotted_name(struct call *call, const char *text)
{
    char name[BOUGH_MAX_NAME + 1];
    size_t end = strcspn(text, "~@");
    for (size_t size = end < sizeof name ? end : sizeof name - 1; size > 0; size--) {
        if (size < end && text[size] != '^')
            continue;
        memcpy(name, text, size);
        name[size] = '\0';
        if (strstr(name, "..") != NULL && strstr(text + size, "..") == NULL && is_known(call, name))
            return true;
    }
    return false;
}

static bool split_at(struct revision_range *range, const char *text, const char *dots)
{
    size_t size = (size_t)(dots - text);
    if (size >= sizeof range->buffer)
        return false;
    memcpy(range->buffer, text, size);
    range->buffer[size] = '\0';
    range->from = size > 0 ? range->buffer : "HEAD";
    range->to = dots[2] != '\0' ? dots + 2 : NULL;
    return true;
}

void revision_range_parse(struct call *call, const char *text, struct revision_range *range)
{
    range->from = NULL;
    range->to = text;
    const char *first = text != NULL ? strstr(text, "..") : NULL;
    if (first == NULL || begins_with_dotted_name(call, text))
        return;
    for (const char *dots = first; dots != NULL; dots = strstr(dots + 1, ".."))
        if (split_at(range, text, dots) && is_known(call, range->from) && is_known(call, range->to))
            return;
    /* The caller's use of the two will tell which is wrong. */
    (void)split_at(range, text, first);
}
