/* What is open in a transaction, and ends with it: buckets by name, and cursors and diffs in a
 * list. */
#ifndef API_HANDLES_H
#define API_HANDLES_H

#include "catalog/worktree.h"

struct bough_bucket {
    bough_txn *txn;
    struct bucket bucket;
    struct view view; /* keeps the page of the last slice that was returned */
    struct buffer value;
    size_t users; /* bough_bucket_open calls not yet closed, and open cursors */
    bough_bucket *next;
    char name[];
};

/* The first member of a cursor or a diff, by which the transaction closes it when it ends. */
struct iterator {
    struct iterator *next;
    struct iterator **link;
    void (*destroy)(struct iterator *iterator);
};

enum { FIRST_CHAINS = 4 };

/* One slot of the hash table of open buckets. */
struct chain {
    bough_bucket *first;
};

struct handles {
    const bough_allocator *allocator;
    struct chain *chains;
    size_t chain_count;
    size_t bucket_count;
    struct iterator *iterators;
    struct chain first_chains[FIRST_CHAINS];
};

/* `handles` starts as zeros, and must not move. */
void handles_init(struct handles *handles, const bough_allocator *allocator);

/* No bucket may be dirty. */
void handles_free(struct handles *handles);

/* The handle for a name, made if need be, with one more user. */
int handles_open_bucket(struct handles *handles, struct worktree *worktree, bough_slice name,
                        bough_bucket **bucket);

/* Frees the handle with its last user. A dirty one stays, since its worktree refers to it. */
void handles_close_bucket(struct handles *handles, bough_bucket *bucket);

void handles_add_iterator(struct handles *handles, struct iterator *iterator,
                          void (*destroy)(struct iterator *iterator));
void iterator_close(struct iterator *iterator);

#endif
