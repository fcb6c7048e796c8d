/* A point (x, y) stands for x items of `a` and y items of `b` dealt with, and lies on the diagonal
 * x - y. A deletion or insertion leads to the next diagonal; equal items lead along one for free.
 * Two searches start from opposite corners of a box, and each round allows them one more edit.
 * Where they meet is a point on a shortest path, which splits the box into two smaller ones. */
#include "catalog/text/myers.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"

/* A split halves the number of edits, so few boxes ever wait. */
enum { MAX_WAITING = 64 };

struct point {
    int32_t x;
    int32_t y;
};

struct box {
    struct point start;
    struct point end;
};

/* The furthest x that a search has reached on every other diagonal from `low` to `high`. */
struct frontier {
    int32_t *x; /* indexed by diagonal, which may be negative */
    int32_t low;
    int32_t high;
};

struct search {
    const uint32_t *a;
    const uint32_t *b;
    struct box box;
    struct frontier forward;
    struct frontier backward;
    int64_t budget;
};

static struct point slide_forward(struct search *search, struct point at)
{
    const struct point end = search->box.end;
    for (; at.x < end.x && at.y < end.y && search->a[at.x] == search->b[at.y]; search->budget--)
        at = (struct point){at.x + 1, at.y + 1};
    return at;
}

static struct point slide_backward(struct search *search, struct point at)
{
    const struct point start = search->box.start;
    for (; at.x > start.x && at.y > start.y && search->a[at.x - 1] == search->b[at.y - 1];
         search->budget--)
        at = (struct point){at.x - 1, at.y - 1};
    return at;
}

static void frontier_start(struct frontier *frontier, struct point corner)
{
    frontier->low = frontier->high = corner.x - corner.y;
    frontier->x[frontier->low] = corner.x;
}

/* Moves on to the diagonals of the next round. Their outer neighbours get a value that loses every
 * comparison. */
static void frontier_widen(struct frontier *frontier, const struct box *box, int32_t unreached)
{
    frontier->x[frontier->low - 2] = frontier->x[frontier->high + 2] = unreached;
    frontier->low += frontier->low > box->start.x - box->end.y ? -1 : 1;
    frontier->high += frontier->high < box->end.x - box->start.y ? 1 : -1;
}

static bool frontier_has(const struct frontier *frontier, int32_t diagonal)
{
    return diagonal >= frontier->low && diagonal <= frontier->high &&
           (diagonal - frontier->low) % 2 == 0;
}

/* One round of one search. True if it has met the other, at `*middle`. */
static bool advance(struct search *search, bool forward, struct point *middle)
{
    struct frontier *own = forward ? &search->forward : &search->backward;
    const struct frontier *other = forward ? &search->backward : &search->forward;
    frontier_widen(own, &search->box, forward ? -1 : INT32_MAX);
    for (int32_t diagonal = own->high; diagonal >= own->low; diagonal -= 2) {
        const int32_t below = own->x[diagonal - 1];
        const int32_t above = own->x[diagonal + 1];
        const int32_t x =
            below < above ? (forward ? above : below) : (forward ? below + 1 : above - 1);
        const struct point from = {x, x - diagonal};
        *middle = forward ? slide_forward(search, from) : slide_backward(search, from);
        own->x[diagonal] = middle->x;
        if (--search->budget < 0)
            return false;
        if (frontier_has(other, diagonal) &&
            search->forward.x[diagonal] >= search->backward.x[diagonal])
            return true;
    }
    return false;
}

/* False if the box needs no split, since one of its sides is empty, or the budget is spent. */
static bool find_middle(struct search *search, struct point *middle)
{
    const struct box *box = &search->box;
    if (box->start.x == box->end.x || box->start.y == box->end.y)
        return false;
    frontier_start(&search->forward, box->start);
    frontier_start(&search->backward, box->end);
    for (bool forward = true; search->budget >= 0; forward = !forward)
        if (advance(search, forward, middle))
            return true;
    return false;
}

static void mark(const struct sequence *sequence, int32_t first, int32_t end)
{
    ASSERT(first >= 0 && first <= end && end <= sequence->count);
    for (int32_t i = first; i < end; i++)
        sequence->changed[i] = true;
}

int myers_compare(const bough_allocator *allocator, const struct sequence *a,
                  const struct sequence *b, int64_t *budget)
{
    /* Diagonals run from -b->count to a->count, and frontier_widen writes two past either end. */
    const size_t diagonals = (size_t)a->count + (size_t)b->count + 5;
    int32_t *storage = memory_allocate(allocator, 2 * diagonals * sizeof *storage);
    if (!storage)
        return error_no_memory();
    int32_t *zero = storage + b->count + 2;
    struct search search = {a->items, b->items, .forward = {.x = zero},
                            .backward = {.x = zero + diagonals}, .budget = *budget};
    struct box waiting[MAX_WAITING] = {{.end = {a->count, b->count}}};
    for (size_t count = 1; count > 0;) {
        struct box *box = &search.box;
        struct point middle;
        *box = waiting[--count];
        box->start = slide_forward(&search, box->start);
        box->end = slide_backward(&search, box->end);
        if (find_middle(&search, &middle)) {
            ASSERT(count + 2 <= MAX_WAITING);
            waiting[count++] = (struct box){middle, box->end};
            waiting[count++] = (struct box){box->start, middle};
        } else {
            mark(a, box->start.x, box->end.x);
            mark(b, box->start.y, box->end.y);
        }
    }
    *budget = search.budget;
    memory_release(allocator, storage);
    return BOUGH_OK;
}
