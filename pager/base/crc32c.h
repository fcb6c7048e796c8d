/* CRC32C (Castagnoli), by the processor's own instructions where it turns out to have them. */
#ifndef PAGER_BASE_CRC32C_H
#define PAGER_BASE_CRC32C_H

#include <stddef.h>
#include <stdint.h>

/* Continues `crc`, which is 0 before the first byte. */
uint32_t crc32c(uint32_t crc, const void *data, size_t size);

/* The same without special instructions. */
uint32_t crc32c_portable(uint32_t crc, const void *data, size_t size);

#endif
