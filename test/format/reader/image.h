/* The file in memory: its superblock, its pages, and what has been read from them so far. */
#ifndef TEST_READER_IMAGE_H
#define TEST_READER_IMAGE_H

#include "map.h"

enum { PAGE = 4096, REF = 16 };
enum { NODE = 1, OVERFLOW = 2, FREE_LIST = 3 };
enum { UNSEEN, IN_TREE, IN_LIST, IN_LOG, UNUSED };

extern struct image {
    span file;
    const uint8_t *super;
    uint64_t format, page_count, epoch, last_commit;
    uint8_t *uses; /* of each page */
    struct map names, history;
} image;

/* Reads the file and chooses a superblock. */
void image_load(const char *path);

const uint8_t *page_at(uint64_t number);
uint64_t page_birth(const uint8_t *page);
/* Returns whether the page has been met before, as only one that versions share may be. */
bool page_claim(uint64_t number, int use);
/* Claims and checks the page that a reference leads to. */
const uint8_t *page_follow(const uint8_t *ref, int kind, uint64_t holder_birth);

#endif
