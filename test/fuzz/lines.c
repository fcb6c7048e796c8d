/* Three texts, parted by form feeds: their differences are true and smallest, and their merge does
 * not depend on the order of the sides. */
#include "../text/properties.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bough_slice texts[3];
    for (size_t i = 0, at = 0; i < 3; i++) {
        const uint8_t *end = at < size ? memchr(data + at, '\f', size - at) : NULL;
        texts[i] = (bough_slice){data + at, end ? (size_t)(end - data) - at : size - at};
        at += texts[i].size + (end != NULL);
    }
    const char *fault = diff_fault(texts[0], texts[1]);
    if (!fault)
        fault = merge_fault(texts[0], texts[1], texts[2]);
    if (fault) {
        fprintf(stderr, "%s\n", fault);
        abort();
    }
    return 0;
}
