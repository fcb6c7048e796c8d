/* The temporary name of a new file, where the system has no unnamed files.
 *
 * A draft is locked for as long as its maker has it open. One that nobody has locked was left by a
 * kill or a power cut, and may be removed. Without description locks no draft is ever removed. */
#ifndef PAGER_SYSTEM_DRAFT_H
#define PAGER_SYSTEM_DRAFT_H

#include "pager/system/file.h"

enum { DRAFT_NAME_BYTES = 40 };

/* `path` starts with a directory of this length, and has space for a name after it. Creates a draft
 * there, and completes `path`. Returns 0 or an errno value. */
int draft_create(char *path, size_t directory_size, mode_t mode, int *fd);

/* Removes the abandoned drafts of that directory, as far as it can, but never the file `kept`. */
void draft_remove_abandoned(char *path, size_t directory_size, const struct file *kept);

#endif
