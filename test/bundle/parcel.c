#include "parcel.h"

#include <stdlib.h>
#include <string.h>

#include "../format/primitives.h"

int parcel_write(void *to, const void *data, size_t size)
{
    parcel *p = to;
    if (p->size + size >= p->capacity)
        p->bytes = realloc(p->bytes, p->capacity = 2 * (p->size + size) + 1);
    if (!p->bytes)
        abort();
    if (size > 0)
        memcpy(p->bytes + p->size, data, size);
    p->size += size;
    return BOUGH_OK;
}

int parcel_read(void *from, void *buffer, size_t capacity, size_t *done)
{
    parcel *p = from;
    *done = p->size - p->position < capacity ? p->size - p->position : capacity;
    if (p->most_at_once && *done > p->most_at_once)
        *done = p->most_at_once;
    if (*done > 0)
        memcpy(buffer, p->bytes + p->position, *done);
    p->position += *done;
    return BOUGH_OK;
}

static void write_u32(parcel *to, uint32_t value)
{
    uint8_t bytes[] = {value, value >> 8, value >> 16, value >> 24};
    parcel_write(to, bytes, sizeof bytes);
}

static uint32_t write_checksum(parcel *bundle, size_t start, uint32_t so_far)
{
    uint32_t checksum = castagnoli(so_far, bundle->bytes + start, bundle->size - start);
    write_u32(bundle, checksum);
    return checksum;
}

void parcel_seal(parcel *bundle, uint32_t version, bough_slice items, size_t chunk_size)
{
    bundle->size = bundle->position = 0;
    parcel_write(bundle, "\211BoughB\n", 8);
    write_u32(bundle, version);
    uint32_t checksum = write_checksum(bundle, 0, 0);
    for (size_t done = 0, size = 1; size > 0; done += size) {
        size_t start = bundle->size;
        size = items.size - done < chunk_size ? items.size - done : chunk_size;
        write_u32(bundle, size);
        parcel_write(bundle, size ? (const char *)items.data + done : "", size);
        checksum = write_checksum(bundle, start, checksum);
    }
}

uint32_t parcel_version(const parcel *bundle)
{
    return little(bundle->bytes + 8, 4);
}

void parcel_unseal(const parcel *bundle, parcel *items)
{
    for (size_t at = 16, size; (size = little(bundle->bytes + at, 4)) > 0; at += 4 + size + 4)
        parcel_write(items, bundle->bytes + at + 4, size);
}
