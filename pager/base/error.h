/* The calling thread's last failure. Whoever first knows the cause describes it and returns the
 * code; callers pass the code up. Inside the library BOUGH_NOT_FOUND is often an answer rather than
 * a failure, and is then described only where it leaves through the public interface. */
#ifndef PAGER_BASE_ERROR_H
#define PAGER_BASE_ERROR_H

#include <errno.h>
#include <inttypes.h>

#include "bough.h"

enum { ERROR_MESSAGE_BYTES = 512 };

void error_describe(const char *format, ...) __attribute__((format(printf, 1, 2)));
void error_describe_system(int number, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Keeps the pointer and formats nothing, for failures as common as a missing key. */
void error_describe_static(const char *text);

const char *error_message(void);

/* A failure put aside, while something is done that may describe another. */
struct saved_error {
    int code;
    char message[ERROR_MESSAGE_BYTES];
};

struct saved_error error_save(int code);
int error_restore(const struct saved_error *saved);

static inline int error_code_of(int number)
{
    if (number == ENOSPC || number == EDQUOT || number == EFBIG)
        return BOUGH_FULL;
    return number == ENOMEM ? BOUGH_NO_MEMORY : BOUGH_IO;
}

/* Macros, so that compilers and analysers see which code comes back. */
#define error_set(code, ...) (error_describe(__VA_ARGS__), (code))
#define error_static(code, text) (error_describe_static(text), (code))
#define error_system(number, ...)                                                                  \
    (error_describe_system(number, __VA_ARGS__), error_code_of(number))
#define error_no_memory() error_static(BOUGH_NO_MEMORY, "out of memory")

/* Bytes in quotes, escaped and cut short so that they are safe in a message. */
struct quoted {
    char text[160];
};

struct quoted error_quote(bough_slice bytes);

#endif
