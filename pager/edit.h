/* An edit is the pager's side of a write transaction: the pages that it has made, taken and
 * retired, kept so that all of it can be undone.
 *
 * 1. Only a memory page born in the present epoch may change.
 * 2. A page that no one outside the innermost scope has seen is freed as soon as it is retired.
 * 3. Undoing cannot fail, nor can committing once edit_prepare_commit has succeeded. */
#ifndef PAGER_EDIT_H
#define PAGER_EDIT_H

#include "pager/pager.h"

enum edit_kind {
    EDIT_WRITER,
    EDIT_IN_MEMORY, /* replays another handle's log, and may not touch the file */
    EDIT_PRIVATE    /* a concurrent transaction's: never takes pages or commits */
};

/* The transaction itself, or what follows a savepoint. */
struct scope {
    struct scope *outer;
    uint64_t floor;                    /* the last epoch before it began */
    struct frame_list born;            /* its new memory pages */
    struct frame_stack retired_frames; /* memory pages born before it */
    struct bitset taken;               /* pages of the file */
    struct retired_list retired_pages;
};

struct edit {
    struct pager *pager;
    enum edit_kind kind;
    uint64_t epoch;
    struct scope *scope; /* the innermost */
    struct scope top;
    bool wrote;               /* to the file, so it must commit by a checkpoint */
    size_t born_since_flush;  /* memory pages */
    bool needs_checkpoint;    /* since replaying its record would have another outcome */
    struct extent staged;     /* the pages in the pager's `run`, not yet written */
    struct run_finder finder; /* zeros, except during a flush */
};

/* Starts from the state of `epoch`, which must stay pinned. */
void edit_begin(struct edit *edit, struct pager *pager, enum edit_kind kind, uint64_t epoch);

/* Undoes all that was not committed. */
void edit_end(struct edit *edit);

/* Closes the present epoch: what exists now will not change again. */
int edit_advance(struct edit *edit);

int edit_push_scope(struct edit *edit);

/* Both undo the innermost scope's work. The second also pops it. */
void edit_clear_scope(struct edit *edit);
void edit_undo_scope(struct edit *edit);

/* Pops the scope and keeps its work. After a failure, only an outer scope can be undone. */
int edit_keep_scope(struct edit *edit);

/* A memory page, with the common header filled in. */
int edit_new_page(struct edit *edit, enum page_kind kind, unsigned level, struct frame **frame);

static inline bool edit_may_change(const struct edit *edit, struct ref ref)
{
    return ref_in_memory(ref) && ref_birth(ref) == edit->epoch;
}

/* Says that a page is no longer part of the newest state. It is freed once nobody can see it. */
int edit_retire(struct edit *edit, struct ref ref);
int edit_retire_pages(struct edit *edit, struct extent extent, uint64_t birth);

/* Whether memory is short, and a flush would help. */
bool edit_needs_flush(const struct edit *edit);

/* How many memory pages the state would have, were the edit committed. */
size_t edit_unwritten(const struct edit *edit);

int edit_take_page(struct edit *edit, uint64_t *number);
int edit_take_run(struct edit *edit, struct extent run);

/* Takes a page of the file, and gives a buffer that the caller fills with its bytes before the next
 * call. Adjacent pages are written together, by edit_drain at the latest. */
int edit_stage(struct edit *edit, uint8_t **page, uint64_t *number);
int edit_drain(struct edit *edit);

/* Call once a flush has written a memory page as `frame->ref`. Returns the frame that should cache
 * the written bytes, for cache_adopt: the same one if no reader or savepoint can see it, else a new
 * one, or NULL if memory is short. */
struct frame *edit_replace_frame(struct edit *edit, struct frame *frame);

/* Both need every savepoint's scope popped. The caller gets one reference to the new state, to end
 * with state_drop. */
int edit_prepare_commit(struct edit *edit);
struct state *edit_commit(struct edit *edit, const struct roots *roots);

#endif
