/* Bytes and numbers, the memory for them, and the way out when the file is not as the manual says.
 */
#ifndef TEST_READER_SPAN_H
#define TEST_READER_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "../primitives.h"

#define NEED(fact) ((fact) ? (void)0 : give_up("it is not so that " #fact))

/* Runs `work` and frees its scratch memory. Returns NULL, or why it gave up. */
const char *attempt(void (*work)(const void *), const void *context);
_Noreturn void give_up(const char *why);
/* Zeros, which last until the attempt ends. */
void *scratch(size_t size);

typedef struct {
    const uint8_t *at;
    size_t size;
} span;

span span_join(span a, span b);
/* The number in `size` bytes, highest first, and the reverse. */
span span_of_number(uint64_t number, size_t size);
uint64_t span_number(span bytes);
bool span_starts(span bytes, span start);
int span_compare(span a, span b);
/* The `u64` at an offset. */
uint64_t span_field(span record, size_t offset);
bool all_zeros(const uint8_t *at, size_t size);

/* These remove what they return from the front. */
span span_take(span *from, uint64_t size);
uint64_t span_varint(span *from);
span span_string(span *from);

#endif
