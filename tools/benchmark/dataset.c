#include "dataset.h"

#include "failure.h"
#include "process.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A key is its template with the index written over the letters, two digits at a time. */
enum { DIGIT_PAIRS = 5 };

typedef struct {
    const char *text;
    size_t size;
    uint8_t pair_offsets[DIGIT_PAIRS]; /* least significant first */
} key_template;

#define DECIMAL_KEY "000000eeddccbbaa"
#define PATH_KEY "/var/lib/appliance/sites/eeddcc/devices/sensor-bb/history/sample-aa.json"

static const key_template templates[] = {
    [KEYS_DECIMAL] = {DECIMAL_KEY, sizeof DECIMAL_KEY - 1, {14, 12, 10, 8, 6}},
    [KEYS_PATHS] = {PATH_KEY, sizeof PATH_KEY - 1, {65, 47, 29, 27, 25}},
};

#define TEN_PAIRS(tens)                                                                            \
    tens "0" tens "1" tens "2" tens "3" tens "4" tens "5" tens "6" tens "7" tens "8" tens "9"

static const char digit_pairs[] = TEN_PAIRS("0") TEN_PAIRS("1") TEN_PAIRS("2") TEN_PAIRS("3")
    TEN_PAIRS("4") TEN_PAIRS("5") TEN_PAIRS("6") TEN_PAIRS("7") TEN_PAIRS("8") TEN_PAIRS("9");

static const char *last_digits(uint32_t number)
{
    return digit_pairs + (size_t)(number % 100) * 2;
}

/* SplitMix64's step and output function. */
#define RANDOM_STEP UINT64_C(0x9e3779b97f4a7c15)

static uint64_t mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* A value's words are the multiples of this number: no string repeats for a compressor to find, and
 * making or checking one costs an addition a word. */
static uint32_t value_stride(uint32_t index, uint8_t version)
{
    return (uint32_t)mix(((uint64_t)index << 8 | version) + RANDOM_STEP) | 1;
}

void dataset_track(dataset *data)
{
    if (data->versions)
        return;
    data->versions = process_share(data->count);
    data->tracked = data->count;
    memset(data->versions, VERSION_LOADED, data->tracked);
}

void dataset_free(dataset *data)
{
    if (data->versions)
        process_unshare(data->versions, data->tracked);
}

static void set_version(dataset *data, uint32_t index, uint8_t version)
{
    dataset_track(data);
    if (index >= data->tracked)
        fail("entry %" PRIu32 " was appended, and cannot change", index);
    data->versions[index] = version;
}

uint8_t dataset_update(dataset *data, uint32_t index)
{
    uint8_t version = (uint8_t)((dataset_version(data, index) + 1) % VERSION_ASIDE);
    set_version(data, index, version);
    return version;
}

void dataset_delete(dataset *data, uint32_t index)
{
    set_version(data, index, VERSION_DELETED);
}

static inline bool holds_multiples(const uint8_t *bytes, size_t size, uint32_t stride)
{
    uint32_t expected = stride;
    uint32_t difference = 0;
    for (size_t offset = 0; offset < size; offset += sizeof expected, expected += stride) {
        uint32_t word = 0;
        memcpy(&word, bytes + offset, sizeof word);
        difference |= word ^ expected;
    }
    return difference == 0;
}

void dataset_check_value(const dataset *data, uint32_t index, uint8_t version, bough_slice value)
{
    if (value.size != data->value_size)
        fail("entry %" PRIu32 " has %zu bytes, not %zu", index, value.size, data->value_size);
    uint32_t stride = value_stride(index, version);
    /* The check is timed with the engine, so the usual size gets a loop that can be unrolled. */
    if (value.size == SMALL_VALUE_SIZE ? !holds_multiples(value.data, SMALL_VALUE_SIZE, stride)
                                       : !holds_multiples(value.data, value.size, stride))
        fail("entry %" PRIu32 " does not have the value of its version %u", index, version);
}

void generator_init(generator *source, dataset *data, uint64_t seed)
{
    const key_template *shape = &templates[data->shape];
    *source = (generator){.data = data, .random = mix(seed)};
    source->value = must_allocate(data->value_size, 1);
    memcpy(source->key, shape->text, shape->size);
    generator_key(source, 0);
}

void generator_free(generator *source)
{
    free(source->value);
}

uint32_t generator_below(generator *source, uint32_t limit)
{
    source->random += RANDOM_STEP;
    return (uint32_t)((mix(source->random) >> 32) * limit >> 32);
}

uint32_t *generator_shuffle(generator *source)
{
    uint32_t *order = must_allocate(source->data->count, sizeof *order);
    for (uint32_t index = 0; index < source->data->count; index++) {
        uint32_t place = generator_below(source, index + 1);
        order[index] = order[place];
        order[place] = index;
    }
    return order;
}

bough_slice generator_key(generator *source, uint32_t index)
{
    const key_template *shape = &templates[source->data->shape];
    source->key_index = index;
    for (size_t pair = 0; pair < DIGIT_PAIRS; pair++, index /= 100)
        memcpy(source->key + shape->pair_offsets[pair], last_digits(index), 2);
    return (bough_slice){source->key, shape->size};
}

bough_slice generator_value(generator *source, uint32_t index, uint8_t version)
{
    uint8_t *bytes = source->value;
    size_t size = source->data->value_size;
    uint32_t stride = value_stride(index, version);
    uint32_t word = stride;
    for (size_t offset = 0; offset < size; offset += sizeof word, word += stride)
        memcpy(bytes + offset, &word, sizeof word);
    return (bough_slice){bytes, size};
}

/* To write out each key and read it straight back would stall the processor for about as long as a
 * cursor takes to move. Keys that differ only in their last two digits share one written key. */
void generator_check_key(generator *source, uint32_t index, bough_slice key)
{
    const key_template *shape = &templates[source->data->shape];
    if (source->key_index / 100 != index / 100)
        generator_key(source, index);
    const char *bytes = key.data;
    size_t digits = shape->pair_offsets[0];
    size_t tail = digits + 2;
    if (key.size != shape->size || memcmp(bytes, source->key, digits) != 0 ||
        memcmp(bytes + digits, last_digits(index), 2) != 0 ||
        (tail < key.size && memcmp(bytes + tail, source->key + tail, key.size - tail) != 0))
        fail("found another key where entry %" PRIu32 " belongs", index);
}
