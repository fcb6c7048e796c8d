/* The lines in which a page is described, and how the parts that many rows share are put. */
#ifndef RECOVERY_CHECK_DESCRIPTION_H
#define RECOVERY_CHECK_DESCRIPTION_H

#include "btree/node.h"

enum { LINE_BYTES = 1024, HEX_LINE_BYTES = 32 };

/* The output. `say` functions add to the current line, and `put` functions give the callback a
 * whole one. Once the callback has returned a code, it is not called again. */
struct description {
    bough_field_fn callback;
    void *context;
    int rc;
    size_t size;
    char line[LINE_BYTES];
    uint8_t key[KEY_BUFFER_BYTES];
};

void say(struct description *out, const char *format, ...) __attribute__((format(printf, 2, 3)));
void say_hex(struct description *out, const uint8_t *bytes,
             size_t size); /* HEX_LINE_BYTES at most */
void say_ref(struct description *out, struct ref ref);
void say_cell(struct description *out, struct cell cell);

/* Give the current line to the callback, under a name. */
void end_line(struct description *out, const char *name);
void end_numbered_line(struct description *out, const char *noun, size_t number);

#endif
