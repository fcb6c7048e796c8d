#include "bucket_ids.h"

#include "api/txn.h"
#include "catalog/history/revision.h"

int bucket_id_in(bough_txn *txn, uint64_t commit_id, const char *name, uint32_t *id)
{
    struct revision revision;
    struct revision_reader reader;
    struct bucket_info info;
    int code = txn_read_catalog(txn);
    if (code == BOUGH_OK)
        code = revision_of_commit(&txn->catalog, commit_id, &revision);
    if (code)
        return code;
    code = revision_open(&reader, &txn->catalog, revision);
    if (code == BOUGH_OK)
        code = revision_get_bucket(&reader, slice_of(name), &info);
    revision_close(&reader);
    *id = code == BOUGH_OK ? info.tree.id : 0;
    return code == BOUGH_NOT_FOUND ? BOUGH_OK : code;
}
