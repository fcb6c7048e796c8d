#include "pager/superblock.h"

#include "pager/base/crc32c.h"
#include "pager/base/error.h"
#include "pager/seed.h"
#include "pager/system/creation_note.h"

enum { PRIMARY = 0, BACKUP = 1 };

/* A file is given this length while it is being created, and no finished store has it. That marks
 * the file as ours before any page of it is valid. */
enum { CREATION_BYTES = FIRST_PAGE * PAGE_BYTES + 512 };

/* A raw device has a fixed length, so a creation marks it by writing this page first. A torn write
 * may leave anything here. That is safe to overwrite, since no other format has all its bytes in
 * this page, as some have in page 1. */
enum { CREATION_MARK = 7 };

enum superblock_field {
    FIELD_MAGIC = 0,
    FIELD_CHECKSUM = 8, /* u32, of the rest of the page */
    FIELD_VERSION = 12, /* u32 */
    FIELD_COMPATIBLE = 16,
    FIELD_INCOMPATIBLE = 20,
    FIELD_STORE_ID = 24,
    FIELD_EPOCH = 40, /* u64, as are the other numbers from here on */
    FIELD_PAGE_COUNT = 48,
    FIELD_FREE_LIST = 56,
    FIELD_FREE_COUNT = 72,
    FIELD_LOG_FIRST = 80,
    FIELD_LOG_COUNT = 88,
    FIELD_SALT = 96,
    FIELD_NAMES = 104,
    FIELD_HISTORY = 120,
    FIELD_LAST_COMMIT = 136,
    FIELD_LAST_BRANCH = 144,
    FIELD_LAST_BUCKET = 152,
    FIELD_LAST_PRUNED = 160,
    FIELD_CREATED = 168,
    FIELDS_END = 176
};

static const uint8_t MAGIC[8] = {0x89, 'B', 'o', 'u', 'g', 'h', '\r', '\n'};

static uint32_t checksum(const uint8_t *page)
{
    return crc32c(0, page + FIELD_VERSION, PAGE_BYTES - FIELD_VERSION);
}

static void store_fields(const struct superblock *superblock, uint8_t *page)
{
    memset(page, 0, FIELDS_END);
    memcpy(page + FIELD_MAGIC, MAGIC, sizeof MAGIC);
    store32(page + FIELD_VERSION, superblock->roots.format);
    store32(page + FIELD_COMPATIBLE, superblock->compatible_features);
    memcpy(page + FIELD_STORE_ID, superblock->store_id, STORE_ID_BYTES);
    store64(page + FIELD_EPOCH, superblock->epoch);
    store64(page + FIELD_PAGE_COUNT, superblock->page_count);
    ref_store(page + FIELD_FREE_LIST, superblock->free_list);
    store64(page + FIELD_FREE_COUNT, superblock->free_count);
    store64(page + FIELD_LOG_FIRST, superblock->log.first);
    store64(page + FIELD_LOG_COUNT, superblock->log.count);
    store64(page + FIELD_SALT, superblock->salt);
    ref_store(page + FIELD_NAMES, superblock->roots.names);
    ref_store(page + FIELD_HISTORY, superblock->roots.history);
    store64(page + FIELD_LAST_COMMIT, superblock->roots.last_commit);
    store64(page + FIELD_LAST_BRANCH, superblock->roots.last_branch);
    store64(page + FIELD_LAST_BUCKET, superblock->roots.last_bucket);
    store64(page + FIELD_LAST_PRUNED, superblock->roots.last_pruned);
    store64(page + FIELD_CREATED, (uint64_t)superblock->roots.created);
}

static void load_fields(const uint8_t *page, struct superblock *superblock)
{
    *superblock =
        (struct superblock){.compatible_features = load32(page + FIELD_COMPATIBLE),
                            .epoch = load64(page + FIELD_EPOCH),
                            .page_count = load64(page + FIELD_PAGE_COUNT),
                            .free_list = ref_load(page + FIELD_FREE_LIST),
                            .free_count = load64(page + FIELD_FREE_COUNT),
                            .log = {load64(page + FIELD_LOG_FIRST), load64(page + FIELD_LOG_COUNT)},
                            .salt = load64(page + FIELD_SALT),
                            .roots = {.names = ref_load(page + FIELD_NAMES),
                                      .history = ref_load(page + FIELD_HISTORY),
                                      .last_commit = load64(page + FIELD_LAST_COMMIT),
                                      .last_branch = load64(page + FIELD_LAST_BRANCH),
                                      .last_bucket = load64(page + FIELD_LAST_BUCKET),
                                      .last_pruned = load64(page + FIELD_LAST_PRUNED),
                                      .created = (int64_t)load64(page + FIELD_CREATED),
                                      .format = load32(page + FIELD_VERSION)}};
    memcpy(superblock->store_id, page + FIELD_STORE_ID, STORE_ID_BYTES);
}

void superblock_encode(const struct superblock *superblock, uint8_t *page)
{
    memset(page, 0, PAGE_BYTES);
    store_fields(superblock, page);
    store32(page + FIELD_CHECKSUM, checksum(page));
}

bool superblock_equal(const struct superblock *a, const struct superblock *b)
{
    uint8_t fields_a[FIELDS_END];
    uint8_t fields_b[FIELDS_END];
    store_fields(a, fields_a);
    store_fields(b, fields_b);
    return memcmp(fields_a, fields_b, FIELDS_END) == 0;
}

static bool root_is_sane(const struct superblock *superblock, struct ref ref)
{
    return ref_is_null(ref) ||
           (ref_is_sane(ref, superblock->epoch) && ref_page(ref) < superblock->page_count);
}

static bool is_sane(const struct superblock *superblock)
{
    const uint64_t pages = superblock->page_count;
    const struct extent log = superblock->log;
    const struct roots *roots = &superblock->roots;
    const bool log_is_sane = log.count == 0 || (log.first >= FIRST_PAGE && log.first < pages &&
                                                log.count <= min64(pages - log.first, UINT32_MAX));
    return superblock->epoch >= FIRST_EPOCH && superblock->epoch <= LAST_EPOCH &&
           pages >= FIRST_PAGE && pages <= PAGE_LIMIT && superblock->free_count < pages &&
           log_is_sane && root_is_sane(superblock, superblock->free_list) &&
           root_is_sane(superblock, roots->names) && root_is_sane(superblock, roots->history) &&
           roots->last_commit < EPOCH_LIMIT && roots->last_pruned <= roots->last_commit &&
           roots->last_branch < INT64_MAX && roots->last_bucket < INT64_MAX;
}

int superblock_decode(const uint8_t *page, struct superblock *superblock)
{
    if (memcmp(page + FIELD_MAGIC, MAGIC, sizeof MAGIC) != 0)
        return error_static(BOUGH_NOT_A_STORE, "the file is not a Bough store");
    if (load32(page + FIELD_CHECKSUM) != checksum(page))
        return error_static(BOUGH_CORRUPT, "its checksum does not match");
    const uint32_t version = load32(page + FIELD_VERSION);
    if (version > NEWEST_FORMAT)
        return error_set(BOUGH_INCOMPATIBLE,
                         "the store has format version %" PRIu32 "; this Bough knows up to %d",
                         version, NEWEST_FORMAT);
    const uint32_t features = load32(page + FIELD_INCOMPATIBLE);
    if (features)
        return error_set(BOUGH_INCOMPATIBLE,
                         "the store uses features 0x%" PRIx32 " that this Bough does not know",
                         features);
    load_fields(page, superblock);
    if (version == 0 || !is_sane(superblock))
        return error_static(BOUGH_CORRUPT, "its fields make no sense");
    return BOUGH_OK;
}

static bool is_filled_with(const uint8_t *page, uint8_t byte)
{
    return page[0] == byte && memcmp(page, page + 1, PAGE_BYTES - 1) == 0;
}

/* Whether the file holds a creation that was cut short, and nothing else. The primary is written
 * last, so until then it is blank: zeros, or on erased flash 0xff. The backup may be torn, but only
 * once the file has the length, or the device the mark, that shows it to be ours. A whole MiB must
 * be blank, since some file systems leave a device's first 64 KiB unused. */
static int find_unfinished(struct device *device, struct superblock_pages *pages, bool *unfinished)
{
    enum { BLANK_PAGES = 256 };
    uint64_t size;
    *unfinished = false;
    const uint8_t blank = device_is_fixed(device) && pages->bytes[0] == 0xff ? 0xff : 0;
    if (!is_filled_with(pages->bytes, blank))
        return BOUGH_OK;
    int rc = device_size(device, &size);
    if (rc || (size > CREATION_BYTES && !device_is_fixed(device)))
        return rc;
    bool ours = size == CREATION_BYTES || is_filled_with(pages->bytes + PAGE_BYTES, blank);
    uint8_t *later = pages->bytes + (size_t)FIRST_PAGE * PAGE_BYTES;
    size_t bytes = PAGE_BYTES;
    for (uint64_t page = FIRST_PAGE; page < BLANK_PAGES && bytes == PAGE_BYTES; page++) {
        rc = device_read_some(device, page, 1, later, &bytes);
        memset(later + bytes, blank, PAGE_BYTES - bytes);
        if (rc || (page != CREATION_MARK && !is_filled_with(later, blank)))
            return rc;
        ours |= memcmp(later + FIELD_MAGIC, MAGIC, sizeof MAGIC) == 0;
    }
    *unfinished = ours;
    return BOUGH_OK;
}

/* The same for a file that may show old bytes, even those of a deleted store. A check of the file
 * system may have cut it back to whole clusters. */
static int find_noted_unfinished(struct device *device, bool *unfinished)
{
    enum { SECTOR_BYTES = 512 };
    uint64_t size = 0;
    const int rc = device->file.system == FILE_SYSTEM_FAT ? device_size(device, &size) : BOUGH_OK;
    *unfinished = rc == BOUGH_OK && size <= CREATION_BYTES && size % SECTOR_BYTES == 0 &&
                  creation_note_exists(device);
    return rc;
}

static int report_unfinished(void)
{
    return error_static(BOUGH_NOT_FOUND, "the file is empty: no store was created in it");
}

static int refuse(int primary_rc, int backup_rc, size_t bytes)
{
    if (primary_rc == BOUGH_NOT_A_STORE && backup_rc == BOUGH_NOT_A_STORE)
        return error_static(BOUGH_NOT_A_STORE, "the file is not a Bough store");
    if (bytes < PAGE_BYTES)
        return error_static(BOUGH_CORRUPT, "page 0 is incomplete: the file is truncated");
    return error_static(BOUGH_CORRUPT, "page 0 and page 1, both superblocks, are damaged");
}

/* A copy on a sector that stays unreadable is a bad copy, as long as the other can be read. */
static int read_copies(struct device *device, uint8_t *copies, size_t *bytes)
{
    enum { ATTEMPTS = 3 };
    int rc = device_read_some(device, PRIMARY, 2, copies, bytes);
    if (rc == BOUGH_OK)
        return rc;
    unsigned unreadable = 0;
    for (size_t copy = PRIMARY; copy <= BACKUP; copy++) {
        uint8_t *page = copies + copy * PAGE_BYTES;
        rc = BOUGH_IO;
        for (unsigned attempt = 0; rc && attempt < ATTEMPTS; attempt++)
            rc = device_read_some(device, copy, 1, page, bytes);
        if (rc)
            memset(page, 0x55, PAGE_BYTES); /* not blank, which could pass for a creation */
        unreadable += rc != BOUGH_OK;
    }
    struct superblock unused;
    const struct saved_error saved = error_save(unreadable > 0 ? BOUGH_IO : BOUGH_OK);
    return superblock_decode(copies, &unused) && superblock_decode(copies + PAGE_BYTES, &unused)
               ? error_restore(&saved)
               : BOUGH_OK;
}

int superblock_read(struct device *device, struct superblock_pages *pages,
                    struct superblock *superblock, enum superblock_doubt *doubt)
{
    size_t bytes;
    bool unfinished;
    int rc = find_noted_unfinished(device, &unfinished);
    if (unfinished)
        return report_unfinished();
    if (rc == BOUGH_OK)
        rc = read_copies(device, pages->bytes, &bytes);
    if (rc)
        return rc;
    struct superblock backup;
    const int primary_rc = superblock_decode(pages->bytes, superblock);
    if (primary_rc == BOUGH_INCOMPATIBLE)
        return primary_rc;
    const int backup_rc = superblock_decode(pages->bytes + PAGE_BYTES, &backup);
    if (backup_rc == BOUGH_INCOMPATIBLE)
        return backup_rc;

    if (backup_rc || backup.epoch == FIRST_EPOCH) {
        rc = find_unfinished(device, pages, &unfinished);
        if (rc)
            return rc;
        if (unfinished)
            return report_unfinished();
    }
    if (primary_rc && backup_rc)
        return refuse(primary_rc, backup_rc, bytes);
    if (primary_rc || (backup_rc == BOUGH_OK && backup.epoch > superblock->epoch)) {
        *superblock = backup;
        *doubt = PRIMARY_BAD;
    } else if (backup_rc) {
        *doubt = BACKUP_BAD;
    } else {
        *doubt = superblock_equal(superblock, &backup) ? SUPERBLOCKS_AGREE : BACKUP_OLDER;
    }
    return BOUGH_OK;
}

uint64_t superblock_mix_seed(uint64_t seed, uint64_t epoch, const struct roots *roots)
{
    return seed_mix_ref(seed_mix_ref(seed_mix(seed, epoch), roots->names), roots->history);
}

int superblock_init(struct superblock *superblock, const bough_clock *clock, uint64_t seed,
                    uint32_t format)
{
    *superblock = (struct superblock){
        .epoch = FIRST_EPOCH,
        .page_count = FIRST_PAGE,
        .roots = {.last_branch = 1, .created = clock_now(clock), .format = format}};
    return seed_draw(seed, clock, superblock->store_id, STORE_ID_BYTES);
}

/* After a failed sync the kernel's cache shows a primary that the disk may lack, or hold torn.
 * Giving it a wrong checksum makes the next writer trust the backup and leave that alone. This is
 * the only write that is made to a failed device. */
static void invalidate_primary(struct device *device, uint8_t *page)
{
    size_t done;
    store32(page + FIELD_CHECKSUM, ~checksum(page));
    (void)device->io.write(device->io.context, page, PAGE_BYTES, 0, &done);
}

static int write_and_sync(struct device *device, uint64_t copy, uint8_t *page)
{
    int rc = device_write_vital(device, copy, 1, page);
    if (rc)
        return rc;
    rc = device_sync(device);
    if (rc && copy == PRIMARY)
        invalidate_primary(device, page);
    return rc;
}

/* Writes the creation mark, unless an earlier attempt has begun the backup. The mark is then the
 * only proof that the device is ours, and writing it again could tear it. */
static int mark_device(struct device *device, struct superblock_pages *pages)
{
    uint8_t *copies = pages->bytes + PAGE_BYTES;
    uint64_t size;
    int rc = device_size(device, &size);
    if (rc == BOUGH_OK && size / PAGE_BYTES <= CREATION_MARK)
        return error_static(BOUGH_FULL, "the device is too small for a store");
    if (rc == BOUGH_OK)
        rc = device_read(device, PRIMARY, 2, copies);
    if (rc || !is_filled_with(copies + PAGE_BYTES, copies[0]))
        return rc;
    return device_write(device, CREATION_MARK, 1, pages->bytes);
}

static int mark_file(struct device *device)
{
    int rc = creation_note_add(device);
    /* An earlier attempt may have left old bytes. */
    if (rc == BOUGH_OK && creation_note_exists(device))
        rc = device_resize(device, 0);
    return rc ? rc : device_resize(device, CREATION_BYTES);
}

static int unmark_file(struct device *device)
{
    const int rc = creation_note_remove(device);
    return rc ? rc : device_resize(device, (uint64_t)FIRST_PAGE * PAGE_BYTES);
}

int superblock_create(struct device *device, struct superblock_pages *pages,
                      const struct superblock *superblock)
{
    const bool fixed = device_is_fixed(device);
    superblock_encode(superblock, pages->bytes);
    int rc = fixed ? mark_device(device, pages) : mark_file(device);
    if (rc == BOUGH_OK)
        rc = device_sync(device);
    if (rc == BOUGH_OK)
        rc = write_and_sync(device, BACKUP, pages->bytes);
    if (rc == BOUGH_OK)
        rc = write_and_sync(device, PRIMARY, pages->bytes);
    return rc || fixed ? rc : unmark_file(device);
}

int superblock_write_backup(struct device *device, struct superblock_pages *pages,
                            const struct superblock *superblock)
{
    superblock_encode(superblock, pages->bytes);
    return device_write_vital(device, BACKUP, 1, pages->bytes);
}

int superblock_settle(struct device *device, struct superblock_pages *pages,
                      const struct superblock *superblock, enum superblock_doubt doubt)
{
    /* A killed writer may have left either copy unsynced. */
    int rc = device_sync(device);
    if (rc)
        return rc;
    if (doubt == SUPERBLOCKS_AGREE)
        return superblock_write_backup(device, pages, superblock);
    superblock_encode(superblock, pages->bytes);
    /* A newer primary may be the only copy of an acknowledged checkpoint, so the backup is written
     * first. The primary is then written too, since its own sync may have failed. */
    if (doubt != PRIMARY_BAD)
        rc = write_and_sync(device, BACKUP, pages->bytes);
    if (rc == BOUGH_OK && doubt != BACKUP_BAD)
        rc = write_and_sync(device, PRIMARY, pages->bytes);
    return rc;
}

int superblock_commit(struct device *device, struct superblock_pages *pages,
                      const struct superblock *superblock)
{
    superblock_encode(superblock, pages->bytes);
    int rc = device_sync(device);
    if (rc == BOUGH_OK)
        rc = write_and_sync(device, PRIMARY, pages->bytes);
    if (rc)
        return rc;
    /* The commit is durable already. If this write fails, the device refuses the next one. */
    (void)device_write_vital(device, BACKUP, 1, pages->bytes);
    return BOUGH_OK;
}
