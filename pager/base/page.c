#include "pager/base/page.h"

#include "pager/base/crc32c.h"
#include "pager/base/error.h"

void page_init(uint8_t *page, enum page_kind kind, unsigned level, uint64_t birth)
{
    store32(page + PAGE_CHECKSUM, 0);
    page[PAGE_KIND] = (uint8_t)kind;
    page[PAGE_LEVEL] = (uint8_t)level;
    store16(page + PAGE_COUNT, 0);
    store64(page + PAGE_BIRTH, birth);
}

uint32_t page_checksum(const uint8_t *page)
{
    return crc32c(0, page + PAGE_KIND, PAGE_BYTES - PAGE_KIND);
}

struct ref page_ref(const uint8_t *page, uint64_t number, bool childless)
{
    return (struct ref){load32(page + PAGE_CHECKSUM) | number << 32,
                        number >> 32 | (childless ? REF_CHILDLESS : 0u) | page_birth(page) << 16};
}

struct ref page_seal(uint8_t *page, uint64_t number, bool childless)
{
    store32(page + PAGE_CHECKSUM, page_checksum(page));
    return page_ref(page, number, childless);
}

int page_verify(const uint8_t *page, struct ref ref)
{
    const uint32_t checksum = page_checksum(page);
    if (checksum != load32(page + PAGE_CHECKSUM))
        return page_damaged(ref, "its checksum does not match");
    if (checksum != ref_checksum(ref) || page_birth(page) != ref_birth(ref))
        return page_damaged(ref, "its checksum is another page's, as after a lost write");
    return BOUGH_OK;
}

void page_describe_fault(struct ref ref, const char *fault)
{
    if (ref_in_memory(ref))
        error_describe("the copy of a page is damaged: %s", fault);
    else
        error_describe("page %" PRIu64 " is damaged: %s", ref_page(ref), fault);
}
