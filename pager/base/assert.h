/* Checks of the library's own logic. They are compiled in only with BOUGH_ASSERTIONS, as for the
 * tests. Nothing that a file or a caller can do may trip one: those get errors. */
#ifndef PAGER_BASE_ASSERT_H
#define PAGER_BASE_ASSERT_H

#ifdef BOUGH_ASSERTIONS
#undef NDEBUG
#include <assert.h>
#define ASSERT(condition) assert(condition)
#else
/* The condition is still compiled, so it cannot go stale, but it is never evaluated. */
#define ASSERT(condition) ((void)sizeof(!(condition)))
#endif

#endif
