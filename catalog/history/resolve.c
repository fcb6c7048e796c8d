#include "catalog/history/resolve.h"

#include "catalog/history/line.h"
#include "catalog/history/timestamp.h"
#include "pager/base/error.h"
#include "pager/base/hex.h"

static int malformed(const char *text, const char *fault)
{
    return error_set(BOUGH_INVALID, "%s is not a revision: %s", error_quote(slice_of(text)).text,
                     fault);
}

/* Too large a number becomes the largest. */
static bool parse_number(const char *text, size_t size, uint64_t *number)
{
    *number = 0;
    for (size_t i = 0; i < size; i++) {
        if (text[i] < '0' || text[i] > '9')
            return false;
        const unsigned digit = (unsigned)(text[i] - '0');
        *number = *number > (UINT64_MAX - digit) / 10 ? UINT64_MAX : *number * 10 + digit;
    }
    return size > 0;
}

static bool parse_uid(const char *text, size_t size, uint8_t uid[BOUGH_UID_SIZE])
{
    return size == (size_t)2 * BOUGH_UID_SIZE && hex_decode(text, size, uid);
}

struct suffix {
    bool is_time;
    uint64_t steps;
    int64_t time;
};

/* Moves `*at` past one "~N" or "@TIME". */
static int parse_suffix(const char *text, const char **at, struct suffix *suffix)
{
    const char *start = *at + 1;
    const size_t size = strcspn(start, "~@");
    suffix->is_time = **at == '@';
    *at = start + size;
    if (suffix->is_time && !timestamp_parse(start, size, &suffix->time))
        return malformed(text, "a time is written 2026-03-01T12:00:00Z");
    if (!suffix->is_time && !parse_number(start, size, &suffix->steps))
        return malformed(text, "'~' takes a number");
    return BOUGH_OK;
}

int resolve_commit(struct catalog *catalog, uint64_t id, struct branch *revision)
{
    *revision = (struct branch){.head = id};
    return commit_check_kept(catalog, id);
}

static int resolve_start(struct catalog *catalog, const char *text, size_t size,
                         struct branch *revision)
{
    uint8_t uid[BOUGH_UID_SIZE];
    struct commit commit;
    uint64_t id = 0;
    int rc = BOUGH_OK;
    if (parse_uid(text, size, uid)) {
        rc = history_get_number(catalog, commit_uid_row(uid), &id);
        if (rc == BOUGH_NOT_FOUND)
            return error_set(rc, "there is no commit %.32s%s", text,
                             catalog->roots.last_pruned > 0 ? ", unless it was pruned" : "");
    } else if (parse_number(text, size, &id)) {
        if (id == UINT64_MAX)
            return error_set(BOUGH_NOT_FOUND, "%s is too large for a commit's id",
                             error_quote((bough_slice){text, size}).text);
        rc = id > 0 ? commit_find(catalog, id, &commit) : BOUGH_OK;
    } else {
        rc = name_check((bough_slice){text, size});
        if (rc == BOUGH_OK)
            rc = name_look_up(catalog, (bough_slice){text, size}, revision, &id);
        if (id == 0)
            return rc;
    }
    return rc ? rc : resolve_commit(catalog, id, revision);
}

static int go_back(struct catalog *catalog, struct suffix suffix, struct branch *revision)
{
    struct commit commit = {0};
    int rc = BOUGH_OK;
    if (revision->head > 0)
        rc = commit_load(catalog, revision->head, &commit);
    else if (suffix.is_time || suffix.steps > 0)
        rc = error_static(BOUGH_NOT_FOUND, "there are no commits to go back through");
    if (rc == BOUGH_OK && commit.id > 0)
        rc = suffix.is_time ? line_back_to_time(catalog, &commit, suffix.time)
                            : line_back_by(catalog, &commit, suffix.steps);
    return rc ? rc : resolve_commit(catalog, commit.id, revision);
}

int resolve_revision(struct catalog *catalog, const char *text, struct branch *revision)
{
    const size_t size = strcspn(text, "~@");
    struct suffix suffix = {0};
    int rc = size > 0 ? BOUGH_OK : malformed(text, "it must begin with a name or an id");
    /* A fault in the spelling is reported whatever the store holds. */
    for (const char *at = text + size; rc == BOUGH_OK && *at;)
        rc = parse_suffix(text, &at, &suffix);
    if (rc == BOUGH_OK)
        rc = resolve_start(catalog, text, size, revision);
    for (const char *at = text + size; rc == BOUGH_OK && *at;) {
        rc = parse_suffix(text, &at, &suffix);
        if (rc == BOUGH_OK)
            rc = go_back(catalog, suffix, revision);
    }
    return rc;
}
