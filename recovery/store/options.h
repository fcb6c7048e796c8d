/* The caller's options, checked and with their defaults filled in. */
#ifndef RECOVERY_STORE_OPTIONS_H
#define RECOVERY_STORE_OPTIONS_H

#include "bough.h"

/* Checks the `size` member of a caller's struct against `size`, which that struct has in this
 * version. */
int options_check_size(size_t given_size, size_t size);

/* Copies such a struct; NULL gives zeros. One from a later version is accepted
 * if the members that this version lacks are zeros. */
int options_copy(void *copy, size_t size, const void *given);

/* The same for a struct that has grown since it had `first_size`. What `given` lacks is zeros. */
int options_copy_grown(void *copy, size_t first_size, size_t size, const void *given);

int options_check_flags(unsigned flags, unsigned allowed);

/* 0 is allowed. */
int options_check_format(uint64_t format);

/* `given` may be NULL. Only `io` is left NULL, for a file. */
int options_complete(const bough_options *given, bough_options *options);

#endif
