/* The check of a page's structure, which every page passes on its way into the cache. The rest of
 * the tree's code relies on it, and follows the offsets and sizes in a page unchecked. */
#ifndef BTREE_CHECK_H
#define BTREE_CHECK_H

#include <stdint.h>

/* A page_check_fn: NULL, or what is wrong. */
const char *tree_check_page(const uint8_t *page);

#endif
