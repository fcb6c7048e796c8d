/* Bytes as hexadecimal digits, and back. */
#ifndef PAGER_BASE_HEX_H
#define PAGER_BASE_HEX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Writes 2 * `size` lower-case digits and a NUL. */
void hex_encode(const uint8_t *bytes, size_t size, char *text);

/* Reads `count` digits of either case into (count + 1) / 2 bytes, whose last half is then zero if
 * the count is odd. False if one of them is no digit. */
bool hex_decode(const char *text, size_t count, uint8_t *bytes);

#endif
