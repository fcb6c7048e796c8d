/* Times as revisions spell them: 2026-03-01T12:00:00Z in full. The seconds may have a fraction, and
 * an offset such as +01:00 or +0100 may stand for the Z. The zone, the seconds or the whole time of
 * day may be left out, which means UTC, 0 and midnight. T and Z may be in lower case, and a space
 * may stand for the T or before the zone. */
#ifndef CATALOG_HISTORY_TIMESTAMP_H
#define CATALOG_HISTORY_TIMESTAMP_H

#include "bough.h"

bool timestamp_parse(const char *text, size_t size, int64_t *time_us);

#endif
