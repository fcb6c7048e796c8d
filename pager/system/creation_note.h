/* Proof that a file is a store in the making, where its contents can prove nothing.
 *
 * On FAT a power cut can keep a file's new length and lose the zeros that were to fill it. The file
 * then shows whatever its clusters held before. So while a store NAME is created there, an empty
 * file ".bough-creating-NAME" lies beside it. That note is durable before the store's file grows,
 * and durably gone before the store is used. On other file systems these calls do nothing. */
#ifndef PAGER_SYSTEM_CREATION_NOTE_H
#define PAGER_SYSTEM_CREATION_NOTE_H

#include "pager/system/device.h"

bool creation_note_exists(const struct device *device);

/* Where the note cannot be made, as for a name that is too long, the creation goes without. Only a
 * failed sync is an error. */
int creation_note_add(const struct device *device);
int creation_note_remove(const struct device *device);

#endif
