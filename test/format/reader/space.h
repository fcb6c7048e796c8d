/* The free list. */
#ifndef TEST_READER_SPACE_H
#define TEST_READER_SPACE_H

/* Each page must have exactly one use. The trees have been read. */
void account_for_pages(void);

#endif
