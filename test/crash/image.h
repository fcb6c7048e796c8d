/* The contents of a simulated disk: a sparse array of pages that is copied in constant time,
 * because copies share what they have not changed. Not safe between threads, copies included. */
#ifndef TEST_IMAGE_H
#define TEST_IMAGE_H

#include <stddef.h>
#include <stdint.h>

#define IMAGE_MAX_BYTES ((uint64_t)1 << 47)

typedef struct image_node image_node;

/* All zeros is an empty image. */
typedef struct {
    image_node *root;
    uint64_t bytes;
    uint64_t history; /* a hash of the changes that led here, kept up by the image's user */
} image;

image image_copy(const image *from);
void image_clear(image *im);

/* Growing adds zeros. */
void image_resize(image *im, uint64_t bytes);

/* Neither looks at the size, nor changes it. */
void image_read(const image *im, uint64_t offset, void *buffer, size_t size);
void image_write(image *im, uint64_t offset, const void *buffer, size_t size);

/* A page as it is now, unaffected by later writes, until it is dropped: once, and once more for
 * each share. */
image_node *image_page_keep(const image *im, uint64_t number);
void image_page_share(image_node *page);
void image_page_drop(image_node *page);
const uint8_t *image_page_bytes(const image_node *page);
void image_page_set(image *im, uint64_t number, image_node *page);

#endif
