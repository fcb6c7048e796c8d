/* The line of progress, drawn at once and into a pipe. */
#include <unistd.h>

#include "long_task.h"
#include "support.h"

TEST(a_long_task_that_passes_twice_over_a_file_shows_a_share_and_no_size)
{
    static struct call call;
    int ends[2];
    char line[128] = "";
    EXPECT_EQUAL(pipe(ends), 0);
    call.progress = (struct progress){.fd = ends[1], .enabled = true, .label = "backup"};
    OK(long_task_progress(&(struct long_task){&call}, 1500, 2000));
    EXPECT(read(ends[0], line, sizeof line - 1) > 0);
    EXPECT_PART(line, "\rbackup: 75% ");
}
