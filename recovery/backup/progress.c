#include "recovery/backup/progress.h"

#include "pager/base/bytes.h"

enum { PAGES_PER_REPORT = 256 };

int copy_note_answer(struct copy_progress *progress, int answer)
{
    progress->answer = answer;
    return answer ? BOUGH_CANCELLED : BOUGH_OK;
}

int copy_report_progress(struct copy_progress *progress)
{
    const uint64_t total = max64(progress->done, progress->total);
    return progress->callback
               ? copy_note_answer(progress,
                                  progress->callback(progress->context, progress->done, total))
               : BOUGH_OK;
}

int copy_count_page(struct copy_progress *progress)
{
    return progress->done++ % PAGES_PER_REPORT == 0 ? copy_report_progress(progress) : BOUGH_OK;
}
