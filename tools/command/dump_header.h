/* The header of one section of a dump: the lines from VERSION= to HEADER=END. */
#ifndef COMMAND_DUMP_HEADER_H
#define COMMAND_DUMP_HEADER_H

#include "lines.h"

struct section {
    bool printable;
    bool from_lmdb;
    bool continued;                /* another section must follow: the header has its type twice */
    char name[BOUGH_MAX_NAME + 1]; /* empty if it has none */
};

/* Reads the next header, if there is more than blank lines. Fails for a database that a bucket
 * cannot hold faithfully. */
int section_read_header(struct lines *lines, struct section *section, bool *found);

#endif
