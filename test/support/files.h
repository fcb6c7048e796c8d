/* Files as bytes, for tests that damage them or show that they were left alone. */
#ifndef SUPPORT_FILES_H
#define SUPPORT_FILES_H

#include "runner.h"

bool file_exists(const char *path);
/* Entries of the working directory. */
int files_here(void);
uint64_t file_size(const char *path);
/* Equal for files of equal bytes. */
uint64_t file_digest(const char *path);

void read_bytes(const char *path, uint64_t offset, void *buffer, size_t size);
/* Creates or extends the file if need be. */
void write_bytes(const char *path, uint64_t offset, const void *data, size_t size);
void flip_bit(const char *path, uint64_t offset);
/* A copy of an open store is what a killed process would leave. */
void copy_file(const char *from, const char *to);

#endif
