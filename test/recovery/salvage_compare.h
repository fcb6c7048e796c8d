/* Salvages a damaged copy of a store, and compares the result with the original. */
#ifndef SALVAGE_COMPARE_H
#define SALVAGE_COMPARE_H

#include "support.h"

#define PAGE BOUGH_PAGE_SIZE
#define DAMAGED "damaged"
#define SAVED "saved"

enum { MAX_LOSSES = 400, MAX_PAGES = 2000 };

typedef struct {
    uint64_t page;
    uint64_t commit;
    char what[256];
    char branches[256];
    char bucket[256]; /* empty if it names none */
    bool bounded[2];
    uint8_t bounds[2][BOUGH_MAX_KEY + 1];
    size_t sizes[2];
} loss;

/* Of the last salvage. */
extern loss losses[MAX_LOSSES];
extern int loss_count;
const loss *find_loss(const char *part);

/* From DAMAGED to SAVED, which is replaced. DAMAGED must stay as it is, and SAVED be sound. */
int try_salvage(const bough_options *options);
bough_db *salvage_and_open(void);
bough_db *open_to_read(const char *path);

/* What bough_check says of each page of a file. The names are copies. */
extern bough_page pages[MAX_PAGES];
uint64_t list_pages(const char *path);
/* The `nth` from 0 of a kind and level; in a bucket unless that is NULL. */
uint64_t find_page(bough_page_kind kind, unsigned level, const char *bucket, bool working, int nth);
void corrupt_page(uint64_t page);
/* Closes the store, lists its pages, and makes DAMAGED a copy. */
void close_and_copy(bough_db *db);
/* The newest page in use of a tree of the catalog: 1 for names, 2 for history, 3 a directory. */
uint64_t catalog_page(int tree);
disk *disk_with_damaged_store(void);

typedef struct {
    uint64_t missing;   /* entries, over all revisions */
    uint64_t unclaimed; /* of those in working states, the ones not under lost+found either */
    char wrong[512];    /* an entry that the original lacks, or one missing without a report */
} comparison;

/* Compares every branch, tag and commit; or only every so many commits, if this is raised. */
extern unsigned commit_stride;
comparison compare_salvaged(const char *original);
/* The same, and fails the test if any entry is wrong, or is missing without a report. */
comparison expect_losses_reported(const char *original);

/* All of the graph, the names and the settings, as text. Free it. */
char *describe_history(const char *path);
/* SAVED has the same data and history. */
void expect_same(const char *original);

#endif
