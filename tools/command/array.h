/* Arrays that grow. */
#ifndef COMMAND_ARRAY_H
#define COMMAND_ARRAY_H

#include <stddef.h>

/* Returns the array, moved if need be, with room for one more than `count` items. If memory runs
 * out it returns NULL, and the array is as it was. */
void *array_make_room(void *items, size_t count, size_t *capacity, size_t item_size);

#endif
