/* Reads the header of one section of a dump: the lines from VERSION= to HEADER=END. A dump has a
 * section for each bucket, which LMDB and Berkeley DB call a database. */
#ifndef COMMAND_DUMP_HEADER_H
#define COMMAND_DUMP_HEADER_H

#include "lines.h"

struct dump_header {
    bool printable;                /* the data is escaped text, not hex */
    bool from_lmdb;                /* mdb_dump wrote it, which treats backslashes in its own way */
    bool continued;                /* another section must follow: the header has its type twice */
    char name[BOUGH_MAX_NAME + 1]; /* empty if it has none */
};

/* Reads the next header, if there is more than blank lines. Fails for a database that a bucket
 * cannot hold faithfully. */
int dump_header_read(struct lines *lines, struct dump_header *header, bool *found);

#endif
