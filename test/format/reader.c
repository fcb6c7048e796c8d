#include "reader.h"

#include "lines.h"
#include "reader/chains.h"
#include "reader/commits.h"
#include "reader/history.h"
#include "reader/image.h"
#include "reader/log.h"
#include "reader/space.h"
#include "reader/trees.h"

struct reader_tally reader_tally;

struct request {
    const char *path;
    FILE *out;
};

static void read_names(void)
{
    image.names = read_tree(image.super + 104, NAMES, image.epoch);
    for (size_t i = 1; i < image.names.count; i++) {
        struct row *name = &image.names.rows[i];
        name->head = span_field(name->data, name->nested ? 32 : 0);
        if (name->nested)
            name->time = (int64_t)span_field(name->data, 48);
    }
    if (!image.names.count) {
        const span name = {(const uint8_t *)"main", 4};
        const int64_t created = (int64_t)little(image.super + 168, 8);
        map_add(&image.names, (struct row){.data = name});
        map_add(&image.names, (struct row){.key = name, .nested = true, .time = created});
    }
}

static void read_store(const char *path)
{
    image_load(path);
    read_names();
    image.history = read_tree(image.super + 120, HISTORY, image.epoch);
    account_for_pages();
    read_commits();
    unpack_commits();
    replay_log();
}

static void print_buckets(struct map buckets, FILE *out)
{
    for (size_t b = 0; b < buckets.count; b++) {
        const struct row *bucket = &buckets.rows[b];
        print_bucket(out, bucket->key.at, bucket->key.size, bucket->inner.count);
        for (size_t i = 0; i < bucket->inner.count; i++) {
            const struct row *row = &bucket->inner.rows[i];
            print_entry(out, row->key.at, row->key.size, row->data.at, row->data.size);
        }
    }
}

static void print_heading(const struct commit *c, FILE *out)
{
    print_commit(out, c->id, c->uid.at, c->time, c->message.at, c->message.size);
}

static void print_name(const struct row *name, FILE *out)
{
    const char *label = name->nested ? "branch " : "tag ";
    bool is_main = !span_compare(name->key, image.names.rows[0].data);
    print_word(out, is_main ? "main-branch " : label, name->key.at, name->key.size);
    if (name->head)
        print_heading(commit_get(name->head), out);
    fputc('\n', out);
    print_buckets(name->nested ? name->inner : commit_get(name->head)->buckets, out);
}

static void list_names(const void *context)
{
    const struct request *request = context;
    read_store(request->path);
    for (int branches = 1; branches >= 0; branches--)
        for (size_t i = 1; i < image.names.count; i++)
            if (image.names.rows[i].nested == branches)
                print_name(&image.names.rows[i], request->out);
}

/* Replay deletes no commit, so those that no name leads to are left out here. */
static void list_commits(const void *context)
{
    const struct request *request = context;
    read_store(request->path);
    for (size_t i = 1; i < image.names.count; i++)
        if (image.names.rows[i].head)
            commit_get(image.names.rows[i].head)->reached = true;
    const struct map commits = history_table('C');
    for (size_t i = commits.count; i-- > 0;) {
        const struct commit *commit = commits.rows[i].commit;
        for (size_t n = 0; commit->reached && n < commit->parent_count; n++)
            commit_get(commit->parents[n])->reached = true;
        if (!commit->reached || commit->stub)
            continue;
        print_heading(commit, request->out);
        print_parents(request->out, commit->parents, commit->parent_count);
        print_buckets(commit->buckets, request->out);
    }
}

const char *reader_list(const char *path, FILE *out)
{
    return attempt(list_names, &(struct request){path, out});
}

const char *reader_list_commits(const char *path, FILE *out)
{
    return attempt(list_commits, &(struct request){path, out});
}
