/* scan --csv: writes a table that load --csv reads back the same, whatever bytes it holds. Only on
 * a terminal are control characters escaped. */
#ifndef COMMAND_CSV_SCAN_H
#define COMMAND_CSV_SCAN_H

#include "call.h"

void csv_scan_header(struct output *out, char separator);

/* The entry that the cursor is on. Its value may be of any size. */
int csv_scan_row(struct output *out, char separator, bough_cursor *cursor, bough_slice key);

#endif
