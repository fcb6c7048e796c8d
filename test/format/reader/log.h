/* The blocks and fragments of the log. */
#ifndef TEST_READER_LOG_H
#define TEST_READER_LOG_H

/* Replays each whole record. */
void replay_log(void);

#endif
