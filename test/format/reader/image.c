#include "image.h"

#include <stdio.h>
#include <string.h>

struct image image;

static uint64_t number_of(const uint8_t *ref)
{
    return little(ref + 4, 5);
}

const uint8_t *page_at(uint64_t number)
{
    NEED(number < image.file.size / PAGE);
    return image.file.at + number * PAGE;
}

bool page_claim(uint64_t number, int use)
{
    NEED(number >= 2 && number < image.page_count);
    bool again = image.uses[number] != UNSEEN;
    NEED(!again || (use == IN_TREE && image.uses[number] == IN_TREE));
    image.uses[number] = use;
    return again;
}

uint64_t page_birth(const uint8_t *page)
{
    return little(page + 8, 8);
}

const uint8_t *page_follow(const uint8_t *ref, int kind, uint64_t holder_birth)
{
    bool verified = page_claim(number_of(ref), kind == FREE_LIST ? IN_LIST : IN_TREE);
    const uint8_t *page = page_at(number_of(ref));
    NEED(verified || little(page, 4) == castagnoli(0, page + 4, PAGE - 4));
    NEED(little(page, 4) == little(ref, 4));
    NEED(page_birth(page) == little(ref + 10, 6) && page_birth(page) <= holder_birth);
    NEED(page[4] == kind);
    NEED(ref[9] == ((kind == OVERFLOW && !page[5]) || (kind == NODE && !little(page + 26, 2))));
    return page;
}

static bool valid_superblock(const uint8_t *page)
{
    if (memcmp(page, "\211Bough\r\n", 8) != 0 ||
        little(page + 8, 4) != castagnoli(0, page + 12, PAGE - 12))
        return false;
    NEED(little(page + 12, 4) >= 1 && little(page + 12, 4) <= 2 && little(page + 20, 4) == 0);
    uint64_t count = little(page + 48, 8);
    return count >= 2 && number_of(page + 56) < count && number_of(page + 104) < count &&
           number_of(page + 120) < count && little(page + 80, 8) + little(page + 88, 8) <= count;
}

static void choose_superblock(void)
{
    image.super = NULL;
    image.epoch = 0;
    for (uint64_t i = 0; i < 2; i++)
        if (valid_superblock(page_at(i)) && little(page_at(i) + 40, 8) > image.epoch) {
            image.super = page_at(i);
            image.epoch = little(image.super + 40, 8);
        }
    NEED(image.super && all_zeros(image.super + 176, PAGE - 176));
    image.format = little(image.super + 12, 4);
    image.page_count = little(image.super + 48, 8);
    image.last_commit = little(image.super + 136, 8);
    NEED(image.page_count <= image.file.size / PAGE);
    image.uses = scratch(image.page_count);
}

static void read_file(const char *path)
{
    FILE *stream = fopen(path, "rb");
    NEED(stream);
    size_t size = fseek(stream, 0, SEEK_END) ? 0 : ftell(stream);
    uint8_t *bytes = scratch(size);
    image.file = (span){bytes, fseek(stream, 0, SEEK_SET) ? 0 : fread(bytes, 1, size, stream)};
    fclose(stream);
}

void image_load(const char *path)
{
    image = (struct image){0};
    read_file(path);
    choose_superblock();
}
