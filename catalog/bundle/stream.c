#include "catalog/bundle/stream.h"

#include "pager/base/crc32c.h"
#include "pager/base/error.h"

enum header_field {
    HEADER_MAGIC = 0,   /* 8 bytes */
    HEADER_VERSION = 8, /* u32 */
    HEADER_SUM = 12,
    HEADER_BYTES = 16
};

/* A chunk is its size as a u32, its payload, and the checksum of all but the checksums so far. */
enum { SIZE_BYTES = 4, SUM_BYTES = 4, MAX_PAYLOAD = 1 << 15 };

static const uint8_t MAGIC[HEADER_VERSION] = {0x89, 'B', 'o', 'u', 'g', 'h', 'B', '\n'};

/* `bytes` has room for the checksum after `size`. */
static void emit(struct bundle_writer *writer, uint8_t *bytes, size_t size)
{
    if (writer->rc)
        return;
    writer->checksum = crc32c(writer->checksum, bytes, size);
    store32(bytes + size, writer->checksum);
    writer->rc = writer->sink(writer->context, bytes, size + SUM_BYTES);
    if (writer->rc)
        error_describe_static("the sink of the bundle failed");
}

static void write_chunk(struct bundle_writer *writer)
{
    struct buffer *chunk = &writer->chunk;
    store32(chunk->data, (uint32_t)(chunk->size - SIZE_BYTES));
    emit(writer, chunk->data, chunk->size);
    chunk->size = SIZE_BYTES;
}

void bundle_write_start(struct bundle_writer *writer)
{
    uint8_t header[HEADER_BYTES];
    memcpy(header + HEADER_MAGIC, MAGIC, sizeof MAGIC);
    store32(header + HEADER_VERSION, writer->version);
    writer->rc = buffer_reserve(&writer->chunk, SIZE_BYTES + MAX_PAYLOAD + SUM_BYTES);
    writer->chunk.size = SIZE_BYTES;
    emit(writer, header, HEADER_SUM);
}

void bundle_write_bytes(struct bundle_writer *writer, const void *data, size_t size)
{
    struct buffer *chunk = &writer->chunk;
    for (size_t done = 0; done < size && writer->rc == BOUGH_OK;) {
        if (chunk->size == SIZE_BYTES + MAX_PAYLOAD)
            write_chunk(writer);
        const size_t part = min_size(size - done, SIZE_BYTES + MAX_PAYLOAD - chunk->size);
        memcpy(chunk->data + chunk->size, (const uint8_t *)data + done, part);
        chunk->size += part;
        done += part;
    }
}

void bundle_write_number(struct bundle_writer *writer, uint64_t number)
{
    uint8_t bytes[VARINT_MAX];
    bundle_write_bytes(writer, bytes, store_varint(bytes, number));
}

void bundle_write_string(struct bundle_writer *writer, bough_slice string)
{
    bundle_write_number(writer, string.size);
    bundle_write_bytes(writer, string.data, string.size);
}

int bundle_write_piece(void *writer, const void *data, size_t size)
{
    struct bundle_writer *to = writer;
    bundle_write_bytes(to, data, size);
    return to->rc;
}

void bundle_write_fields(struct bundle_writer *writer, uint8_t hints)
{
    if (writer->version == BUNDLE_PLAIN)
        return;
    if (hints != 0) {
        bundle_write_number(writer, BUNDLE_HINTS);
        bundle_write_string(writer, (bough_slice){&hints, sizeof hints});
    }
    bundle_write_number(writer, BUNDLE_FIELDS_END);
}

void bundle_write_end(struct bundle_writer *writer)
{
    if (writer->rc)
        return;
    write_chunk(writer);
    write_chunk(writer); /* an empty one */
}

int bundle_refuse(struct bundle_reader *reader, const char *fault)
{
    if (reader->rc == BOUGH_OK)
        reader->rc = error_set(BOUGH_INVALID, "the bundle is damaged: %s", fault);
    return reader->rc;
}

/* Returns how many bytes came before the source's end. */
static size_t fetch_some(struct bundle_reader *reader, uint8_t *bytes, size_t size)
{
    size_t filled = 0;
    while (filled < size && reader->rc == BOUGH_OK) {
        size_t done = 0;
        const int rc = reader->source(reader->context, bytes + filled, size - filled, &done);
        if (rc)
            reader->rc = error_static(rc, "the source of the bundle failed");
        else if (done > size - filled)
            reader->rc =
                error_static(BOUGH_INVALID, "the source gave more bytes than there was room for");
        else if (done == 0)
            break;
        else
            filled += done;
    }
    return filled;
}

static void fetch(struct bundle_reader *reader, uint8_t *bytes, size_t size)
{
    if (fetch_some(reader, bytes, size) < size && reader->rc == BOUGH_OK)
        reader->rc = error_static(BOUGH_INVALID, "the bundle is truncated");
}

/* The checksum follows `size` bytes. */
static void verify(struct bundle_reader *reader, const uint8_t *bytes, size_t size)
{
    if (reader->rc)
        return;
    reader->checksum = crc32c(reader->checksum, bytes, size);
    if (reader->checksum != load32(bytes + size))
        bundle_refuse(reader, "a checksum is wrong");
}

void bundle_read_start(struct bundle_reader *reader)
{
    uint8_t header[HEADER_BYTES] = {0};
    reader->rc = buffer_reserve(&reader->chunk, SIZE_BYTES + MAX_PAYLOAD + SUM_BYTES);
    const size_t size = fetch_some(reader, header, sizeof MAGIC);
    if (reader->rc == BOUGH_OK && (size == 0 || memcmp(header, MAGIC, size) != 0))
        reader->rc =
            error_set(BOUGH_INVALID, "this is not a bundle%s", size ? "" : ": it is empty");
    fetch(reader, header + size, sizeof header - size);
    verify(reader, header, HEADER_SUM);
    const uint32_t version = load32(header + HEADER_VERSION);
    reader->version = version == BUNDLE_DELTAS ? BUNDLE_DELTAS : BUNDLE_PLAIN;
    if (reader->rc == BOUGH_OK && version != reader->version)
        reader->rc = error_set(BOUGH_INCOMPATIBLE,
                               "the bundle has format version %" PRIu32
                               ", and this version of Bough reads only %d and %d",
                               version, BUNDLE_PLAIN, BUNDLE_DELTAS);
}

/* Returns the size of its payload. */
static size_t read_chunk(struct bundle_reader *reader)
{
    struct buffer *chunk = &reader->chunk;
    fetch(reader, chunk->data, SIZE_BYTES);
    if (reader->rc)
        return 0;
    const size_t size = load32(chunk->data);
    if (size > MAX_PAYLOAD)
        bundle_refuse(reader, "a chunk is too long");
    fetch(reader, chunk->data + SIZE_BYTES, size + SUM_BYTES);
    verify(reader, chunk->data, SIZE_BYTES + size);
    chunk->size = SIZE_BYTES + size;
    reader->taken = SIZE_BYTES;
    return size;
}

bough_slice bundle_read_piece(struct bundle_reader *reader, uint64_t most)
{
    if (reader->taken == reader->chunk.size && read_chunk(reader) == 0)
        bundle_refuse(reader, "it ends before its last item does");
    if (reader->rc)
        return (bough_slice){"", 0};
    const bough_slice piece = {reader->chunk.data + reader->taken,
                               min_size(reader->chunk.size - reader->taken, most)};
    reader->taken += piece.size;
    return piece;
}

void bundle_read_bytes(struct bundle_reader *reader, uint8_t *bytes, size_t size)
{
    size_t done = 0;
    while (done < size && reader->rc == BOUGH_OK) {
        const bough_slice piece = bundle_read_piece(reader, size - done);
        memcpy(bytes + done, piece.data, piece.size);
        done += piece.size;
    }
    if (done < size)
        memset(bytes, 0, size);
}

uint64_t bundle_read_number(struct bundle_reader *reader, uint64_t most)
{
    uint64_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t byte;
        bundle_read_bytes(reader, &byte, 1);
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (number > most || (shift == 63 && byte > 1))
            bundle_refuse(reader, "a number is out of range");
        if (reader->rc || byte < 0x80)
            return reader->rc ? 0 : number;
    }
}

bough_slice bundle_read_string(struct bundle_reader *reader, uint8_t *storage, size_t most)
{
    const size_t size = (size_t)bundle_read_number(reader, most);
    bundle_read_bytes(reader, storage, size);
    return (bough_slice){storage, size};
}

int bundle_read_into(struct bundle_reader *reader, uint64_t size, bough_write_fn sink,
                     void *context)
{
    int rc = reader->rc;
    while (size > 0 && rc == BOUGH_OK) {
        const bough_slice piece = bundle_read_piece(reader, size);
        size -= piece.size;
        rc = reader->rc ? reader->rc : sink(context, piece.data, piece.size);
    }
    return rc;
}

void bundle_skip(struct bundle_reader *reader, uint64_t size)
{
    while (size > 0 && reader->rc == BOUGH_OK)
        size -= bundle_read_piece(reader, size).size;
}

uint8_t bundle_read_fields(struct bundle_reader *reader)
{
    uint8_t hints = 0;
    uint64_t field;
    while (reader->version != BUNDLE_PLAIN &&
           (field = bundle_read_number(reader, UINT64_MAX)) != BUNDLE_FIELDS_END) {
        if (field % 2 == 1)
            reader->rc = error_set(
                BOUGH_INCOMPATIBLE,
                "the bundle has field %" PRIu64 ", which needs a newer version of Bough", field);
        uint64_t size = bundle_read_number(reader, UINT64_MAX);
        if (field == BUNDLE_HINTS && size > 0) {
            bundle_read_bytes(reader, &hints, sizeof hints);
            size -= sizeof hints;
        }
        bundle_skip(reader, size);
    }
    return hints;
}

void bundle_read_end(struct bundle_reader *reader)
{
    uint8_t byte;
    if (reader->taken < reader->chunk.size || read_chunk(reader) > 0 ||
        fetch_some(reader, &byte, 1) > 0)
        bundle_refuse(reader, "more follows its end");
}
