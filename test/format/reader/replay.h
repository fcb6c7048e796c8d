/* The operations in a record of the log. */
#ifndef TEST_READER_REPLAY_H
#define TEST_READER_REPLAY_H

#include "span.h"

void replay_record(span record);

#endif
