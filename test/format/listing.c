#include "listing.h"

#include "lines.h"
#include "reader.h"

typedef struct {
    bough_db *db;
    bough_txn *txn;
    FILE *out;
} lister;

static int list_bucket(void *context, const char *name, uint64_t count)
{
    const lister *l = context;
    bough_cursor *cursor;
    bough_slice key, value;
    int code;
    print_bucket(l->out, name, strlen(name), count);
    OK(bough_cursor_open(open_bucket(l->txn, name), &cursor));
    while ((code = bough_cursor_next(cursor, &key, &value)) == BOUGH_OK)
        print_entry(l->out, key.data, key.size, value.data, value.size);
    return code == BOUGH_NOT_FOUND ? BOUGH_OK : code;
}

void list_state(bough_db *db, const char *rev, FILE *out)
{
    lister l = {db, begin_read(db, rev), out};
    OK(bough_bucket_list(l.txn, list_bucket, &l));
    bough_txn_abort(l.txn);
}

static int list_head(void *out, const bough_commit *head)
{
    print_commit(out, head->id, head->uid, head->time, head->message, strlen(head->message));
    return BOUGH_CANCELLED;
}

static int list_name(const lister *l, const char *label, const char *name, uint64_t commit)
{
    print_word(l->out, label, name, strlen(name));
    FAILS(commit ? BOUGH_CANCELLED : BOUGH_OK, bough_log(l->txn, name, 0, list_head, l->out));
    fputc('\n', l->out);
    list_state(l->db, name, l->out);
    return BOUGH_OK;
}

static int list_branch(void *l, const bough_branch *branch)
{
    return list_name(l, branch->is_main ? "main-branch " : "branch ", branch->name, branch->head);
}

static int list_tag(void *l, const char *name, uint64_t commit)
{
    return list_name(l, "tag ", name, commit);
}

char *listing_by_library(bough_db *db)
{
    char *listing;
    size_t size;
    lister l = {db, begin_read(db, NULL), open_memstream(&listing, &size)};
    OK(bough_branch_list(l.txn, list_branch, &l));
    OK(bough_tag_list(l.txn, list_tag, &l));
    bough_txn_abort(l.txn);
    fclose(l.out);
    return listing;
}

static int list_commit(void *out, const bough_commit *commit)
{
    list_head(out, commit);
    print_parents(out, commit->parents, commit->parent_count);
    return BOUGH_CANCELLED;
}

char *commits_by_library(bough_db *db, uint64_t last)
{
    char *listing;
    size_t size;
    FILE *out = open_memstream(&listing, &size);
    bough_txn *txn = begin_read(db, NULL);
    for (uint64_t id = last; id > 0; id--) {
        const char *rev = format("%" PRIu64, id);
        int code = bough_log(txn, rev, 0, list_commit, out);
        if (code == BOUGH_NOT_FOUND || code == BOUGH_PRUNED)
            continue;
        FAILS(BOUGH_CANCELLED, code);
        list_state(db, rev, out);
    }
    bough_txn_abort(txn);
    fclose(out);
    return listing;
}

static char *by_reader(const char *(*list)(const char *, FILE *), const char *path)
{
    char *listing;
    size_t size;
    FILE *out = open_memstream(&listing, &size);
    const char *fault = list(path, out);
    if (fault)
        fail_at(HERE, "%s: %s", path, fault);
    fclose(out);
    return listing;
}

char *listing_by_reader(const char *path)
{
    return by_reader(reader_list, path);
}

char *commits_by_reader(const char *path)
{
    return by_reader(reader_list_commits, path);
}

void expect_same_listing(char *got, char *wanted)
{
    for (size_t at = 0, line = 0; got[at] || wanted[at]; at++) {
        if (got[at] != wanted[at])
            fail_at(HERE, "listed \"%.*s\", not \"%.*s\"", (int)strcspn(got + line, "\n"),
                    got + line, (int)strcspn(wanted + line, "\n"), wanted + line);
        if (got[at] == '\n')
            line = at + 1;
    }
    free(got);
    free(wanted);
}
