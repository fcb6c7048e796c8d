/* Conflicts that the user settles by hand, with --settle. Each line of that option is one decision,
 * in the words of a batch, and each must meet its conflict, or the merge changes nothing. */
#ifndef COMMAND_DECISIONS_H
#define COMMAND_DECISIONS_H

#include "call.h"

struct decisions {
    struct decision *items;
    size_t count;
    size_t capacity;
};

/* Reads the files that they name too. They must be freed whatever this returns. */
int decisions_parse(struct call *call, struct decisions *decisions);
void decisions_free(struct decisions *decisions);

/* Sets `*result` and gives true if there is a decision for this conflict. */
bool decisions_settle(struct decisions *decisions, const bough_conflict *conflict,
                      const bough_slice **result);

/* Fails the call if a decision met no conflict. */
int decisions_check_used(struct call *call, const struct decisions *decisions);

#endif
