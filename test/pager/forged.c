/* Superblocks with a right checksum and wrong contents. */
#include "pager/superblock.h"
#include "support.h"

/* Two branches of one id would be one heir, and free the pages that each other needs. */
TEST_EACH(a_branch_id_that_is_in_use_is_not_given_out_again, 2)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    create_branch(db, "side", NULL);
    OK(bough_close(db));

    uint8_t page[PAGE_BYTES];
    struct superblock superblock;
    read_bytes(STORE, 0, page, sizeof page);
    OK(superblock_decode(page, &superblock));
    superblock.roots.last_branch = _i;
    superblock_encode(&superblock, page);
    write_bytes(STORE, 0, page, sizeof page);
    write_bytes(STORE, PAGE_BYTES, page, sizeof page);

    db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_CORRUPT, bough_branch_create(txn, "twin", NULL));
    EXPECT_MESSAGE("branch id");
    bough_txn_abort(txn);
    EXPECT_STATE(db, "side", "k=1");
    OK(bough_close(db));
}
