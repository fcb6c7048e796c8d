#include "pager/base/hex.h"

#include <string.h>

static const char DIGITS[] = "0123456789abcdef0123456789ABCDEF";

void hex_encode(const uint8_t *bytes, size_t size, char *text)
{
    for (size_t i = 0; i < size; i++) {
        *text++ = DIGITS[bytes[i] >> 4];
        *text++ = DIGITS[bytes[i] & 15];
    }
    *text = '\0';
}

bool hex_decode(const char *text, size_t count, uint8_t *bytes)
{
    for (size_t i = 0; i < count; i++) {
        const char *digit = memchr(DIGITS, text[i], sizeof DIGITS - 1);
        if (!digit)
            return false;
        const unsigned value = (unsigned)(digit - DIGITS) & 15;
        bytes[i / 2] = (uint8_t)(i % 2 == 0 ? value << 4 : bytes[i / 2] | value);
    }
    return true;
}
