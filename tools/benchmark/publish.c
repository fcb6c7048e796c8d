#include "publish.h"

#include "failure.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static char *read_page(const char *path)
{
    FILE *file = fopen(path, "r");
    must_succeed(file != NULL, path);
    struct stat status;
    must_succeed(fstat(fileno(file), &status) == 0, path);
    size_t size = (size_t)status.st_size;
    char *text = must_allocate(size + 1, 1);
    if (fread(text, 1, size, file) != size)
        fail("cannot read %s", path);
    fclose(file);
    return text;
}

static const char *next_line(const char *line)
{
    const char *end = line + strcspn(line, "\n");
    return *end ? end + 1 : end;
}

void publish_table(const char *path, const char *title, const char *table)
{
    char heading[128];
    must_format(heading, sizeof heading, "\n## %s\n", title);
    char *page = read_page(path);
    const char *start = strstr(page, heading);
    if (!start)
        fail("%s has no heading \"## %s\"", path, title);
    start += strlen(heading);
    while (*start && *start != '|' && strncmp(start, "## ", 3) != 0)
        start = next_line(start);
    const char *end = start;
    while (*end == '|')
        end = next_line(end);

    char draft[PATH_MAX];
    must_format(draft, sizeof draft, "%s.new", path);
    FILE *file = fopen(draft, "w");
    must_succeed(file != NULL, draft);
    bool blank_before = start[-1] == '\n' && start[-2] == '\n';
    fprintf(file, "%.*s%s%s%s%s", (int)(start - page), page, blank_before ? "" : "\n", table,
            *end == '#' ? "\n" : "", end);
    must_succeed(!ferror(file) && fclose(file) == 0, draft);
    must_succeed(rename(draft, path) == 0, path);
    free(page);
}
