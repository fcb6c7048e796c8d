#include "catalog/bundle/delta_coder.h"

#include "btree/value.h"

enum { HASH_BYTES = 8, MIN_HEADER_BYTES = 2 * HASH_BYTES + 3 };

/* The hash is 64-bit FNV-1a. A CRC would not do: all values that end in their own CRC have the same
 * one, and settings and firmware images often do. */
#define FNV_OFFSET UINT64_C(0xcbf29ce484222325)
#define FNV_PRIME UINT64_C(0x100000001b3)

/* Hashes bytes on their way to another sink, which may be NULL. */
struct hasher {
    uint64_t hash;
    bough_write_fn sink;
    void *context;
};

static int hash_piece(void *context, const void *data, size_t size)
{
    struct hasher *hasher = context;
    const uint8_t *bytes = data;
    uint64_t hash = hasher->hash;
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ bytes[i]) * FNV_PRIME;
    hasher->hash = hash;
    return hasher->sink ? hasher->sink(hasher->context, data, size) : BOUGH_OK;
}

static int hash_value(struct cache *cache, struct cell value, uint64_t *hash)
{
    struct hasher hasher = {.hash = FNV_OFFSET};
    const int rc = value_stream(cache, value, hash_piece, &hasher);
    *hash = hasher.hash;
    return rc;
}

void delta_coder_open(struct delta_coder *coder, struct cache *cache)
{
    *coder = (struct delta_coder){
        cache, {.allocator = cache->allocator}, {.allocator = cache->allocator}};
}

void delta_coder_close(struct delta_coder *coder)
{
    delta_free(&coder->delta);
    buffer_free(&coder->instructions);
}

/* ---- Writing --------------------------------------------------------------------------------- */

static bool suits_delta(struct cell value)
{
    return value_size(value) >= MIN_SENT_DELTA_VALUE && value_size(value) <= MAX_DELTA_VALUE;
}

int delta_try(struct delta_coder *coder, const struct cell *base, struct cell value, uint64_t limit,
              uint64_t *bytes)
{
    *bytes = UINT64_MAX;
    if (!base || !suits_delta(*base) || !suits_delta(value) || limit <= MIN_HEADER_BYTES)
        return BOUGH_OK;
    int rc = delta_make(&coder->delta, coder->cache, *base, value, limit - MIN_HEADER_BYTES);
    if (rc == BOUGH_OK)
        rc = delta_encode(&coder->delta, &coder->instructions);
    if (rc)
        return rc == BOUGH_TOO_BIG ? BOUGH_OK : rc;
    const uint64_t taken =
        (uint64_t)coder->delta.literal_size + coder->instructions.size + MIN_HEADER_BYTES;
    if (taken < limit)
        *bytes = taken;
    return BOUGH_OK;
}

static int write_hash(struct cache *cache, struct bundle_writer *writer, struct cell value)
{
    uint8_t bytes[HASH_BYTES];
    uint64_t hash;
    const int rc = hash_value(cache, value, &hash);
    store64(bytes, hash);
    return rc ? rc : bundle_write_piece(writer, bytes, sizeof bytes);
}

int delta_write(const struct delta_coder *coder, struct bundle_writer *writer, bool from_second,
                struct cell base, struct cell value)
{
    bundle_write_number(writer, from_second);
    int rc = write_hash(coder->cache, writer, base);
    if (rc == BOUGH_OK)
        rc = write_hash(coder->cache, writer, value);
    if (rc)
        return rc;
    bundle_write_number(writer, coder->instructions.size);
    bundle_write_number(writer, coder->delta.literal_size);
    rc = bundle_write_piece(writer, coder->instructions.data, coder->instructions.size);
    return rc ? rc
              : delta_stream_literals(&coder->delta, coder->cache, value, bundle_write_piece,
                                      writer);
}

/* ---- Reading --------------------------------------------------------------------------------- */

static uint64_t read_hash(struct bundle_reader *reader)
{
    uint8_t bytes[HASH_BYTES];
    bundle_read_bytes(reader, bytes, sizeof bytes);
    return load64(bytes);
}

void delta_header_read(struct bundle_reader *reader, struct delta_header *header)
{
    header->from_second = bundle_read_number(reader, 1) == 1;
    header->base_hash = read_hash(reader);
    header->result_hash = read_hash(reader);
    header->instruction_bytes =
        bundle_read_number(reader, (uint64_t)MAX_INSTRUCTIONS * MAX_INSTRUCTION_BYTES);
    header->literal_bytes = bundle_read_number(reader, MAX_DELTA_VALUE);
}

int delta_base_fits(const struct delta_coder *coder, const struct delta_header *header,
                    struct cell base, bool *fits)
{
    uint64_t hash;
    const int rc = hash_value(coder->cache, base, &hash);
    *fits = hash == header->base_hash;
    return rc;
}

int delta_read_instructions(struct delta_coder *coder, struct bundle_reader *reader,
                            const struct delta_header *header, struct cell base)
{
    struct buffer *bytes = &coder->instructions;
    int rc = buffer_renew(bytes, header->instruction_bytes);
    if (rc)
        return rc;
    bundle_read_bytes(reader, bytes->data, bytes->size);
    if (reader->rc)
        return reader->rc;
    rc = delta_decode(&coder->delta, (bough_slice){bytes->data, bytes->size}, value_size(base));
    if (rc == BOUGH_CORRUPT ||
        (rc == BOUGH_OK && coder->delta.literal_size != header->literal_bytes))
        return bundle_refuse(reader, "a delta makes no sense");
    return rc;
}

int delta_apply(const struct delta_coder *coder, struct bundle_reader *reader,
                const struct delta_header *header, struct cell base, bough_write_fn sink,
                void *context)
{
    struct hasher hasher = {FNV_OFFSET, sink, context};
    int rc = BOUGH_OK;
    for (size_t i = 0; i < coder->delta.count && rc == BOUGH_OK; i++) {
        const struct instruction *step = &coder->delta.instructions[i];
        rc = bundle_read_into(reader, step->insert, hash_piece, &hasher);
        if (rc == BOUGH_OK)
            rc = value_stream_range(coder->cache, base, step->source,
                                    (uint64_t)step->source + step->copy, hash_piece, &hasher);
    }
    if (rc == BOUGH_OK && hasher.hash != header->result_hash)
        return bundle_refuse(reader, "a delta does not give the value that it should");
    return rc;
}
