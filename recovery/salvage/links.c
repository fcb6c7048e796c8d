#include "recovery/salvage/links.h"

static struct note_key link_key(struct undo_id undo)
{
    return (struct note_key){NOTE_LINK, undo.commit, undo.chain};
}

int link_get(struct salvage *salvage, struct undo_id undo, struct link *link)
{
    return notes_get(&salvage->notes, link_key(undo), link, sizeof *link);
}

int link_next(struct salvage *salvage, struct link *link)
{
    const uint64_t child = link->undo.commit;
    struct note_key key = link_key(link->undo);
    const int rc = notes_step(&salvage->notes, &key, FORWARD, link, sizeof *link);
    return rc || key.first == child ? rc : BOUGH_NOT_FOUND;
}

int link_save(struct salvage *salvage, const struct link *link)
{
    return notes_put(&salvage->notes, link_key(link->undo), link, sizeof *link);
}

static int get_or_make_up(struct salvage *salvage, uint64_t id, struct noted_commit *noted)
{
    const int rc = noted_commit_get(salvage, id, noted);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    *noted = (struct noted_commit){
        .commit = {.id = id, .compact = catalog_packs(&salvage->catalog)}, .made_up = true};
    return BOUGH_OK;
}

/* ---- Snapshots ------------------------------------------------------------------------------- */

struct linker {
    struct salvage *salvage;
    uint64_t last_named;      /* the highest commit that has got a snapshot */
    struct note_key previous; /* in NOTE_IN_CHAIN */
};

static int match_snapshot(void *context, struct note_key key, void *value)
{
    struct linker *linker = context;
    struct salvage *salvage = linker->salvage;
    const uint64_t id = ((const struct noted_snapshot *)value)->snapshot.commit;
    struct noted_commit noted;
    /* In format 1, ids and epochs must rise together. */
    if (id <= (catalog_packs(&salvage->catalog) ? 0 : linker->last_named))
        return BOUGH_OK;
    const int rc = get_or_make_up(salvage, id, &noted);
    if (rc || noted.whole)
        return rc;
    linker->last_named = id;
    noted.whole = true;
    noted.commit.snapshot = key.first;
    noted.commit.kind = COMMIT_WHOLE;
    return noted_commit_save(salvage, &noted);
}

/* An anchor that became a stub would take its packed commits with it. So it keeps a snapshot, with
 * whatever its heirs are known to share with it. */
static int provide_anchor(void *context, struct note_key key, void *value)
{
    struct salvage *salvage = context;
    const struct link *link = value;
    struct noted_commit child;
    struct noted_commit parent;
    struct noted_snapshot made;
    int rc = noted_commit_get(salvage, key.first, &child);
    if (rc || child.whole || child.linked)
        return rc;
    const uint64_t epoch = child.commit.snapshot;
    rc = noted_commit_get(salvage, link->parent, &parent);
    if (rc || parent.whole || epoch <= FIRST_EPOCH || epoch > salvage->damaged.superblock.epoch)
        return rc;
    rc = notes_get(&salvage->notes, note_of(NOTE_SNAPSHOT, epoch), &made, sizeof made);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    made =
        (struct noted_snapshot){.snapshot = {.epoch = epoch, .commit = key.first}, .made_up = true};
    child.whole = true;
    rc = notes_put(&salvage->notes, note_of(NOTE_SNAPSHOT, epoch), &made, sizeof made);
    return rc ? rc : noted_commit_save(salvage, &child);
}

/* ---- Links ----------------------------------------------------------------------------------- */

/* Whether the row names this parent, and no later one that could be in the same chain. */
static int names_as_last(struct salvage *salvage, const struct commit *child, struct link link,
                         bool *names)
{
    const uint64_t *parents = child->parents;
    const bool is_second = parents[0] != link.parent;
    struct noted_commit other;
    *names = child->parent_count > is_second && parents[is_second] == link.parent;
    if (!*names || child->parent_count < 2 || child->chain == link.undo.chain ||
        parents[!is_second] <= link.parent)
        return BOUGH_OK;
    const int rc = noted_commit_get(salvage, parents[!is_second], &other);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && other.made_up))
        *names = !salvage->undos_damaged;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Two commits that seem next to each other in a chain may not be: others between them may have been
 * pruned, or be lost. An undo that led to the wrong commit would give it another's data. */
static int is_sure(struct salvage *salvage, const struct noted_commit *parent,
                   const struct noted_commit *child, struct link link, bool *sure)
{
    if (!child->made_up)
        return names_as_last(salvage, &child->commit, link, sure);
    /* A packed commit has the next undo of its chain. The chain's first may have been pruned. */
    const bool is_packed = parent->commit.kind == COMMIT_PACKED ||
                           (parent->made_up && !parent->whole && !salvage->snapshots_damaged &&
                            link.parent != link.undo.chain);
    *sure = link.parent + 1 == child->commit.id || (is_packed && !salvage->undos_damaged);
    *sure &= child->commit.parent_count < 2;
    return BOUGH_OK;
}

/* A made-up commit is known to be in a chain once an undo of that chain leads to it. Its parent in
 * that chain is then its first. */
static int extend_to_made_up(struct salvage *salvage, struct commit *commit, uint64_t chain)
{
    struct link link;
    const int rc = link_get(salvage, (struct undo_id){chain, commit->id}, &link);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    if (commit->parents[0] != link.parent) {
        commit->parents[1] = commit->parents[0];
        commit->parents[0] = link.parent;
    }
    link.extends = true;
    return link_save(salvage, &link);
}

static int add_link(struct salvage *salvage, struct noted_commit *parent,
                    struct noted_commit *child, struct link link)
{
    uint64_t *last_commit = &salvage->catalog.roots.last_commit;
    int rc =
        parent->made_up ? extend_to_made_up(salvage, &parent->commit, link.undo.chain) : BOUGH_OK;
    parent->linked = true;
    link.extends =
        child->commit.chain == link.undo.chain && child->commit.parents[0] == link.parent;
    *last_commit = max64(*last_commit, child->commit.id);
    if (rc == BOUGH_OK)
        rc = noted_commit_save(salvage, parent);
    if (rc == BOUGH_OK && child->made_up) {
        child->commit.parents[child->commit.parent_count++] = link.parent;
        rc = noted_commit_save(salvage, child);
    }
    return rc ? rc : link_save(salvage, &link);
}

/* For each commit that is known in a chain, or as its carrier, in order. */
static int link_to_previous(void *context, struct note_key key, void *value)
{
    struct linker *linker = context;
    struct salvage *salvage = linker->salvage;
    struct link link = {.undo = {key.first, key.second}};
    struct noted_commit child;
    struct noted_commit parent;
    struct cell chunk;
    bool sure;
    (void)value;
    /* A chain has the id of the commit that it began with. */
    link.parent = linker->previous.first == key.first ? linker->previous.second : key.first;
    linker->previous = key;
    int rc = get_or_make_up(salvage, key.second, &child);
    if (rc == BOUGH_OK && child.commit.chain == key.first && child.commit.parent_count > 0)
        link.parent = child.commit.parents[0];
    if (rc || child.commit.kind == COMMIT_STUB || link.parent >= key.second ||
        key.second == key.first)
        return rc;
    rc = get_or_make_up(salvage, link.parent, &parent);
    if (rc || parent.linked || parent.commit.kind == COMMIT_STUB ||
        (!parent.made_up && parent.commit.chain != key.first))
        return rc;
    rc = is_sure(salvage, &parent, &child, link, &sure);
    if (rc || !sure)
        return rc;
    rc = history_get(notes_rows(&salvage->notes), undo_row(link.undo), &chunk);
    /* Only a packed commit must have had an undo. */
    if (rc == BOUGH_NOT_FOUND && parent.commit.kind != COMMIT_PACKED)
        return BOUGH_OK;
    if (rc == BOUGH_NOT_FOUND)
        rc = notes_put(&salvage->notes, (struct note_key){NOTE_GAP, key.first, key.second}, "", 0);
    return rc ? rc : add_link(salvage, &parent, &child, link);
}

int links_find(struct salvage *salvage)
{
    struct notes *notes = &salvage->notes;
    struct linker linker = {.salvage = salvage};
    struct noted_snapshot snapshot;
    struct link link;
    int rc = notes_visit(notes, NOTE_SNAPSHOT, FORWARD, &snapshot, sizeof snapshot, match_snapshot,
                         &linker);
    if (rc || !catalog_packs(&salvage->catalog))
        return rc;
    rc = notes_visit(notes, NOTE_IN_CHAIN, FORWARD, &link, 0, link_to_previous, &linker);
    return rc ? rc
              : notes_visit(notes, NOTE_LINK, FORWARD, &link, sizeof link, provide_anchor, salvage);
}
