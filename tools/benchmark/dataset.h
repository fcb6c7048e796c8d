/* The entries that a store should hold. Keys and values are computed from an entry's index and
 * version, so every byte that an engine returns can be checked without keeping a copy. Keys sort as
 * their indexes do. */
#ifndef BENCHMARK_DATASET_H
#define BENCHMARK_DATASET_H

#include <bough.h>

enum { KEY_CAPACITY = 96, SMALL_VALUE_SIZE = 100 };

/* Entries are loaded at VERSION_LOADED, and each update steps on through the versions below
 * VERSION_ASIDE. That one is for changes that never reach the main branch. */
enum { VERSION_LOADED = 0, VERSION_ASIDE = 254, VERSION_DELETED = 255 };

typedef enum { KEYS_DECIMAL, KEYS_PATHS } key_shape;

typedef struct {
    key_shape shape;
    size_t value_size; /* a multiple of 4 */
    uint32_t count;    /* deleted entries included */
    /* NULL until an entry changes, so that reads of a fresh store pay no look-up. Shared with child
     * processes. Entries appended past `tracked` cannot change. */
    uint8_t *versions;
    uint32_t tracked;
} dataset;

/* One thread's random numbers and buffers. A slice is valid until the next of its kind is made. */
typedef struct {
    dataset *data;
    uint64_t random;
    char key[KEY_CAPACITY];
    uint32_t key_index;
    uint8_t *value;
} generator;

/* Makes `versions` now. Updates do so themselves, but not safely across threads or processes. */
void dataset_track(dataset *data);
void dataset_free(dataset *data);

static inline uint8_t dataset_version(const dataset *data, uint32_t index)
{
    return index < data->tracked ? data->versions[index] : VERSION_LOADED;
}

/* Notes that an entry changes, and returns its new version. */
uint8_t dataset_update(dataset *data, uint32_t index);
void dataset_delete(dataset *data, uint32_t index);

/* Fails unless `value` is that version of the entry. */
void dataset_check_value(const dataset *data, uint32_t index, uint8_t version, bough_slice value);

void generator_init(generator *source, dataset *data, uint64_t seed);
void generator_free(generator *source);

uint32_t generator_below(generator *source, uint32_t limit);

/* Every index once, in random order. The caller frees it. */
uint32_t *generator_shuffle(generator *source);

bough_slice generator_key(generator *source, uint32_t index);
bough_slice generator_value(generator *source, uint32_t index, uint8_t version);

/* Fails unless `key` is the entry's. Counts as making a key. */
void generator_check_key(generator *source, uint32_t index, bough_slice key);

#endif
