#include "image.h"

#include <bough.h>
#include <stdlib.h>
#include <string.h>

/* A radix tree whose nodes are counted and copied on write. Level 0 is a page; NULL is zeros. */
enum { BITS = 5, FANOUT = 1 << BITS, LEVELS = 7 };

struct image_node {
    size_t owners;
    image_node *children[]; /* or the bytes of a page */
};

static size_t payload_size(int level)
{
    return level == 0 ? BOUGH_PAGE_SIZE : FANOUT * sizeof(image_node *);
}

static unsigned child_index(uint64_t number, int level)
{
    return (unsigned)(number >> (BITS * (level - 1))) % FANOUT;
}

static image_node *node_keep(image_node *node)
{
    if (node)
        node->owners++;
    return node;
}

static void node_drop(image_node *node, int level)
{
    if (!node || --node->owners > 0)
        return;
    for (int i = 0; level > 0 && i < FANOUT; i++)
        node_drop(node->children[i], level - 1);
    free(node);
}

/* Makes the node in `slot` one that nothing else shares. */
static image_node *node_own(image_node **slot, int level)
{
    image_node *old = *slot;
    if (old && old->owners == 1)
        return old;
    image_node *node = calloc(1, sizeof *node + payload_size(level));
    if (!node)
        abort();
    node->owners = 1;
    if (old) {
        memcpy(node->children, old->children, payload_size(level));
        for (int i = 0; level > 0 && i < FANOUT; i++)
            node_keep(node->children[i]);
        old->owners--;
    }
    return *slot = node;
}

static image_node *page_find(const image *im, uint64_t number)
{
    image_node *node = im->root;
    for (int level = LEVELS; node && level > 0; level--)
        node = node->children[child_index(number, level)];
    return node;
}

static image_node **page_slot(image *im, uint64_t number)
{
    image_node **slot = &im->root;
    for (int level = LEVELS; level > 0; level--)
        slot = &node_own(slot, level)->children[child_index(number, level)];
    return slot;
}

static void drop_pages_from(image *im, uint64_t first)
{
    image_node **slot = &im->root;
    for (int level = LEVELS; *slot && level > 0; level--) {
        image_node *node = node_own(slot, level);
        unsigned index = child_index(first, level);
        for (unsigned i = index + 1; i < FANOUT; i++) {
            node_drop(node->children[i], level - 1);
            node->children[i] = NULL;
        }
        slot = &node->children[index];
    }
    node_drop(*slot, 0);
    *slot = NULL;
}

image image_copy(const image *from)
{
    return (image){node_keep(from->root), from->bytes, from->history};
}

void image_clear(image *im)
{
    node_drop(im->root, LEVELS);
    *im = (image){0};
}

void image_resize(image *im, uint64_t bytes)
{
    if (bytes < im->bytes) {
        size_t tail = (size_t)(-bytes % BOUGH_PAGE_SIZE);
        image_write(im, bytes, image_page_bytes(NULL), tail);
        drop_pages_from(im, (bytes + tail) / BOUGH_PAGE_SIZE);
    }
    im->bytes = bytes;
}

static size_t within_page(uint64_t offset, size_t size)
{
    size_t room = BOUGH_PAGE_SIZE - (size_t)(offset % BOUGH_PAGE_SIZE);
    return size < room ? size : room;
}

void image_read(const image *im, uint64_t offset, void *buffer, size_t size)
{
    for (size_t done = 0, step; done < size; done += step, offset += step) {
        const uint8_t *page = image_page_bytes(page_find(im, offset / BOUGH_PAGE_SIZE));
        step = within_page(offset, size - done);
        memcpy((uint8_t *)buffer + done, page + offset % BOUGH_PAGE_SIZE, step);
    }
}

void image_write(image *im, uint64_t offset, const void *buffer, size_t size)
{
    for (size_t done = 0, step; done < size; done += step, offset += step) {
        uint8_t *page = (uint8_t *)node_own(page_slot(im, offset / BOUGH_PAGE_SIZE), 0)->children;
        step = within_page(offset, size - done);
        memcpy(page + offset % BOUGH_PAGE_SIZE, (const uint8_t *)buffer + done, step);
    }
}

image_node *image_page_keep(const image *im, uint64_t number)
{
    return node_keep(page_find(im, number));
}

void image_page_share(image_node *page)
{
    node_keep(page);
}

void image_page_drop(image_node *page)
{
    node_drop(page, 0);
}

const uint8_t *image_page_bytes(const image_node *page)
{
    static const uint8_t zeros[BOUGH_PAGE_SIZE];
    return page ? (const uint8_t *)page->children : zeros;
}

void image_page_set(image *im, uint64_t number, image_node *page)
{
    image_node **slot = page_slot(im, number);
    node_keep(page);
    node_drop(*slot, 0);
    *slot = page;
}
