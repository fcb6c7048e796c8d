/* Applying a bundle: its commits, then its tags, then its head. */
#ifndef CATALOG_BUNDLE_RECEIVE_H
#define CATALOG_BUNDLE_RECEIVE_H

#include "catalog/worktree.h"

struct receive_request {
    const char *branch; /* a valid name, or NULL for the bundle's */
    bool dry_run;
    bough_read_fn source;
    void *context;
};

/* As bough_receive, beside the transaction's own worktree. `result` starts as zeros. It changes
 * nothing if it fails, or if the result says that there was nothing to do. */
int receive_bundle(struct worktree *own, const struct receive_request *request,
                   bough_receive_result *result);

static inline bool receive_had_effect(const bough_receive_result *result)
{
    return result->created || result->advanced || result->tags_added > 0;
}

#endif
