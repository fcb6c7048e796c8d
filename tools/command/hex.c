#include "hex.h"

void hex_write(struct output *out, bough_slice bytes)
{
    static const char digits[] = "0123456789abcdef";
    const uint8_t *data = bytes.data;
    char text[1024];
    for (size_t done = 0; done < bytes.size;) {
        size_t size = 0;
        for (; size < sizeof text && done < bytes.size; done++) {
            text[size++] = digits[data[done] >> 4];
            text[size++] = digits[data[done] & 15];
        }
        output_bytes(out, text, size);
    }
}

int hex_digit_value(uint8_t digit)
{
    /* A table, because mispredicted branches here would be most of the time that load takes. */
    static const uint8_t plus_one[256] = {
        ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,
        ['6'] = 7,  ['7'] = 8,  ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12,
        ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16, ['A'] = 11, ['B'] = 12,
        ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16,
    };
    return plus_one[digit] - 1;
}

int hex_byte_value(const char *text)
{
    int high = hex_digit_value((uint8_t)text[0]);
    int low = high >= 0 ? hex_digit_value((uint8_t)text[1]) : -1;
    return low >= 0 ? high * 16 + low : -1;
}

bool hex_parse(bough_slice digits, uint8_t *bytes)
{
    const char *text = digits.data;
    for (size_t i = 0; i < digits.size / 2; i++) {
        int byte = hex_byte_value(text + 2 * i);
        if (byte < 0)
            return false;
        bytes[i] = (uint8_t)byte;
    }
    return digits.size % 2 == 0;
}
