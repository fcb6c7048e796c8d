#include "chains.h"

#include "../reader.h"
#include "commits.h"
#include "history.h"
#include "image.h"
#include "runs.h"
#include "undos.h"

enum { MAX_HEIGHT = 32 };

struct chain {
    uint64_t id, last, carrier, height, unindexed_weight;
};

static struct chain chain_get(uint64_t id)
{
    span row = map_get(&image.history, history_key('N', id))->data;
    struct chain chain = {.id = id};
    chain.last = span_varint(&row);
    chain.carrier = span_varint(&row);
    chain.height = span_varint(&row);
    chain.unindexed_weight = span_varint(&row);
    NEED(!row.size && chain.height <= MAX_HEIGHT);
    return chain;
}

/* The commit that undo (chain, `from`) leads to. */
static struct commit *destination(const struct chain *chain, const struct commit *from)
{
    NEED(!from->stub && from->parent_count);
    if (from->chain == chain->id)
        return commit_get(from->parents[0]);
    NEED(from->id == chain->carrier);
    NEED(from->parents[0] == chain->last || from->parents[1] == chain->last);
    return commit_get(chain->last);
}

/* The commit of the chain's first undo with a higher id than `member`, or NULL. */
static const struct commit *next_undo(const struct commit *member)
{
    size_t i = map_position(&image.history, history_pair('P', member->chain, member->id + 1));
    if (i == image.history.count ||
        !span_starts(image.history.rows[i].key, history_key('P', member->chain)))
        return NULL;
    return commit_get(history_number(&image.history.rows[i], 1));
}

static void need_same(struct map a, struct map b)
{
    NEED(a.count == b.count);
    for (size_t i = 0; i < a.count; i++) {
        NEED(!span_compare(a.rows[i].key, b.rows[i].key) && a.rows[i].id == b.rows[i].id);
        if (a.rows[i].nested)
            need_same(a.rows[i].inner, b.rows[i].inner);
        else
            NEED(!span_compare(a.rows[i].data, b.rows[i].data));
    }
}

/* All later commits have their data. */
static void unpack_member(struct commit *member)
{
    const struct chain chain = chain_get(member->chain);
    const struct commit *from = next_undo(member);
    const bool led_to = from && destination(&chain, from) == member;
    const struct row *mark = map_find(&image.history, history_pair('W', chain.id, member->id));
    NEED(member->id >= chain.id && member->id <= chain.last);
    NEED(!mark == (member->packed || member->id == chain.last));
    NEED(!mark || (mark->data.size == 8 && span_field(mark->data, 0) == led_to));
    if (mark)
        reader_tally.marks |= 1u << led_to;
    if (member->packed) {
        NEED(led_to);
        member->buckets = apply_undo(chain.id, from->id, from->buckets);
        reader_tally.packed_commits++;
    } else if (led_to) {
        need_same(member->buckets, apply_undo(chain.id, from->id, from->buckets));
    }
}

static void check_chain(const struct chain *chain)
{
    const struct commit *last = commit_get(chain->last);
    NEED(last->chain == chain->id && last->packed == (chain->carrier != 0));
    if (chain->carrier) {
        const struct commit *carrier = commit_get(chain->carrier);
        NEED(!carrier->chain || chain_get(carrier->chain).height > chain->height);
        reader_tally.carriers |= 1u << carrier->packed;
    }
    struct map undos = history_rows(history_key('P', chain->id));
    for (size_t i = 0; i < undos.count; i++)
        NEED(destination(chain, commit_get(history_number(&undos.rows[i], 1)))->chain == chain->id);
    check_runs(chain->id, chain->unindexed_weight);
}

/* No row outlives its chain, no payload its undo, and no mark its commit. */
static void check_no_stray_rows(void)
{
    for (const char *letter = "INPQRVW"; *letter; letter++) {
        struct map table = history_table(*letter);
        NEED(image.format == 2 || !table.count);
        for (size_t i = 0; *letter != 'V' && i < table.count; i++) {
            const struct row *row = &table.rows[i];
            const uint64_t chain = chain_get(history_number(row, 0)).id;
            if (*letter == 'Q')
                map_get(&image.history, history_pair('P', chain, history_number(row, 1)));
            if (*letter == 'W')
                NEED(commit_get(history_number(row, 1))->chain == chain);
        }
    }
}

void unpack_commits(void)
{
    struct map commits = history_table('C'), chains = history_table('N');
    for (size_t i = commits.count; i-- > 0;) {
        struct commit *commit = commits.rows[i].commit;
        NEED(commit->chain || !commit->packed);
        if (commit->chain)
            unpack_member(commit);
    }
    for (size_t i = 0; i < chains.count; i++) {
        const struct chain chain = chain_get(history_number(&chains.rows[i], 0));
        check_chain(&chain);
    }
    check_no_stray_rows();
}
