/* The bytes of a bundle, as docs/bundle-format.md gives them: items, carried in checksummed chunks.
 *
 * 1. A reader hands out no byte before the checksum of its chunk has held.
 * 2. Both ends keep their first failure in `rc`. From then on a writer writes nothing and a reader
 *    yields zeros, so a caller need look only before it acts on what it has read. */
#ifndef CATALOG_BUNDLE_STREAM_H
#define CATALOG_BUNDLE_STREAM_H

#include "pager/base/bytes.h"
#include "pager/base/memory.h"

enum bundle_version {
    BUNDLE_PLAIN = 1, /* every value whole; release 1.0 reads it */
    BUNDLE_DELTAS = 2 /* also deltas, renames and optional fields */
};

enum bundle_item {
    BUNDLE_COMMIT = 1, /* uid, time, clock, parents, sources, message, optional fields; changes */
    BUNDLE_STUB = 2,   /* uid, time, clock, parents, depth, side depth */
    BUNDLE_TAG = 3,    /* name, uid */
    BUNDLE_HEAD = 4    /* no uid or one; the last item */
};

enum bundle_change {
    BUNDLE_CHANGES_END = 0,
    BUNDLE_BUCKET = 1, /* name: that of the next two kinds, created if need be */
    BUNDLE_PUT = 2,    /* key, value */
    BUNDLE_DELETE = 3, /* key */
    BUNDLE_DROP = 4,   /* name */
    BUNDLE_DELTA = 5,  /* key, delta; this kind and the next only in version 2 */
    BUNDLE_RENAME = 6  /* old name, new name */
};

/* An optional field is a number and a string. A reader skips an even number that it does not know,
 * and refuses an odd one. */
enum bundle_field {
    BUNDLE_FIELDS_END = 0,
    BUNDLE_AUTHOR = 2, /* set aside: commits have no author yet */
    BUNDLE_HINTS = 4   /* one byte; see hints.h */
};

struct bundle_writer {
    bough_write_fn sink;
    void *context;
    enum bundle_version version;
    struct buffer chunk;
    uint32_t checksum;
    int rc;
};

/* The caller has set the sink, its context, the version and the chunk's allocator. It frees the
 * chunk. */
void bundle_write_start(struct bundle_writer *writer);
void bundle_write_bytes(struct bundle_writer *writer, const void *data, size_t size);
void bundle_write_number(struct bundle_writer *writer, uint64_t number);
void bundle_write_string(struct bundle_writer *writer, bough_slice string);

/* As a bough_write_fn, for a `struct bundle_writer`. */
int bundle_write_piece(void *writer, const void *data, size_t size);

/* The optional fields, where the version has any. Hints of 0 are left out. */
void bundle_write_fields(struct bundle_writer *writer, uint8_t hints);

void bundle_write_end(struct bundle_writer *writer);

struct bundle_reader {
    bough_read_fn source;
    void *context;
    enum bundle_version version;
    struct buffer chunk;
    size_t taken; /* of the chunk */
    uint32_t checksum;
    int rc;
};

/* The caller has set the source, its context and the chunk's allocator, and frees the chunk. */
void bundle_read_start(struct bundle_reader *reader);

/* Between one byte and `most`, valid until the next call. */
bough_slice bundle_read_piece(struct bundle_reader *reader, uint64_t most);

void bundle_read_bytes(struct bundle_reader *reader, uint8_t *bytes, size_t size);
uint64_t bundle_read_number(struct bundle_reader *reader, uint64_t most);
bough_slice bundle_read_string(struct bundle_reader *reader, uint8_t *storage, size_t most);

/* Hands the next `size` bytes to a sink, in pieces. */
int bundle_read_into(struct bundle_reader *reader, uint64_t size, bough_write_fn sink,
                     void *context);
void bundle_skip(struct bundle_reader *reader, uint64_t size);

/* Reads the optional fields, where the version has any. Returns the hints, or 0. */
uint8_t bundle_read_fields(struct bundle_reader *reader);

/* Nothing may follow. */
void bundle_read_end(struct bundle_reader *reader);

/* Fails the reader, for bytes that no sender would have written. Returns the reader's first
 * failure. */
int bundle_refuse(struct bundle_reader *reader, const char *fault);

#endif
