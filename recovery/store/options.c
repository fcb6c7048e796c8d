#include "recovery/store/options.h"

#include "pager/base/bytes.h"
#include "pager/base/error.h"
#include "pager/base/memory.h"
#include "pager/superblock.h"
#include "pager/system/ram.h"

enum { KIB = 1 << 10, MIB = 1 << 20, MAX_STRUCT = 4096, SEEDED_CACHE_BYTES = 64 * MIB };

int options_check_size(size_t given_size, size_t size)
{
    if (given_size < size || given_size > MAX_STRUCT)
        return error_static(BOUGH_INVALID,
                            "a struct has the wrong size: start from its _INIT value");
    return BOUGH_OK;
}

int options_copy_grown(void *copy, size_t first_size, size_t size, const void *given)
{
    size_t given_size;
    memset(copy, 0, size);
    if (!given)
        return BOUGH_OK;
    memcpy(&given_size, given, sizeof given_size);
    const int rc = options_check_size(given_size, first_size);
    if (rc)
        return rc;
    if (given_size > size && !bytes_are_zero((const uint8_t *)given + size, given_size - size))
        return error_static(BOUGH_INVALID, "an option is set that this version does not know");
    memcpy(copy, given, min_size(size, given_size));
    return BOUGH_OK;
}

int options_copy(void *copy, size_t size, const void *given)
{
    return options_copy_grown(copy, size, size, given);
}

int options_check_flags(unsigned flags, unsigned allowed)
{
    if (flags & ~allowed)
        return error_set(BOUGH_INVALID, "this call does not take flags 0x%x", flags & ~allowed);
    return BOUGH_OK;
}

int options_check_format(uint64_t format)
{
    if (format > NEWEST_FORMAT)
        return error_set(BOUGH_INVALID, "there is no format %" PRIu64 ": the newest is %d", format,
                         NEWEST_FORMAT);
    return BOUGH_OK;
}

static uint64_t default_cache_bytes(void)
{
    return min64(max64(ram_usable_bytes() / 16, MIB), (uint64_t)256 * MIB);
}

static int complete_size(uint64_t *bytes, const char *name, uint64_t min_kib, uint64_t usual)
{
    if (*bytes == 0)
        *bytes = usual;
    if (*bytes < min_kib * KIB)
        return error_set(BOUGH_INVALID, "%s must be at least %" PRIu64 " KiB", name, min_kib);
    return BOUGH_OK;
}

static int complete_sizes(bough_options *options)
{
    /* The default takes several system calls to find. */
    int rc = complete_size(&options->cache_bytes, "cache_bytes", 256,
                           options->cache_bytes ? 0 : default_cache_bytes());
    if (rc == BOUGH_OK)
        rc = complete_size(&options->max_file_bytes, "max_file_bytes", 256, UINT64_MAX);
    if (rc == BOUGH_OK)
        rc = complete_size(&options->log_bytes, "log_bytes", 16, (uint64_t)8 * MIB);
    if (rc == BOUGH_OK)
        rc = complete_size(&options->checkpoint_bytes, "checkpoint_bytes", 0,
                           max64((uint64_t)32 * MIB, options->cache_bytes / 8));
    return rc;
}

static void complete_number(uint32_t *number, uint32_t usual)
{
    if (*number == 0)
        *number = usual;
}

/* A checkpoint for each commit keeps the handle from writing a log under a salt that can be
 * foreseen, and from holding memory pages, whose addresses differ from run to run. The size of the
 * cache decides when a large transaction is flushed, and so where its pages go. */
static void complete_for_seed(bough_options *options)
{
    options->durability = BOUGH_STRICT;
    if (options->cache_bytes == 0)
        options->cache_bytes = SEEDED_CACHE_BYTES;
}

int options_complete(const bough_options *given, bough_options *options)
{
    static const bough_clock system_clock = {0};
    int rc = options_copy_grown(options, offsetof(bough_options, format), sizeof *options, given);
    if (rc == BOUGH_OK)
        rc = options_check_flags(options->flags, BOUGH_READ_ONLY | BOUGH_MUST_EXIST | BOUGH_SHARED);
    if (rc == BOUGH_OK)
        rc = options_check_format(options->format);
    if (rc)
        return rc;
    options->size = sizeof *options;
    if (!options->allocator)
        options->allocator = &system_allocator;
    if (!options->clock)
        options->clock = &system_clock;
    if (!options->allocator->allocate || !options->allocator->release)
        return error_static(BOUGH_INVALID, "the allocator lacks a function");
    if ((unsigned)options->durability > BOUGH_EVENTUAL)
        return error_static(BOUGH_INVALID, "there is no such durability");
    if (options->format == 0)
        options->format = FORMAT_PACKED;
    if (options->compact_percent > 100)
        return error_static(BOUGH_INVALID, "compact_percent must be at most 100");
    if (options->seed != 0)
        complete_for_seed(options);
    complete_number(&options->busy_timeout_ms, 10000);
    complete_number(&options->sync_interval_ms, 1000);
    complete_number(&options->checkpoint_transactions, 100000);
    complete_number(&options->checkpoint_age_ms, 3600000);
    return complete_sizes(options);
}
