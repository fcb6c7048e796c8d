/* Any log can be replayed, or is called damaged; exercise.h has the promises.
 *
 * The input is a choice of format, a plan for exercise() and then fragments, which take the place
 * of those in the sample store. Each is MARK, a byte of flags, its claim of what was synced, and
 * its data. The checksums and links are made to fit, unless the flags say otherwise. */
#include "exercise.h"

#include "pager/base/crc32c.h"
#include "wal/log.h"

static const uint8_t MARK[] = {0xfe, 'F', 'R', 'G'};

enum { STORED_FLAGS = 0x0f, NEW_BLOCK = 0x10, BAD_LINK = 0x20, BAD_CHECKSUM = 0x40 };
enum { MAX_DATA = PAGE_BYTES - BLOCK_HEADER - FRAGMENT_HEADER };

static sample store;
static struct extent region;

static void add_fragment(struct log_position *end, uint8_t flags, uint8_t synced, bough_slice data)
{
    const size_t size = FRAGMENT_HEADER + data.size;
    if (end->offset > BLOCK_HEADER && ((flags & NEW_BLOCK) || end->offset + size > PAGE_BYTES))
        *end = (struct log_position){end->block + 1, BLOCK_HEADER, end->link};
    if (end->block >= region.count)
        return;
    uint8_t *block = store.page[region.first + end->block], *fragment = block + end->offset;
    memcpy(block, sample_get(store.format)->page[region.first], BLOCK_HEADER);
    store32(block + BLOCK_INDEX, (uint32_t)end->block);
    store32(fragment + FRAGMENT_LINK, end->link + (flags & BAD_LINK));
    store32(fragment + FRAGMENT_SYNCED, synced);
    store16(fragment + FRAGMENT_SIZE, data.size);
    store16(fragment + FRAGMENT_FLAGS, flags & STORED_FLAGS);
    memcpy(fragment + FRAGMENT_HEADER, data.data, data.size);
    end->link =
        crc32c(crc32c(0, block, BLOCK_HEADER), fragment + FRAGMENT_LINK, size - FRAGMENT_LINK);
    store32(fragment + FRAGMENT_CHECKSUM, end->link + (flags & BAD_CHECKSUM));
    end->offset += size;
}

static void forge(const uint8_t *data, size_t size)
{
    const uint8_t *stop = data + size;
    struct log_position end = {.offset = BLOCK_HEADER};
    memset(store.page[region.first], 0, region.count * PAGE_BYTES);
    for (const uint8_t *at = memmem(data, size, MARK, sizeof MARK), *next; at; at = next) {
        at += sizeof MARK;
        next = memmem(at, (size_t)(stop - at), MARK, sizeof MARK);
        const size_t length = (size_t)((next ? next : stop) - at);
        if (length >= 2)
            add_fragment(&end, at[0], at[1], (bough_slice){at + 2, min_size(length - 2, MAX_DATA)});
    }
}

/* The sample's log as an input, up to the end of one of its blocks. */
static void write_input(FILE *out, size_t blocks)
{
    for (size_t i = 0; i < blocks; i++) {
        const uint8_t *block = sample_get(store.format)->page[region.first + i];
        for (size_t at = BLOCK_HEADER, size; (size = log_fragment_size(block, at)); at += size) {
            fwrite(MARK, 1, sizeof MARK, out);
            fputc(block[at + FRAGMENT_FLAGS] | (at == BLOCK_HEADER ? NEW_BLOCK : 0), out);
            fputc(block[at + FRAGMENT_SYNCED], out);
            fwrite(block + at + FRAGMENT_HEADER, 1, size - FRAGMENT_HEADER, out);
        }
    }
}

static void write_seeds(const char *folder)
{
    const uint8_t *first = sample_get(store.format)->page[region.first];
    for (size_t i = 0; i < region.count; i++) {
        const uint8_t *block = sample_get(store.format)->page[region.first + i];
        if (memcmp(block + BLOCK_SALT, first + BLOCK_SALT, BLOCK_HEADER - BLOCK_SALT) != 0)
            break;
        char path[4096];
        snprintf(path, sizeof path, "%s/format-%u-blocks-%zu", folder, store.format, i + 1);
        FILE *out = fopen(path, "wb");
        INSIST(out);
        fputc((int)store.format, out);
        fputc((int)(i * 72), out);
        write_input(out, i + 1);
        INSIST(fclose(out) == 0);
    }
}

static void start_from_sample(unsigned format)
{
    struct superblock superblock;
    sample_copy(&store, format);
    MUST(superblock_decode(store.page[0], &superblock));
    region = superblock.log;
    INSIST(region.count > 0 && log_fragment_size(store.page[region.first], BLOCK_HEADER));
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    const char *folder = getenv("BOUGH_FUZZ_SEEDS");
    for (unsigned format = 1; folder && format <= 2; format++) {
        start_from_sample(format);
        write_seeds(folder);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    start_from_sample(sample_format(data[0]));
    forge(data + 2, size - 2);
    exercise(&store, data[1]);
    return 0;
}
