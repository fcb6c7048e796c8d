#include "array.h"

#include <stdint.h>
#include <stdlib.h>

void *array_grow(void *items, size_t count, size_t *capacity, size_t item_size)
{
    if (count < *capacity)
        return items;
    if (count > SIZE_MAX / 4 / item_size)
        return NULL;
    size_t wanted = 2 * count + 1;
    void *larger = realloc(items, wanted * item_size);
    if (larger != NULL)
        *capacity = wanted;
    return larger;
}
