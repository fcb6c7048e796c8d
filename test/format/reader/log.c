#include "log.h"

#include <string.h>

#include "../reader.h"
#include "image.h"
#include "replay.h"

/* The fragment at that place, or NULL if there is no valid one. */
static const uint8_t *fragment_at(uint64_t index, size_t offset)
{
    if (index >= little(image.super + 88, 8) || offset + 16 > PAGE)
        return NULL;
    const uint8_t *block = page_at(little(image.super + 80, 8) + index), *fragment = block + offset;
    size_t size = little(fragment + 12, 2);
    bool valid =
        !memcmp(block, "\211Log", 4) && little(block + 4, 4) == index &&
        !memcmp(block + 8, image.super + 96, 8) && !memcmp(block + 16, image.super + 40, 8) &&
        size && offset + 16 + size <= PAGE &&
        little(fragment, 4) == castagnoli(castagnoli(0, block, 24), fragment + 4, 12 + size);
    return valid ? fragment : NULL;
}

void replay_log(void)
{
    uint64_t index = 0, link = 0, fragments = 0, whole = 0, last_block = 0;
    size_t offset = 24;
    span record = {0};
    for (;;) {
        const uint8_t *fragment = fragment_at(index, offset);
        if (fragments && (!fragment || little(fragment + 4, 4) != link))
            fragment = fragment_at(++index, offset = 24);
        if (!fragment || little(fragment + 4, 4) != link)
            break;
        span payload = {fragment + 16, little(fragment + 12, 2)};
        uint64_t flags = little(fragment + 14, 2);
        NEED(flags <= 3 && (flags & 1) == !record.size);
        reader_tally.shared_blocks += offset > 24;
        reader_tally.split_records += flags == 1;
        record = span_join(record, payload);
        NEED(record.size <= 1 << 20);
        link = little(fragment, 4);
        offset += 16 + payload.size;
        fragments++;
        if (flags & 2) {
            replay_record(record);
            record.size = 0;
            whole = fragments;
            last_block = index;
        }
    }
    for (index = last_block; index < little(image.super + 88, 8); index++) {
        offset = 24;
        for (const uint8_t *fragment; (fragment = fragment_at(index, offset));) {
            if (little(fragment + 8, 4) > whole)
                give_up("the log has rotted");
            offset += 16 + little(fragment + 12, 2);
        }
    }
}
