#include "pager/hazard.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "pager/base/memory.h"

enum { FIRST_GROUP_BITS = 4 };

/* Where this thread last found a free hazard. It is likely free again, and in this processor's
 * cache. */
static _Thread_local uint32_t hint;

static size_t group_start(unsigned group)
{
    return (((size_t)1 << group) - 1) << FIRST_GROUP_BITS;
}

static struct hazard *group_hazards(void *memory)
{
    void *first = (uint8_t *)memory + CACHE_LINE_BYTES - (uintptr_t)memory % CACHE_LINE_BYTES;
    return first;
}

/* NULL past the last one. */
static struct hazard *hazard_at(const struct hazards *hazards, size_t index)
{
    const unsigned group = 31u - (unsigned)__builtin_clz((uint32_t)(index >> FIRST_GROUP_BITS) + 1);
    void *memory = group < HAZARD_GROUPS ? atomic_load(&hazards->groups[group]) : NULL;
    return memory ? group_hazards(memory) + (index - group_start(group)) : NULL;
}

static unsigned group_count(const struct hazards *hazards)
{
    unsigned count = 0;
    while (count < HAZARD_GROUPS && atomic_load(&hazards->groups[count]))
        count++;
    return count;
}

static int add_group(struct hazards *hazards, unsigned group)
{
    const size_t count = (size_t)1 << (group + FIRST_GROUP_BITS);
    void *memory = group < HAZARD_GROUPS && count < SIZE_MAX / 2 / sizeof(struct hazard)
                       ? memory_allocate(hazards->allocator, (count + 1) * sizeof(struct hazard))
                       : NULL;
    if (!memory)
        return error_no_memory();
    for (size_t i = 0; i < count; i++) {
        struct hazard *hazard = group_hazards(memory) + i;
        atomic_init(&hazard->frame, NULL);
        atomic_init(&hazard->claimed, 0);
        hazard->index = (uint32_t)(group_start(group) + i);
    }
    void *none = NULL;
    if (!atomic_compare_exchange_strong(&hazards->groups[group], &none, memory))
        memory_release(hazards->allocator, memory);
    return BOUGH_OK;
}

static struct hazard *claim_from(struct hazards *hazards, size_t index)
{
    for (struct hazard *hazard; (hazard = hazard_at(hazards, index)) != NULL; index++) {
        if (!atomic_load_explicit(&hazard->claimed, memory_order_relaxed) &&
            !atomic_exchange_explicit(&hazard->claimed, 1, memory_order_acquire)) {
            hint = hazard->index;
            return hazard;
        }
    }
    return NULL;
}

int hazard_claim(struct hazards *hazards, struct hazard **hazard)
{
    for (*hazard = claim_from(hazards, hint); !*hazard;) {
        const unsigned groups = group_count(hazards);
        *hazard = claim_from(hazards, 0);
        const int rc = *hazard ? BOUGH_OK : add_group(hazards, groups);
        if (rc)
            return rc;
    }
    return BOUGH_OK;
}

void hazard_release(struct hazard *hazard)
{
    ASSERT(atomic_load(&hazard->claimed));
    if (hazard->index < hint)
        hint = hazard->index;
    atomic_store_explicit(&hazard->frame, NULL, memory_order_release);
    atomic_store_explicit(&hazard->claimed, 0, memory_order_release);
}

size_t hazards_capacity(const struct hazards *hazards)
{
    return group_start(group_count(hazards));
}

struct frame *hazards_frame(const struct hazards *hazards, size_t index)
{
    const struct hazard *hazard = hazard_at(hazards, index);
    return hazard ? atomic_load(&hazard->frame) : NULL;
}

void hazards_free(struct hazards *hazards)
{
    for (unsigned group = 0; group < HAZARD_GROUPS; group++)
        memory_release(hazards->allocator, atomic_load(&hazards->groups[group]));
}
