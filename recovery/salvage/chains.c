#include "recovery/salvage/chains.h"

#include "catalog/packed/chain.h"
#include "catalog/packed/undo_writer.h"
#include "recovery/salvage/image_value.h"
#include "recovery/salvage/undo_apply.h"

static int add_entry(struct undo_writer *writer, struct image_value *value, struct undo_id old,
                     bough_slice note)
{
    struct split_key split;
    bough_slice key;
    bough_slice data;
    undo_entry_split(note, &key, &data);
    int rc = full_key_split(key, &split);
    if (rc || split.is_bucket || data.size == 0)
        return rc ? rc
                  : undo_add_copy(writer, key, NULL,
                                  (struct cell){CELL_INLINE, data.size, data.data});
    rc = image_decode(old, data, &value->image);
    return rc ? rc : undo_add_copy(writer, key, &value->image, image_value_bytes(value));
}

static int add_entries(struct salvage *salvage, struct undo_writer *writer, const struct link *link)
{
    struct image_value value = {0};
    struct note_key key = note_of(NOTE_UNDO_ENTRY, link->parent);
    bough_slice note;
    int rc = BOUGH_OK;
    image_value_open(&value, &salvage->notes);
    while (rc == BOUGH_OK && (rc = notes_step_bytes(&salvage->notes, &key, &note)) == BOUGH_OK)
        rc = add_entry(writer, &value, link->undo, note);
    image_value_close(&value);
    if (rc == BOUGH_TOO_BIG)
        return error_static(BOUGH_FULL, "there is no room for the packed history");
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Gives the parent's chain, which the caller must save. */
static int add_undo(struct salvage *salvage, const struct link *link, struct chain_info *chain)
{
    struct catalog *catalog = &salvage->catalog;
    struct undo_writer *writer;
    struct commit parent;
    int rc = commit_load(catalog, link->parent, &parent);
    if (rc == BOUGH_OK)
        rc = chain_load(catalog, parent.chain, chain);
    if (rc == BOUGH_OK && parent.kind == COMMIT_WHOLE)
        rc = chain_put_mark(catalog, chain->id, (struct chain_mark){parent.id, true});
    if (rc == BOUGH_OK)
        rc = undo_writer_open(catalog, (struct undo_id){chain->id, link->undo.commit}, UINT64_MAX,
                              &writer);
    return rc ? rc : undo_writer_end(writer, &chain->unindexed, add_entries(salvage, writer, link));
}

int chains_add_commit(struct salvage *salvage, struct noted_commit *noted)
{
    struct commit *commit = &noted->commit;
    struct link link = {.undo = {.commit = commit->id}};
    struct chain_info own = {.id = commit->id};
    bool in_chain = noted->reached && noted->linked;
    uint64_t height = 0;
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && (rc = link_next(salvage, &link)) == BOUGH_OK) {
        struct chain_info carried;
        if (!link.kept)
            continue;
        in_chain = true;
        rc = add_undo(salvage, &link, link.extends ? &own : &carried);
        if (rc || link.extends)
            continue;
        carried.carrier = commit->id;
        height = max64(height, carried.height + 1);
        rc = chain_save(&salvage->catalog, &carried);
    }
    commit->chain = in_chain ? own.id : 0;
    commit->compact |= in_chain;
    if (rc != BOUGH_NOT_FOUND || !in_chain)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    own.last = commit->id;
    own.height = max64(own.height, height);
    return chain_save(&salvage->catalog, &own);
}
