#include "machine.h"

#include "engine.h"
#include "failure.h"

#include <mntent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

enum { LINE_CAPACITY = 256 };

/* Finds the line "name: value", and returns the value within `line`, or NULL. */
static const char *find_field(const char *path, const char *name, char line[LINE_CAPACITY])
{
    FILE *file = fopen(path, "r");
    if (!file)
        return NULL;
    const char *value = NULL;
    while (!value && fgets(line, LINE_CAPACITY, file)) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, name, strlen(name)) == 0)
            value = line + strlen(name) + strspn(line + strlen(name), ": \t");
    }
    fclose(file);
    return value;
}

uint64_t machine_bytes(const char *path, const char *name)
{
    char line[LINE_CAPACITY];
    const char *value = find_field(path, name, line);
    if (!value)
        fail("%s does not give %s", path, name);
    return strtoull(value, NULL, 10) * 1024;
}

static void print_file_system(FILE *out, const char *directory)
{
    struct stat ours;
    must_succeed(stat(directory, &ours) == 0, directory);
    FILE *mounts = setmntent("/proc/mounts", "r");
    if (!mounts)
        return;
    for (const struct mntent *mount = getmntent(mounts); mount; mount = getmntent(mounts)) {
        struct stat theirs;
        if (stat(mount->mnt_dir, &theirs) == 0 && theirs.st_dev == ours.st_dev) {
            fprintf(out, "| file system | %s |\n", mount->mnt_type);
            break;
        }
    }
    endmntent(mounts);
}

void machine_print(FILE *out, const char *directory)
{
    struct utsname system;
    must_succeed(uname(&system) == 0, "uname");
    char line[LINE_CAPACITY];
    const char *processor = find_field("/proc/cpuinfo", "model name", line);

    fputs("| part | used |\n|---|---|\n", out);
    fprintf(out, "| processor | %s (%s), %ld cores |\n", processor ? processor : "unknown",
            system.machine, sysconf(_SC_NPROCESSORS_ONLN));
    fprintf(out, "| memory | %.0f GiB |\n",
            (double)machine_bytes("/proc/meminfo", "MemTotal") / (double)GIB);
    fprintf(out, "| kernel | %s %.*s |\n", system.sysname, (int)strcspn(system.release, "-"),
            system.release);
    print_file_system(out, directory);
    fprintf(out, "| compiler version | %s |\n", __VERSION__);
    for (engine_id id = 0; id < ENGINE_COUNT; id++) {
        if (engines[id]->version)
            fprintf(out, "| %s | %s |\n", engines[id]->title, engines[id]->version());
    }
}
