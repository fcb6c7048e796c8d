/* All that a Check test of Bough starts from. A test program is any number of files like this one,
 * linked with support_dep, which brings main():
 *
 *     #include "support.h"
 *
 *     TEST(a_key_outlives_the_handle)
 *     {
 *         bough_db *db = open_store(NULL);
 *         edit(db, NULL, "k=1");
 *         db = reopen_store(db, NULL);
 *         EXPECT_STATE(db, "main", "k=1");
 *         close_store(db);
 *     }
 */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bulk.h"
#include "files.h"
#include "runner.h"
#include "simulated.h"
#include "store.h"
#include "tables.h"

#endif
