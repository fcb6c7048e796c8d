/* Forging faults in STORE that no checksum gives away, and seeing what bough_check makes of them.
 */
#ifndef RECOVERY_CHECK_FORGE_H
#define RECOVERY_CHECK_FORGE_H

#include "catalog/history/commit.h"
#include "catalog/history/snapshot.h"
#include "pager/superblock.h"
#include "support.h"

/* Commits 1 to 3 on main, where 2 has the tag "v2". "side" has commit 4 after 1, and "early" stays
 * at 1. Bucket "b" has three levels and "large" two long values. Main has uncommitted work. */
void make_sample(void);
void expect_sample(void);
enum { SAMPLE_ROWS = 1500 };

/* ---- By bytes: load, change any pages and the superblock, store ---- */

extern struct superblock forged;
void forge_load(void);
uint8_t *forge_page(struct ref ref);
/* Recomputes every checksum that the superblock leads to. */
void forge_store(void);

/* A bucket's entry in the directory of a revision, and a node below a root by the indexes that lead
 * to it, such as "01". */
struct bucket_info forge_bucket(const char *rev, const char *name);
struct ref forge_directory(const char *rev);
struct ref forge_descend(struct ref root, const char *path);
/* The data of a leaf's entry, and a node's key as a number. */
uint8_t *forge_cell(struct ref leaf, size_t index);
uint64_t forge_key(struct ref node, size_t index);

/* ---- By misusing the library's internal calls ---- */

struct catalog *forge_begin(void);
void forge_commit(void);

/* ---- Findings ---- */

typedef struct {
    int code;
    int faults;
    int repairable;
    uint64_t kinds[BOUGH_PAGE_UNKNOWN + 1];
    uint64_t damaged;
    /* One line for each fault: "page 7: what [main side] commit 2 bucket b from 10 to 20." */
    char text[16384];
} findings;

/* Also expects to hear of every page of the file once, and that only a repair writes. */
const findings *run_check(unsigned flags);

#define EXPECT_FAULT(part) expect_fault(HERE, part, false)
/* ... and that BOUGH_REPAIR mends it. */
#define EXPECT_REPAIR(part) expect_fault(HERE, part, true)
void expect_fault(const char *file, int line, const char *part, bool repairable);

#endif
