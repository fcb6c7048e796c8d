/* One transaction's view of the catalog, and the rows in its two trees.
 *
 * `names` maps a name to a branch or a tag, and the empty key to the main branch's name. `history`
 * holds everything that goes by number, each table under a letter of its own. */
#ifndef CATALOG_CATALOG_H
#define CATALOG_CATALOG_H

#include "btree/editor.h"
#include <inttypes.h>

#include "btree/cursor.h"
#include "pager/base/error.h"

/* The values of NODE_TREE, the field by which a node names the tree that it belongs to. */
enum { TREE_NAMES = 1, TREE_HISTORY = 2, TREE_DIRECTORY = 3, TREE_FIRST_BUCKET = FIRST_DATA_TREE };

enum table {
    TABLE_BRANCHES = 'B',  /* branch id -> name */
    TABLE_COMMITS = 'C',   /* id -> commit */
    TABLE_HEIRS = 'H',     /* base, heir -> nothing */
    TABLE_CHILDREN = 'K',  /* parent, child -> nothing */
    TABLE_LINES = 'L',     /* line, depth -> commit id */
    TABLE_MESSAGES = 'M',  /* commit id -> message, unless it is empty */
    TABLE_SNAPSHOTS = 'S', /* epoch -> snapshot */
    TABLE_UIDS = 'U',      /* uid, as two numbers -> commit id */

    /* Only in format 2. */
    TABLE_INDEXES = 'I',  /* chain -> its runs */
    TABLE_CHAINS = 'N',   /* chain -> struct chain_info */
    TABLE_UNDO = 'P',     /* chain, commit id -> a list */
    TABLE_PAYLOADS = 'Q', /* chain, commit id; a row's number -> bytes */
    TABLE_RUNS = 'R',     /* chain, number -> a list */
    TABLE_SERIES = 'V',   /* a uid's series and its number in that -> commit id */
    TABLE_MARKS = 'W'     /* chain, commit id -> whether it is linked */
};

static inline bool table_is_of_chains(enum table table)
{
    return table == TABLE_INDEXES || table == TABLE_CHAINS || table == TABLE_UNDO ||
           table == TABLE_PAYLOADS || table == TABLE_RUNS || table == TABLE_MARKS;
}

struct catalog {
    struct pager *pager;
    struct view view;
    struct editor *editor; /* NULL in a reader */
    struct roots roots;
    struct worktree *worktrees; /* all that are open */
    struct numbers loose;       /* commits that may have lost their last reason to stay whole */
    bool undos_may_fill; /* an undo that finds no room fails the edit, rather than being left out */
};

/* The catalog must be closed whatever this returns. */
static inline int catalog_open(struct catalog *catalog, struct pager *pager,
                               const struct roots *roots, struct editor *editor)
{
    catalog->pager = pager;
    catalog->editor = editor;
    catalog->roots = *roots;
    catalog->worktrees = NULL;
    catalog->undos_may_fill = false;
    catalog->loose = (struct numbers){.allocator = &pager->allocator};
    return view_open(&catalog->view, &pager->cache);
}

static inline void catalog_close(struct catalog *catalog)
{
    view_close(&catalog->view);
    if (catalog->loose.items)
        numbers_free(&catalog->loose);
}

static inline const bough_allocator *catalog_allocator(const struct catalog *catalog)
{
    return &catalog->pager->allocator;
}

static inline bool catalog_packs(const struct catalog *catalog)
{
    return catalog->roots.format >= FORMAT_PACKED;
}

/* A count that grows whenever any tree may have changed. */
static inline uint64_t catalog_changes(const struct catalog *catalog)
{
    return catalog->editor ? catalog->editor->changes : 0;
}

enum { SINGLE_ROW_BYTES = 9, PAIR_ROW_BYTES = 17 };

/* A key of the history tree: the table's letter, then one or two big-endian numbers. */
struct row {
    uint8_t bytes[PAIR_ROW_BYTES];
    uint8_t size;
};

struct row row_of(enum table table, uint64_t number);
struct row row_of_pair(enum table table, uint64_t first, uint64_t second);

static inline uint64_t row_first(const struct row *row)
{
    return load64_big(row->bytes + 1);
}

static inline uint64_t row_second(const struct row *row)
{
    return load64_big(row->bytes + SINGLE_ROW_BYTES);
}

/* The next pair in order: a bound past this row, and past all longer keys that begin with it. */
struct row row_after(struct row pair);

static inline bough_slice row_key(const struct row *row)
{
    return (bough_slice){row->bytes, row->size};
}

/* Cells are valid until the next call on the catalog. BOUGH_NOT_FOUND is undescribed. */
int history_get(struct catalog *catalog, struct row row, struct cell *cell);
int history_put(struct catalog *catalog, struct row row, struct cell cell);
int history_put_value(struct catalog *catalog, struct row row, bough_slice value);
int history_get_number(struct catalog *catalog, struct row row, uint64_t *number);
int history_put_number(struct catalog *catalog, struct row row, uint64_t number);

/* A put for keys that come in ascending order, which leaves full pages behind. The key may be
 * longer than a `struct row`. */
int history_append(struct catalog *catalog, bough_slice key, bough_slice value);

/* Deletes all rows whose keys begin with a pair from (first, from) to (first, to). */
int history_delete_pairs(struct catalog *catalog, enum table table, uint64_t first, uint64_t from,
                         uint64_t to);

/* A row that is not there is no failure. */
int history_delete(struct catalog *catalog, struct row row);

int history_has_table(struct catalog *catalog, enum table table, bool *has_rows);

/* In a table of single numbers, moves `*number` on to the least that is there and greater. */
int history_next(struct catalog *catalog, enum table table, uint64_t *number);

/* In a table of pairs, finds the first row at or after (first, *second) that has the same `first`,
 * and sets `*second` to its second number. */
int history_seek(struct catalog *catalog, enum table table, uint64_t first, uint64_t *second);

/* The same in either direction, for rows whose value is one number. */
int history_seek_number(struct catalog *catalog, enum table table, uint64_t first, uint64_t *second,
                        enum direction direction, uint64_t *number);

/* Counts the pairs that begin with `first`, stopping at two. `*second` is that of the lowest. */
int history_count_pairs(struct catalog *catalog, enum table table, uint64_t first, unsigned *count,
                        uint64_t *second);

int names_get(struct catalog *catalog, bough_slice name, struct cell *cell);
int names_put(struct catalog *catalog, bough_slice name, struct cell cell);
int names_delete(struct catalog *catalog, bough_slice name);

/* A row's fields are a reference, if its cell is nested, and then 64-bit numbers. */
enum { MAX_FIELDS = 20 };

struct fields_buffer {
    uint8_t bytes[REF_BYTES + 8 * MAX_FIELDS];
};

struct cell fields_encode(struct fields_buffer *storage, const struct ref *ref,
                          const uint64_t *numbers, size_t count);

/* False unless the cell has just `count` numbers, after a reference if `ref` is not NULL. */
bool fields_decode(struct cell cell, struct ref *ref, uint64_t *numbers, size_t count);

#define catalog_damaged(...) error_set(BOUGH_CORRUPT, "the catalog is damaged: " __VA_ARGS__)

#endif
