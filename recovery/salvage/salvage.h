/* Salvage: a new store is written by the ordinary write path, in one transaction, from whatever of
 * a damaged one can be read. No page or count of the old store is taken over, so the new one is
 * sound whatever the old one held. */
#ifndef RECOVERY_SALVAGE_SALVAGE_H
#define RECOVERY_SALVAGE_SALVAGE_H

#include "bough.h"

/* As bough_salvage. `options` is complete. */
int salvage_store(const char *path, const char *new_path, const bough_options *options,
                  const bough_check_options *check);

#endif
