/* Bytes as hexadecimal digits: written in lower case, and read in either. */
#ifndef COMMAND_HEX_H
#define COMMAND_HEX_H

#include "output.h"

#include <bough.h>

void hex_write(struct output *out, bough_slice bytes);

/* The value of a digit, or -1. */
int hex_digit_value(uint8_t digit);

/* The byte that the first two characters of a string stand for, or -1. */
int hex_byte_value(const char *text);

/* Writes digits.size / 2 bytes. False if `digits` is not pairs of hex digits. */
bool hex_parse(bough_slice digits, uint8_t *bytes);

#endif
