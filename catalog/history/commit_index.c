#include "catalog/history/commit_index.h"

#include "catalog/history/uid.h"

static struct row fixed_uid_row(const uint8_t uid[BOUGH_UID_SIZE])
{
    return row_of_pair(TABLE_UIDS, load64_big(uid), load64_big(uid + 8));
}

struct row commit_uid_row(const struct commit *commit)
{
    const struct uid_place place = uid_place(commit->uid);
    return commit->compact ? row_of_pair(TABLE_SERIES, place.series, place.number)
                           : fixed_uid_row(commit->uid);
}

static struct row line_row(const struct commit *commit)
{
    return row_of_pair(TABLE_LINES, commit->line, commit->depth);
}

/* A compact neighbour of a compact commit, or else one of zeros. */
static int get_neighbour(struct catalog *catalog, const struct commit *commit, uint64_t id,
                         struct commit *neighbour)
{
    const int rc = commit->compact ? commit_get(catalog, id, neighbour) : BOUGH_NOT_FOUND;
    if (rc || !neighbour->compact)
        *neighbour = (struct commit){0};
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static bool implies_line(const struct commit *earlier, const struct commit *later)
{
    return earlier->compact && later->compact && earlier->line == later->line &&
           earlier->depth + 1 == later->depth;
}

static bool implies_uid(const struct commit *earlier, const struct commit *later)
{
    return earlier->compact && later->compact && uid_follows(earlier->uid, later->uid);
}

static struct row child_row(const struct commit *commit, size_t parent_index)
{
    return row_of_pair(TABLE_CHILDREN, commit->parents[parent_index], commit->id);
}

int commit_link(struct catalog *catalog, const struct commit *commit)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        if (!commit_is_implied_child(commit, i))
            rc = history_put(catalog, child_row(commit, i), (struct cell){0});
    return rc;
}

int commit_unlink(struct catalog *catalog, const struct commit *commit)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        rc = history_delete(catalog, child_row(commit, i));
    return rc;
}

int commit_index(struct catalog *catalog, const struct commit *commit)
{
    struct commit before;
    int rc = get_neighbour(catalog, commit, commit->id - 1, &before);
    if (rc == BOUGH_OK && !implies_line(&before, commit))
        rc = history_put_number(catalog, line_row(commit), commit->id);
    if (rc == BOUGH_OK && !implies_uid(&before, commit))
        rc = history_put_number(catalog, commit_uid_row(commit), commit->id);
    return rc ? rc : commit_link(catalog, commit);
}

int commit_unindex(struct catalog *catalog, const struct commit *commit)
{
    struct commit after;
    uint64_t named = 0;
    int rc = get_neighbour(catalog, commit, commit->id + 1, &after);
    if (rc == BOUGH_OK && implies_line(commit, &after))
        rc = history_put_number(catalog, line_row(&after), after.id);
    if (rc == BOUGH_OK && implies_uid(commit, &after))
        rc = history_put_number(catalog, commit_uid_row(&after), after.id);
    if (rc == BOUGH_OK)
        rc = history_delete(catalog, line_row(commit));
    /* In salvage, a stub may have given up its uid to a later commit. */
    if (rc == BOUGH_OK)
        rc = history_get_number(catalog, commit_uid_row(commit), &named);
    if (rc == BOUGH_OK && named == commit->id)
        rc = history_delete(catalog, commit_uid_row(commit));
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? commit_unlink(catalog, commit) : rc;
}

/* ---- By parent ------------------------------------------------------------------------------- */

int commit_next_child(struct catalog *catalog, uint64_t parent, uint64_t *child)
{
    struct commit next;
    const int rc = *child == 0 && catalog_packs(catalog) ? commit_get(catalog, parent + 1, &next)
                                                         : BOUGH_NOT_FOUND;
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    for (size_t i = 0; rc == BOUGH_OK && i < next.parent_count; i++) {
        if (commit_is_implied_child(&next, i)) {
            *child = next.id;
            return BOUGH_OK;
        }
    }
    if (++*child > EPOCH_LIMIT || *child == 0)
        return catalog_damaged("a child of commit %" PRIu64 " makes no sense", parent);
    return history_seek(catalog, TABLE_CHILDREN, parent, child);
}

int commit_count_children(struct catalog *catalog, uint64_t parent, unsigned *count)
{
    uint64_t child = 0;
    int rc = BOUGH_OK;
    for (*count = 0; *count < 2 && (rc = commit_next_child(catalog, parent, &child)) == BOUGH_OK;)
        ++*count;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* ---- By line, and by uid --------------------------------------------------------------------- */

/* The commit that would have the pair, if the stretch that starts at or before it went that far. */
static int follow_stretch(struct catalog *catalog, enum table table, uint64_t first,
                          uint64_t second, struct commit *commit)
{
    uint64_t start = second;
    uint64_t id;
    const int rc = catalog_packs(catalog)
                       ? history_seek_number(catalog, table, first, &start, BACKWARD, &id)
                       : BOUGH_NOT_FOUND;
    return rc ? rc : commit_get(catalog, id + (second - start), commit);
}

int commit_seek_in_line(struct catalog *catalog, uint64_t line, uint64_t depth,
                        struct commit *commit)
{
    uint64_t id;
    int rc = follow_stretch(catalog, TABLE_LINES, line, depth, commit);
    if (rc == BOUGH_OK ? commit->line == line && commit->depth == depth : rc != BOUGH_NOT_FOUND)
        return rc;
    rc = history_seek_number(catalog, TABLE_LINES, line, &depth, FORWARD, &id);
    if (rc == BOUGH_OK)
        rc = commit_load(catalog, id, commit);
    if (rc == BOUGH_OK && (commit->line != line || commit->depth != depth))
        return catalog_damaged("line %" PRIu64 " makes no sense", line);
    return rc;
}

int commit_find_uid(struct catalog *catalog, const uint8_t uid[BOUGH_UID_SIZE],
                    struct commit *commit)
{
    const struct uid_place place = uid_place(uid);
    uint64_t id;
    int rc = follow_stretch(catalog, TABLE_SERIES, place.series, place.number, commit);
    if (rc == BOUGH_OK ? memcmp(commit->uid, uid, BOUGH_UID_SIZE) == 0 : rc != BOUGH_NOT_FOUND)
        return rc;
    rc = history_get_number(catalog, fixed_uid_row(uid), &id);
    return rc ? rc : commit_load(catalog, id, commit);
}

int commit_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE])
{
    struct commit rival;
    int rc;
    while ((rc = commit_find_uid(catalog, uid, &rival)) == BOUGH_OK)
        store64(uid, load64(uid) + 1);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static bool begins_with(const uint8_t *uid, const uint8_t *prefix, size_t digits)
{
    return memcmp(uid, prefix, digits / 2) == 0 &&
           (digits % 2 == 0 || (uid[digits / 2] ^ prefix[digits / 2]) >> 4 == 0);
}

/* The table of uids is in their order, so there the matches are next to each other. */
int commit_match_uids(struct catalog *catalog, const uint8_t prefix[BOUGH_UID_SIZE], size_t digits,
                      unsigned *count, uint64_t *id)
{
    const bool sorted = !catalog_packs(catalog);
    const struct row first = sorted ? fixed_uid_row(prefix) : row_of(TABLE_COMMITS, 0);
    struct cursor cursor;
    *count = 0;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, catalog->roots.history, row_key(&first), FORWARD, true);
    for (; rc == BOUGH_OK && *count < 2 && cursor.key_size == first.size &&
           cursor.key[0] == first.bytes[0];
         rc = cursor_step(&cursor, FORWARD)) {
        if (sorted && !begins_with(cursor.key + 1, prefix, digits))
            break;
        if (sorted ? fields_decode(cursor.cell, NULL, id, 1)
                   : cursor.cell.size >= BOUGH_UID_SIZE &&
                         begins_with(cursor.cell.data, prefix, digits)) {
            *id = sorted ? *id : load64_big(cursor.key + 1);
            ++*count;
        }
    }
    cursor_close(&cursor);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
