/* What the fragments in the manual take for granted: `db` is a new store, and check() ends the
 * program on an error. */
#define _POSIX_C_SOURCE 200809L
#define _FILE_OFFSET_BITS 64

#include <bough.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check(int code)
{
    if (code != BOUGH_OK) {
        fprintf(stderr, "%s\n", bough_errmsg());
        exit(1);
    }
}

#define TEXT(string) ((bough_slice){(string), strlen(string)})

static void example(bough_db *db);

int main(void)
{
    bough_db *db;
    check(bough_open("example.bough", NULL, &db));
    example(db);
    check(bough_close(db));
    return 0;
}
