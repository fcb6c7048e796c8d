#include "catalog/history/resolve.h"

#include "catalog/history/commit_index.h"
#include "catalog/history/line.h"
#include "catalog/history/timestamp.h"
#include "pager/base/error.h"
#include "pager/base/hex.h"

enum {
    UID_DIGITS = 2 * BOUGH_UID_SIZE,
    MIN_PREFIX_DIGITS = 4,
    /* A shorter number is more likely the id of a commit that is gone, or not made yet. */
    MIN_DECIMAL_PREFIX_DIGITS = 7,
};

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

struct suffix {
    char mark; /* '~', '^' or '@' */
    uint64_t number;
    int64_t time;
};

/* Moves `*at` past one "~N", "^N" or "@TIME". */
static int parse_suffix(const char *text, const char **at, struct suffix *suffix)
{
    const char *start = *at + 1;
    const size_t size = strcspn(start, "~^@");
    *suffix = (struct suffix){.mark = **at, .number = 1};
    *at = start + size;
    if (suffix->mark == '@' && !timestamp_parse(start, size, &suffix->time))
        return malformed(text, "a time is written 2026-03-01 or 2026-03-01T12:00:00Z");
    if (suffix->mark != '@' && size > 0 && !parse_number(start, size, &suffix->number))
        return malformed(text, "only a number can follow '~' or '^'");
    return BOUGH_OK;
}

int resolve_commit(struct catalog *catalog, uint64_t id, struct branch *revision)
{
    *revision = (struct branch){.head = id};
    return commit_check_kept(catalog, id);
}

/* Leaves `*id` as it is unless the text is a commit's uid, or the start of one. */
static int find_uid(struct catalog *catalog, bough_slice text, uint64_t *id)
{
    uint8_t prefix[BOUGH_UID_SIZE] = {0};
    struct commit commit = {.id = *id};
    unsigned matches = 0;
    if (text.size < MIN_PREFIX_DIGITS || text.size > UID_DIGITS ||
        !hex_decode(text.data, text.size, prefix))
        return BOUGH_OK;
    const int rc = text.size == UID_DIGITS
                       ? commit_find_uid(catalog, prefix, &commit)
                       : commit_match_uids(catalog, prefix, text.size, &matches, &commit.id);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    if (matches > 1)
        return error_set(BOUGH_INVALID, "several commits have a uid that begins with %s",
                         error_quote(text).text);
    *id = commit.id;
    return BOUGH_OK;
}

static bool is_whole_uid(bough_slice text)
{
    uint8_t uid[BOUGH_UID_SIZE];
    return text.size == UID_DIGITS && hex_decode(text.data, text.size, uid);
}

static int resolve_uid(struct catalog *catalog, bough_slice text, struct branch *revision)
{
    uint64_t id = 0;
    const int rc = find_uid(catalog, text, &id);
    if (rc == BOUGH_OK && id == 0)
        return error_set(BOUGH_NOT_FOUND, "there is no commit %.32s%s", (const char *)text.data,
                         catalog->roots.last_pruned > 0 ? ", unless it was pruned" : "");
    return rc ? rc : resolve_commit(catalog, id, revision);
}

static int resolve_id(struct catalog *catalog, bough_slice text, uint64_t id,
                      struct branch *revision)
{
    struct commit commit;
    if (id == UINT64_MAX)
        return error_set(BOUGH_NOT_FOUND, "%s is too large for a commit's id",
                         error_quote(text).text);
    const int rc = id > 0 ? commit_find(catalog, id, &commit) : BOUGH_OK;
    return rc ? rc : resolve_commit(catalog, id, revision);
}

static int resolve_name(struct catalog *catalog, bough_slice text, struct branch *revision)
{
    uint64_t tagged = 0;
    int rc = name_check(text);
    if (rc == BOUGH_OK)
        rc = name_look_up(catalog, text, revision, &tagged);
    return rc || tagged == 0 ? rc : resolve_commit(catalog, tagged, revision);
}

static int resolve_head(struct catalog *catalog, const struct branch *own, struct branch *revision)
{
    struct branch main;
    const int rc = own ? BOUGH_OK : branch_load_main(catalog, &main);
    return rc ? rc : resolve_commit(catalog, own ? own->head : main.head, revision);
}

/* Resolves a revision without suffixes. A uid, an id or a name comes first; only text that is none
 * of these can be HEAD or the start of a uid. */
static int resolve_start(struct catalog *catalog, const struct branch *own, bough_slice text,
                         struct branch *revision)
{
    uint64_t number = 0;
    if (is_whole_uid(text))
        return resolve_uid(catalog, text, revision);
    const bool decimal = parse_number(text.data, text.size, &number);
    const int missing = decimal ? resolve_id(catalog, text, number, revision)
                                : resolve_name(catalog, text, revision);
    if (missing != BOUGH_NOT_FOUND || (decimal && text.size < MIN_DECIMAL_PREFIX_DIGITS))
        return missing;
    if (slice_equal(text, slice_of("HEAD")))
        return resolve_head(catalog, own, revision);

    const struct saved_error saved = error_save(missing);
    uint64_t id = 0;
    const int rc = find_uid(catalog, text, &id);
    if (rc == BOUGH_OK && id == 0)
        return error_restore(&saved);
    return rc ? rc : resolve_commit(catalog, id, revision);
}

/* How long the text is without a last "^" or "^N"; 0 if it does not end so. */
static size_t size_before_caret(const char *text, size_t size)
{
    while (size > 0 && text[size - 1] >= '0' && text[size - 1] <= '9')
        size--;
    return size > 0 && text[size - 1] == '^' ? size - 1 : 0;
}

/* A name may have a '^' in it, so the longest one that exists is taken. `*size` shrinks to the part
 * of the text that was resolved. */
static int resolve_longest_start(struct catalog *catalog, const struct branch *own,
                                 const char *text, size_t *size, struct branch *revision)
{
    for (;;) {
        const size_t shorter = size_before_caret(text, *size);
        const int rc = shorter > 0 && *size > BOUGH_MAX_NAME
                           ? BOUGH_NOT_FOUND
                           : resolve_start(catalog, own, (bough_slice){text, *size}, revision);
        if (rc != BOUGH_NOT_FOUND || shorter == 0)
            return rc;
        *size = shorter;
    }
}

/* Parents count from 1, and 0 is the commit itself. */
static int go_to_parent(struct catalog *catalog, struct commit *commit, uint64_t number)
{
    if (number <= 1)
        return line_back_by(catalog, commit, number);
    if (number > commit->parent_count)
        return error_set(BOUGH_NOT_FOUND, "commit %" PRIu64 " has no parent number %" PRIu64,
                         commit->id, number);
    return commit_load(catalog, commit->parents[number - 1], commit);
}

static int go_back(struct catalog *catalog, struct suffix suffix, struct branch *revision)
{
    struct commit commit = {0};
    if (revision->head == 0)
        return suffix.mark == '@' || suffix.number > 0
                   ? error_static(BOUGH_NOT_FOUND, "there are no commits to go back through")
                   : resolve_commit(catalog, 0, revision);
    int rc = commit_load(catalog, revision->head, &commit);
    if (rc)
        return rc;
    if (suffix.mark == '@')
        rc = line_back_to_time(catalog, &commit, suffix.time);
    else if (suffix.mark == '^')
        rc = go_to_parent(catalog, &commit, suffix.number);
    else
        rc = line_back_by(catalog, &commit, suffix.number);
    return rc ? rc : resolve_commit(catalog, commit.id, revision);
}

int resolve_revision_in(struct catalog *catalog, const struct branch *own, const char *text,
                        struct branch *revision)
{
    size_t size = strcspn(text, "~@");
    struct suffix suffix = {0};
    int rc = size > 0 ? BOUGH_OK : malformed(text, "it must begin with a name or an id");
    /* A fault in the spelling is reported whatever the store holds. */
    for (const char *at = text + size; rc == BOUGH_OK && *at;)
        rc = parse_suffix(text, &at, &suffix);
    if (rc == BOUGH_OK)
        rc = resolve_longest_start(catalog, own, text, &size, revision);
    for (const char *at = text + size; rc == BOUGH_OK && *at;) {
        rc = parse_suffix(text, &at, &suffix);
        if (rc == BOUGH_OK)
            rc = go_back(catalog, suffix, revision);
    }
    return rc;
}

int resolve_revision(struct catalog *catalog, const char *text, struct branch *revision)
{
    return resolve_revision_in(catalog, NULL, text, revision);
}
