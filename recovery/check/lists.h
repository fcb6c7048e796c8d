/* The stages of packed.h that check the form of lists and payloads, a row at a time. */
#ifndef RECOVERY_CHECK_LISTS_H
#define RECOVERY_CHECK_LISTS_H

#include "recovery/check/packed_row.h"

struct list_check;

int list_check_open(struct catalog *catalog, struct list_check **lists);
void list_check_close(struct list_check *lists); /* NULL is allowed */

/* For the rows of undos and runs, and for those of payloads. The context is a list_check. */
int check_chunk(void *context, const struct packed_row *row);
int check_payload(void *context, const struct packed_row *row);

#endif
