/* How the lines of a listing are spelled, whoever has read the store. */
#ifndef TEST_LINES_H
#define TEST_LINES_H

#include <inttypes.h>
#include <stdio.h>

#include "primitives.h"

static inline void print_word(FILE *out, const char *label, const void *data, size_t size)
{
    fputs(label, out);
    for (const uint8_t *at = data; size-- > 0; at++)
        fprintf(out, *at > ' ' && *at < 0x7f && *at != '\\' ? "%c" : "\\x%02x", *at);
}

static inline void print_digest(FILE *out, const void *data, size_t size)
{
    fprintf(out, " %zu:%08" PRIx32, size, castagnoli(0, data, size));
}

static inline void print_commit(FILE *out, uint64_t id, const uint8_t *uid, int64_t time,
                                const void *message, size_t size)
{
    fprintf(out, " at %" PRIu64 " ", id);
    for (int i = 0; i < 16; i++)
        fprintf(out, "%02x", uid[i]);
    fprintf(out, " %" PRId64, time);
    print_digest(out, message, size);
}

static inline void print_parents(FILE *out, const uint64_t *parents, size_t count)
{
    for (size_t i = 0; i < count; i++)
        fprintf(out, " from %" PRIu64, parents[i]);
    fputc('\n', out);
}

static inline void print_bucket(FILE *out, const void *name, size_t size, uint64_t count)
{
    print_word(out, " bucket ", name, size);
    fprintf(out, " %" PRIu64 "\n", count);
}

static inline void print_entry(FILE *out, const void *key, size_t key_size, const void *value,
                               size_t value_size)
{
    print_word(out, "  ", key, key_size);
    print_digest(out, value, value_size);
    fputc('\n', out);
}

#endif
