/* A simulated disk behind bough_io, which counts its calls, fails on request and loses power.
 *
 *     disk *d = disk_create();
 *     options.io = disk_io(d);
 *     bough_open("simulated", &options, &db);
 *
 * Reads show every write at once, but only a sync makes it durable. The disk is sparse, up to
 * 128 TiB, and safe between threads. It aborts if the test itself runs out of memory. */
#ifndef TEST_DISK_H
#define TEST_DISK_H

#include <bough.h>

typedef struct disk disk;

disk *disk_create(void);

/* A raw device: zeros of one size, and no `resize`. */
disk *disk_create_fixed(uint64_t bytes);

/* Close its stores first. NULL is allowed. */
void disk_destroy(disk *d);

/* A new handle, as from open(): its locks keep out those of the others. It lives as long as the
 * disk. */
const bough_io *disk_io(disk *d);

/* Drops a handle's locks, as the death of its process would. */
void disk_unlock(const bough_io *io);

/* ---- Looking and tampering, neither counted nor watched -------------------------------------- */

uint64_t disk_size(disk *d);
void disk_peek(disk *d, uint64_t offset, void *buffer, size_t size);

/* Both are durable at once. A poke past the end grows the disk. */
void disk_poke(disk *d, uint64_t offset, const void *buffer, size_t size);
void disk_set_size(disk *d, uint64_t bytes);

/* Calls, failed ones included, and the bytes that they moved. */
typedef struct {
    uint64_t reads;
    uint64_t writes;
    uint64_t syncs;
    uint64_t resizes;
    uint64_t bytes_read;
    uint64_t bytes_written;
    uint64_t largest_size;
    uint64_t failures; /* made by disk_fail */
} disk_counts;

disk_counts disk_count(disk *d);
void disk_reset_counts(disk *d);

/* ---- Faults ---------------------------------------------------------------------------------- */

typedef enum { DISK_READ, DISK_WRITE, DISK_SYNC, DISK_RESIZE } disk_call;

/* Fails the `nth` such call from now (1 is the next) with an errno value, and all later ones too if
 * `lasting`; an `nth` of 0 mends the disk. A failed sync loses the writes before it for good,
 * though reads still show them. */
void disk_fail(disk *d, disk_call call, uint64_t nth, bool lasting, int error);

/* Growing past this size gives ENOSPC; 0 is no limit. */
void disk_limit(disk *d, uint64_t bytes);

/* Makes some transfers short, and some calls give EINTR; a seed of 0 stops that. */
void disk_stutter(disk *d, uint64_t seed);

/* Called before each call, with no lock held; `offset` is the new size for DISK_RESIZE. Returns 0
 * to let it happen, an errno value to fail it, or DISK_IGNORE to have a write, sync or resize
 * report success and do nothing. Set it while no other thread uses the disk. */
enum { DISK_IGNORE = -1 };
typedef int (*disk_watch_fn)(void *context, disk_call call, uint64_t offset, size_t size);
void disk_watch(disk *d, disk_watch_fn watch, void *context);

/* ---- Power cuts ------------------------------------------------------------------------------ */

/* What becomes of the writes and changes of size that were not synced. */
typedef enum {
    DISK_LOSE_ALL,
    DISK_KEEP_ALL,
    DISK_KEEP_NEWEST, /* only the last one, which overtook the rest */
    DISK_HARM_ONE,    /* one is lost, torn or garbage */
    DISK_KEEP_SOME,   /* each is kept or lost */
    DISK_HARM_SOME,   /* each is kept, lost, torn by sector or garbage */
    DISK_HARM_ALL,    /* each write is torn or garbage */
    DISK_FATES
} disk_fate;

/* From now on a cut that keeps a growth may show old bytes in the new space, as on FAT: always with
 * DISK_HARM_ALL, never with DISK_KEEP_ALL, and otherwise by chance. */
void disk_expose_old_bytes(disk *d);

/* A new disk, as this one would be found after a power cut now. This one goes on unharmed. With
 * DISK_KEEP_ALL it is a cheap copy. */
disk *disk_cut(disk *d, disk_fate fate, uint64_t seed);

/* A new disk, as the next process would find this one if its users were killed now: what was not
 * synced is there to read, and still at risk. */
disk *disk_kill(disk *d);

/* Equal for two cuts that left the same changes in the same way, and almost surely for no others.
 */
uint64_t disk_fingerprint(disk *d);

/* The number of page writes and changes of size that are at risk. */
size_t disk_unsynced(disk *d);

#endif
