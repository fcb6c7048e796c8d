#include "recovery/salvage/scene.h"

#include <stdarg.h>
#include <stdio.h>

#include "pager/base/error.h"

int scene_report(struct scene *scene, uint64_t page, struct victims victims, struct key_range keys,
                 const char *format, ...)
{
    char what[ERROR_MESSAGE_BYTES];
    const char *branches[MAX_LISTED + 1];
    size_t count = 0;
    if (!scene->check.on_fault)
        return BOUGH_OK;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    if (victims.branch)
        branches[count++] = victims.branch->text;
    for (size_t i = 0; i < MAX_LISTED; i++)
        if (victims.branches >> i & 1)
            branches[count++] = scene->listed[i].text;
    const bough_fault fault = {.page = page,
                               .what = what,
                               .branches = count > 0 ? branches : NULL,
                               .branch_count = count,
                               .commit = victims.commit,
                               .bucket = victims.bucket,
                               .from = keys.from,
                               .to = keys.to};
    return meter_heed(&scene->meter, scene->check.on_fault(scene->check.context, &fault));
}
