/* A bundle in memory, and its chunks as docs/bundle-format.md gives them, without the library's
 * help. */
#ifndef TEST_PARCEL_H
#define TEST_PARCEL_H

#include <bough.h>

/* Starts as {0}. */
typedef struct {
    uint8_t *bytes;
    size_t size;
    size_t capacity;
    size_t position;
    size_t most_at_once; /* 0 for no limit */
} parcel;

int parcel_write(void *to, const void *data, size_t size);
int parcel_read(void *from, void *buffer, size_t capacity, size_t *done);

/* A string with NULs in it, to initialize a slice. */
#define ITEMS(bytes)                                                                               \
    {                                                                                              \
        bytes, sizeof(bytes) - 1                                                                   \
    }

/* Makes a bundle of any items, with right checksums, in chunks of `chunk_size`. */
void parcel_seal(parcel *bundle, uint32_t version, bough_slice items, size_t chunk_size);

uint32_t parcel_version(const parcel *bundle);

/* Appends the items of a sound bundle to `items`. */
void parcel_unseal(const parcel *bundle, parcel *items);

#endif
