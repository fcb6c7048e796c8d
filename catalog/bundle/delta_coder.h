/* A delta as a bundle carries it: a header, the instructions, and the literal bytes.
 *
 * The header has a hash of the base and one of the result. The first is checked before a byte is
 * copied, and the second before the value is stored. Neither value is ever whole in memory. */
#ifndef CATALOG_BUNDLE_DELTA_CODER_H
#define CATALOG_BUNDLE_DELTA_CODER_H

#include "catalog/bundle/stream.h"
#include "catalog/packed/delta.h"

/* A shorter value goes whole, since the header would take most of what a delta saves. */
enum { MIN_SENT_DELTA_VALUE = 48 };

struct delta_header {
    bool from_second; /* the base is in the commit's second source, and not in its basis */
    uint64_t base_hash;
    uint64_t result_hash;
    uint64_t instruction_bytes;
    uint64_t literal_bytes;
};

/* The delta in hand. Its memory is used again for the next. */
struct delta_coder {
    struct cache *cache;
    struct delta delta;
    struct buffer instructions;
};

void delta_coder_open(struct delta_coder *coder, struct cache *cache);
void delta_coder_close(struct delta_coder *coder);

/* Makes a delta, and sets `*bytes` to about what it takes in a bundle. That is UINT64_MAX if `base`
 * is NULL, or if the delta would take `limit` or more. */
int delta_try(struct delta_coder *coder, const struct cell *base, struct cell value, uint64_t limit,
              uint64_t *bytes);

/* Writes the delta that delta_try made of these two. */
int delta_write(const struct delta_coder *coder, struct bundle_writer *writer, bool from_second,
                struct cell base, struct cell value);

/* Reading takes these four steps, in order. After the third, `coder->delta.size` is
 * the size of the result. */
void delta_header_read(struct bundle_reader *reader, struct delta_header *header);
int delta_base_fits(const struct delta_coder *coder, const struct delta_header *header,
                    struct cell base, bool *fits);
int delta_read_instructions(struct delta_coder *coder, struct bundle_reader *reader,
                            const struct delta_header *header, struct cell base);
int delta_apply(const struct delta_coder *coder, struct bundle_reader *reader,
                const struct delta_header *header, struct cell base, bough_write_fn sink,
                void *context);

#endif
