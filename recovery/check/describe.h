/* Describes one page in words, field by field. It reads only that page, so the rest of the file may
 * be in any state, and a free page is shown as what it last was. */
#ifndef RECOVERY_CHECK_DESCRIBE_H
#define RECOVERY_CHECK_DESCRIBE_H

#include "pager/pager.h"

/* Implements bough_describe_page. The pager need not have read anything. */
int describe_page(struct pager *pager, uint64_t number, bough_field_fn callback, void *context);

#endif
