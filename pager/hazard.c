#include "pager/hazard.h"

#include "pager/base/error.h"
#include "pager/base/memory.h"

enum { FIRST_GROUP_BITS = 4 };

/* Where this thread last found a free hold: likely free again, and in its own cache. */
static _Thread_local uint32_t hint;

static size_t group_start(unsigned group)
{
    return (((size_t)1 << group) - 1) << FIRST_GROUP_BITS;
}

static struct hold *group_holds(void *memory)
{
    void *first = (uint8_t *)memory + CACHE_LINE_BYTES - (uintptr_t)memory % CACHE_LINE_BYTES;
    return first;
}

/* NULL past the last one. */
static struct hold *hold_at(const struct holds *holds, size_t index)
{
    const unsigned group = 31u - (unsigned)__builtin_clz((uint32_t)(index >> FIRST_GROUP_BITS) + 1);
    void *memory = group < HOLD_GROUPS ? atomic_load(&holds->groups[group]) : NULL;
    return memory ? group_holds(memory) + (index - group_start(group)) : NULL;
}

static unsigned group_count(const struct holds *holds)
{
    unsigned count = 0;
    while (count < HOLD_GROUPS && atomic_load(&holds->groups[count]))
        count++;
    return count;
}

static int add_group(struct holds *holds, unsigned group)
{
    const size_t count = (size_t)1 << (group + FIRST_GROUP_BITS);
    void *memory = group < HOLD_GROUPS && count < SIZE_MAX / 2 / sizeof(struct hold)
                       ? memory_allocate(holds->allocator, (count + 1) * sizeof(struct hold))
                       : NULL;
    if (!memory)
        return error_no_memory();
    for (size_t i = 0; i < count; i++) {
        struct hold *hold = group_holds(memory) + i;
        atomic_init(&hold->frame, NULL);
        atomic_init(&hold->claimed, 0);
        hold->index = (uint32_t)(group_start(group) + i);
    }
    void *none = NULL;
    if (!atomic_compare_exchange_strong(&holds->groups[group], &none, memory))
        memory_release(holds->allocator, memory);
    return BOUGH_OK;
}

static struct hold *claim_from(struct holds *holds, size_t index)
{
    for (struct hold *hold; (hold = hold_at(holds, index)) != NULL; index++) {
        if (!atomic_load_explicit(&hold->claimed, memory_order_relaxed) &&
            !atomic_exchange_explicit(&hold->claimed, 1, memory_order_acquire)) {
            hint = hold->index;
            return hold;
        }
    }
    return NULL;
}

int hold_claim(struct holds *holds, struct hold **hold)
{
    for (*hold = claim_from(holds, hint); !*hold;) {
        const unsigned groups = group_count(holds);
        *hold = claim_from(holds, 0);
        const int rc = *hold ? BOUGH_OK : add_group(holds, groups);
        if (rc)
            return rc;
    }
    return BOUGH_OK;
}

void hold_release(struct hold *hold)
{
    if (hold->index < hint)
        hint = hold->index;
    atomic_store_explicit(&hold->frame, NULL, memory_order_release);
    atomic_store_explicit(&hold->claimed, 0, memory_order_release);
}

size_t holds_capacity(const struct holds *holds)
{
    return group_start(group_count(holds));
}

struct frame *holds_frame(const struct holds *holds, size_t index)
{
    const struct hold *hold = hold_at(holds, index);
    return hold ? atomic_load(&hold->frame) : NULL;
}

void holds_free(struct holds *holds)
{
    for (unsigned group = 0; group < HOLD_GROUPS; group++)
        memory_release(holds->allocator, atomic_load(&holds->groups[group]));
}
