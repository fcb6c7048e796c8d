/* References, and the header that begins every page but the superblocks and the log.
 *
 * A reference names a page in the file by number, birth and checksum, or a memory page by address
 * and birth. No page in the file holds a reference to memory. */
#ifndef PAGER_BASE_PAGE_H
#define PAGER_BASE_PAGE_H

#include "pager/base/bytes.h"

enum {
    PAGE_BYTES = BOUGH_PAGE_SIZE,
    FIRST_PAGE = 2, /* after the superblocks */
    REF_BYTES = 16
};

#define PAGE_LIMIT ((uint64_t)1 << 40)
#define EPOCH_LIMIT ((uint64_t)1 << 48)

/* The highest epoch of a state. An edit of that state still has a birth that fits a reference. */
#define LAST_EPOCH (EPOCH_LIMIT - 2)

enum page_field {
    PAGE_CHECKSUM = 0, /* u32, of the rest of the page */
    PAGE_KIND = 4,     /* u8 */
    PAGE_LEVEL = 5,    /* u8 */
    PAGE_COUNT = 6,    /* u16 */
    PAGE_BIRTH = 8,    /* u64 */
    PAGE_HEADER = 16
};

enum page_kind { PAGE_NODE = 1, PAGE_OVERFLOW = 2, PAGE_FREE_LIST = 3 };

/* All zeros is the null reference: an empty tree. */
struct ref {
    uint64_t low;  /* checksum, then the low 32 bits of the page number; or an address */
    uint64_t high; /* the high 8 bits of the page number, flags, birth */
};

enum ref_flag {
    REF_CHILDLESS = 1 << 8, /* the page holds no references, so freeing need not read it */
    REF_MEMORY = 1 << 9,
    REF_FLAGS = 0xff << 8
};

static inline struct ref ref_load(const uint8_t *at)
{
    return (struct ref){load64(at), load64(at + 8)};
}

static inline void ref_store(uint8_t *at, struct ref ref)
{
    store64(at, ref.low);
    store64(at + 8, ref.high);
}

static inline bool ref_equal(struct ref a, struct ref b)
{
    return a.low == b.low && a.high == b.high;
}

static inline bool ref_is_null(struct ref ref)
{
    return (ref.low | ref.high) == 0;
}

static inline bool ref_in_memory(struct ref ref)
{
    return (ref.high & REF_MEMORY) != 0;
}

static inline bool ref_is_childless(struct ref ref)
{
    return (ref.high & REF_CHILDLESS) != 0;
}

static inline uint64_t ref_birth(struct ref ref)
{
    return ref.high >> 16;
}

static inline uint64_t ref_page(struct ref ref)
{
    return ref.low >> 32 | (ref.high & 0xff) << 32;
}

static inline uint32_t ref_checksum(struct ref ref)
{
    return (uint32_t)ref.low;
}

/* Whether a page of the file that was born at `epoch` could hold this reference. */
static inline bool ref_is_sane(struct ref ref, uint64_t epoch)
{
    return (ref.high & (REF_FLAGS & ~REF_CHILDLESS)) == 0 && ref_page(ref) >= FIRST_PAGE &&
           ref_birth(ref) > 0 && ref_birth(ref) <= epoch;
}

static inline enum page_kind page_kind(const uint8_t *page)
{
    return (enum page_kind)page[PAGE_KIND];
}

static inline unsigned page_level(const uint8_t *page)
{
    return page[PAGE_LEVEL];
}

static inline size_t page_count(const uint8_t *page)
{
    return load16(page + PAGE_COUNT);
}

static inline uint64_t page_birth(const uint8_t *page)
{
    return load64(page + PAGE_BIRTH);
}

void page_init(uint8_t *page, enum page_kind kind, unsigned level, uint64_t birth);
uint32_t page_checksum(const uint8_t *page);

/* The reference that a page with these bytes would have as page `number`. */
struct ref page_ref(const uint8_t *page, uint64_t number, bool childless);

/* Sets the checksum, and returns the reference. */
struct ref page_seal(uint8_t *page, uint64_t number, bool childless);

/* BOUGH_CORRUPT unless these are the bytes that `ref` names. */
int page_verify(const uint8_t *page, struct ref ref);

/* Describes a fault in the page that `ref` names. */
void page_describe_fault(struct ref ref, const char *fault);
#define page_damaged(ref, fault) (page_describe_fault(ref, fault), BOUGH_CORRUPT)

#endif
