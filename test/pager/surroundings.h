/* The system as surroundings.c shows it to the library, by standing in for the C library's open,
 * linkat and fstatfs. */
#ifndef TEST_SURROUNDINGS_H
#define TEST_SURROUNDINGS_H

#include "support.h"

extern bool lacks_unnamed_files;

/* The magic number of the file system, as fstatfs gives it. */
extern uint32_t file_system_type;

/* A link is made, and then reported to exist already. */
extern bool repeats_links;

/* Called with each file that open has just created. */
extern void (*after_creating)(const char *path);

#endif
