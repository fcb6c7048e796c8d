/* The stages of packed.h that check how commits, chains, marks and undos refer to each other. */
#ifndef RECOVERY_CHECK_CHAINS_H
#define RECOVERY_CHECK_CHAINS_H

#include "catalog/history/commit.h"
#include "recovery/check/packed_row.h"

/* For these three the context is the catalog. The last is for the rows of undos. */
int check_chain(void *context, const struct packed_row *row);
int check_mark(void *context, const struct packed_row *row);
int check_link(void *context, const struct packed_row *row);

struct member_check {
    struct catalog *catalog;
    struct commit previous;
};

/* For a commit's row: its place in its chain, and the index rows that it may not leave out. */
int check_member(void *context, const struct packed_row *row);

#endif
