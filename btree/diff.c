#include "btree/diff.h"

#include "btree/value.h"

int tree_diff_open(struct tree_diff *diff, struct cache *cache)
{
    diff->end = NULL;
    const int before_rc = cursor_open(&diff->before, cache);
    const int after_rc = cursor_open(&diff->after, cache);
    return before_rc ? before_rc : after_rc;
}

void tree_diff_close(struct tree_diff *diff)
{
    cursor_close(&diff->before);
    cursor_close(&diff->after);
}

static int allow_end(int rc)
{
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int step_past_key(struct tree_diff *diff)
{
    const int rc = diff->old_cell ? allow_end(cursor_step(&diff->before, FORWARD)) : BOUGH_OK;
    return rc == BOUGH_OK && diff->new_cell ? allow_end(cursor_step(&diff->after, FORWARD)) : rc;
}

/* Takes the lesser of the two cursors' keys. */
static bool take_key(struct tree_diff *diff)
{
    const struct cursor *before = &diff->before;
    const struct cursor *after = &diff->after;
    int order = before->leaf ? -1 : 1;
    if (before->leaf && after->leaf)
        order = slice_compare(cursor_key(before), cursor_key(after));
    diff->old_cell = before->leaf && order <= 0 ? &before->cell : NULL;
    diff->new_cell = after->leaf && order >= 0 ? &after->cell : NULL;
    diff->key = cursor_key(diff->old_cell ? before : after);
    return (diff->old_cell || diff->new_cell) &&
           (!diff->end || slice_compare(diff->key, *diff->end) < 0);
}

static int find_difference(struct tree_diff *diff)
{
    while (take_key(diff)) {
        if (!diff->old_cell || !diff->new_cell)
            return BOUGH_OK;
        int rc;
        if (ref_equal(cursor_leaf_ref(&diff->before), cursor_leaf_ref(&diff->after))) {
            rc = cursor_skip_shared(&diff->before, &diff->after);
        } else {
            bool equal;
            rc = value_equal(diff->before.view.cache, diff->old_cell, diff->new_cell, &equal);
            if (rc || !equal)
                return rc;
            cursor_skip_equal(&diff->before, &diff->after);
            rc = step_past_key(diff);
        }
        if (rc)
            return rc;
    }
    return BOUGH_NOT_FOUND;
}

int tree_diff_start(struct tree_diff *diff, struct ref before, struct ref after, bough_slice from,
                    bool inclusive)
{
    if (ref_equal(before, after))
        return BOUGH_NOT_FOUND;
    int rc = allow_end(cursor_seek(&diff->before, before, from, FORWARD, inclusive));
    if (rc == BOUGH_OK)
        rc = allow_end(cursor_seek(&diff->after, after, from, FORWARD, inclusive));
    return rc ? rc : find_difference(diff);
}

int tree_diff_next(struct tree_diff *diff)
{
    const int rc = step_past_key(diff);
    return rc ? rc : find_difference(diff);
}
