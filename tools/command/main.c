#include "command.h"

#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <unistd.h>

/* The store would take the number of a closed descriptor, and messages would then be written into
 * it. The stand-in is opened the wrong way round, so that using it still fails. */
static bool occupy_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        int mode = fd == STDIN_FILENO ? O_WRONLY : O_RDONLY;
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", mode | O_CLOEXEC) != fd)
            return false;
    }
    return true;
}

int main(int argc, char **argv)
{
    /* A limit on file size is then an error like a full disk, not a core dump. */
    if (signal(SIGXFSZ, SIG_IGN) == SIG_ERR || !occupy_standard_descriptors())
        return STATUS_FAILED;
    struct console console = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO};
    return (int)command_run(console, (size_t)argc, (const char *const *)argv);
}
