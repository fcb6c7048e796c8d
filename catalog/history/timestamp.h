/* Times as revisions spell them: 2026-03-01T12:00:00Z. The seconds may have a fraction, and an
 * offset such as +01:00 may stand for the Z. */
#ifndef CATALOG_HISTORY_TIMESTAMP_H
#define CATALOG_HISTORY_TIMESTAMP_H

#include "bough.h"

bool timestamp_parse(const char *text, size_t size, int64_t *time_us);

#endif
