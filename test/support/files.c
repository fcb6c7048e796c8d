#include "files.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static int open_file(const char *path, int flags)
{
    int descriptor = open(path, flags | O_CLOEXEC, 0666);
    if (descriptor < 0)
        fail_at(HERE, "cannot open %s", path);
    return descriptor;
}

bool file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

int files_here(void)
{
    int count = 0;
    DIR *directory = opendir(".");
    while (readdir(directory))
        count++;
    closedir(directory);
    return count - 2;
}

uint64_t file_size(const char *path)
{
    struct stat status;
    EXPECT(stat(path, &status) == 0);
    return status.st_size;
}

uint64_t file_digest(const char *path)
{
    int descriptor = open_file(path, O_RDONLY);
    uint64_t digest = file_size(path);
    uint8_t block[16384];
    ssize_t size;
    while ((size = read(descriptor, block, sizeof block)) > 0)
        for (ssize_t i = 0; i < size; i++)
            digest = (digest ^ block[i]) * UINT64_C(0x100000001b3);
    EXPECT(size == 0 && close(descriptor) == 0);
    return digest;
}

void read_bytes(const char *path, uint64_t offset, void *buffer, size_t size)
{
    int descriptor = open_file(path, O_RDONLY);
    EXPECT_EQUAL(pread(descriptor, buffer, size, offset), size);
    close(descriptor);
}

void write_bytes(const char *path, uint64_t offset, const void *data, size_t size)
{
    int descriptor = open_file(path, O_WRONLY | O_CREAT);
    EXPECT_EQUAL(pwrite(descriptor, data, size, offset), size);
    close(descriptor);
}

void flip_bit(const char *path, uint64_t offset)
{
    uint8_t byte;
    read_bytes(path, offset, &byte, 1);
    byte ^= 0x10;
    write_bytes(path, offset, &byte, 1);
}

void copy_file(const char *from, const char *to)
{
    int source = open_file(from, O_RDONLY), target = open_file(to, O_WRONLY | O_CREAT | O_TRUNC);
    uint8_t block[16384];
    ssize_t size;
    while ((size = read(source, block, sizeof block)) > 0)
        EXPECT_EQUAL(write(target, block, size), size);
    EXPECT(size == 0 && close(source) == 0 && close(target) == 0);
}
