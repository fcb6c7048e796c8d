#include "span.h"

#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

static jmp_buf escape;
static const char *broken;
static void **allocations;

const char *attempt(void (*work)(const void *), const void *context)
{
    broken = NULL;
    if (setjmp(escape) == 0)
        work(context);
    for (void **block; (block = allocations); free(block))
        allocations = *block;
    return broken;
}

_Noreturn void give_up(const char *why)
{
    broken = why;
    longjmp(escape, 1);
}

void *scratch(size_t size)
{
    void **block = calloc(1, size + 16);
    NEED(block);
    *block = allocations;
    allocations = block;
    return (char *)block + 16;
}

span span_join(span a, span b)
{
    uint8_t *both = scratch(a.size + b.size);
    if (a.size)
        memcpy(both, a.at, a.size);
    if (b.size)
        memcpy(both + a.size, b.at, b.size);
    return (span){both, a.size + b.size};
}

span span_of_number(uint64_t number, size_t size)
{
    uint8_t *bytes = scratch(size);
    for (size_t i = 0; i < size; i++)
        bytes[size - 1 - i] = number >> 8 * i;
    return (span){bytes, size};
}

uint64_t span_number(span bytes)
{
    uint64_t number = 0;
    for (size_t i = 0; i < bytes.size; i++)
        number = number << 8 | bytes.at[i];
    return number;
}

bool span_starts(span bytes, span start)
{
    return bytes.size >= start.size && !span_compare((span){bytes.at, start.size}, start);
}

int span_compare(span a, span b)
{
    size_t common = a.size < b.size ? a.size : b.size;
    int order = common ? memcmp(a.at, b.at, common) : 0;
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

span span_take(span *from, uint64_t size)
{
    NEED(size <= from->size);
    span part = {from->at, size};
    from->at += size;
    from->size -= size;
    return part;
}

uint64_t span_field(span record, size_t offset)
{
    NEED(offset + 8 <= record.size);
    return little(record.at + offset, 8);
}

uint64_t span_varint(span *from)
{
    uint64_t number = 0;
    for (int shift = 0;; shift += 7) {
        NEED(shift < 70);
        uint8_t byte = *span_take(from, 1).at;
        number |= (uint64_t)(byte & 127) << shift;
        if (byte < 128)
            return number;
    }
}

span span_string(span *from)
{
    return span_take(from, span_varint(from));
}

bool all_zeros(const uint8_t *at, size_t size)
{
    while (size && !at[size - 1])
        size--;
    return !size;
}
