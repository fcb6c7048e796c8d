/* Chains: which undo leads to which commit. */
#ifndef TEST_READER_CHAINS_H
#define TEST_READER_CHAINS_H

/* Gives each packed commit its data, and checks every chain. The commits have been read. */
void unpack_commits(void);

#endif
