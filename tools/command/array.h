/* Arrays on the heap that grow one item at a time. */
#ifndef COMMAND_ARRAY_H
#define COMMAND_ARRAY_H

#include <stddef.h>

/* Returns the array, moved if need be, large enough for `count` + 1 items. If memory runs
 * out it returns NULL, and the array is as it was. */
void *array_grow(void *items, size_t count, size_t *capacity, size_t item_size);

#endif
