/* What must hold for any texts, for the tests and the fuzz target. Each gives NULL, or what is
 * wrong. */
#ifndef TEST_TEXT_PROPERTIES_H
#define TEST_TEXT_PROPERTIES_H

#include "bough.h"

/* The hunks turn one text into the other, and for short texts no fewer lines would. */
const char *diff_fault(bough_slice old_text, bough_slice new_text);

/* The order of the sides does not matter, and an unchanged or equal side yields. */
const char *merge_fault(bough_slice base, bough_slice one, bough_slice other);

#endif
