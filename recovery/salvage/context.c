#include "recovery/salvage/context.h"

#include <stdarg.h>
#include <stdio.h>

#include "pager/base/assert.h"
#include "pager/base/error.h"

int report_loss_at(struct salvage *salvage, uint64_t page, struct affected affected,
                   struct key_range keys, const char *format, ...)
{
    ASSERT(salvage->listed_count == MAX_LISTED || affected.branches >> salvage->listed_count == 0);
    char what[ERROR_MESSAGE_BYTES];
    const char *branches[MAX_LISTED + 1];
    size_t count = 0;
    salvage->losses++;
    if (!salvage->check.on_fault)
        return BOUGH_OK;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    if (affected.branch)
        branches[count++] = affected.branch->text;
    for (size_t i = 0; i < MAX_LISTED; i++)
        if (affected.branches >> i & 1)
            branches[count++] = salvage->listed[i].text;
    const bough_fault fault = {.page = page,
                               .what = what,
                               .branches = count > 0 ? branches : NULL,
                               .branch_count = count,
                               .commit = affected.commit,
                               .bucket = affected.bucket,
                               .from = keys.from,
                               .to = keys.to};
    return copy_note_answer(&salvage->progress,
                            salvage->check.on_fault(salvage->check.context, &fault));
}
