/* The directories that hold stores, and the block device under them. A store's directory has files
 * in it and nothing else. */
#ifndef BENCHMARK_DISK_H
#define BENCHMARK_DISK_H

#include <stdint.h>

/* The lengths of the directory's files, added up. */
uint64_t disk_file_bytes(const char *directory);

/* Drops the directory's files from the kernel's cache. */
void disk_evict(const char *directory);

/* Removes the directory's files, and waits until the file system has digested that. */
void disk_empty(const char *directory);

/* Writes out all that the directory's file system has pending, whoever wrote it. */
void disk_settle(const char *directory);

/* Settles the file system, and returns the bytes written to its device since the machine started.
 * NAN if there is no one device under it. */
double disk_device_bytes(const char *directory);

/* The least that a durable commit could cost: one block written and synced, in a file that was
 * written beforehand, so that the sync carries no metadata. Opening gives the descriptor. */
int disk_open_blocks(const char *directory);
void disk_commit_block(int file, uint64_t number);

/* Fails if the directory is in memory, where a sync costs nothing. */
void disk_require_real(const char *directory);

#endif
