#include "recovery/check/describe_packed.h"

#include "catalog/packed/chain.h"
#include "catalog/packed/runs.h"
#include "recovery/check/packed_row.h"

static bool is_chunk(const struct packed_row *row)
{
    return (row->table == TABLE_UNDO || row->table == TABLE_RUNS) &&
           row->key.size >= PAIR_ROW_BYTES;
}

static bool is_index(const struct packed_row *row)
{
    return row->table == TABLE_INDEXES && row->key.size == SINGLE_ROW_BYTES;
}

/* The contents of one that is inline get lines of their own. */
static void say_size(struct description *out, struct cell cell)
{
    if (cell.kind == CELL_INLINE)
        say(out, "%zu bytes", cell.size);
    else
        say_cell(out, cell);
}

static void say_chunk(struct description *out, const struct packed_row *row)
{
    const bough_slice separator = {(const uint8_t *)row->key.data + PAIR_ROW_BYTES,
                                   row->key.size - PAIR_ROW_BYTES};
    say(out, "%s %" PRIu64 " in chain %" PRIu64,
        row->table == TABLE_UNDO ? "undo of commit" : "run", row->second, row->first);
    if (separator.size > 0)
        say(out, ", from %s", error_quote(separator).text);
    say(out, ": ");
    say_size(out, row->cell);
}

bool say_packed_row(struct description *out, bough_slice key, struct cell cell)
{
    const struct packed_row row = packed_row_of(key, cell);
    struct chain_info chain;
    uint64_t linked;
    if (is_chunk(&row)) {
        say_chunk(out, &row);
    } else if (is_index(&row)) {
        say(out, "index of chain %" PRIu64 ": ", row.first);
        say_size(out, cell);
    } else if (row.table == TABLE_CHAINS && key.size == SINGLE_ROW_BYTES &&
               chain_decode(row.first, cell, &chain)) {
        say(out,
            "chain %" PRIu64 ": last commit %" PRIu64 ", carrier %" PRIu64 ", height %" PRIu64
            ", unindexed weight %" PRIu64,
            chain.id, chain.last, chain.carrier, chain.height, chain.unindexed);
    } else if (row.table == TABLE_MARKS && key.size == PAIR_ROW_BYTES &&
               fields_decode(cell, NULL, &linked, 1)) {
        say(out, "mark of commit %" PRIu64 " in chain %" PRIu64 ": %s undo leads to it", row.second,
            row.first, linked ? "an" : "no");
    } else if (row.table == TABLE_PAYLOADS && key.size == PAYLOAD_KEY_BYTES) {
        say(out, "payload of commit %" PRIu64 " in chain %" PRIu64 ", from byte %" PRIu64 ": ",
            row.second, row.first,
            (uint64_t)load32_big((const uint8_t *)key.data + PAIR_ROW_BYTES) * PAYLOAD_ROW_BYTES);
        say_cell(out, cell);
    }
    return out->size > 0;
}

/* ---- Parts ----------------------------------------------------------------------------------- */

/* These return false if what they are given makes no sense. */
static bool say_bucket_image(struct description *out, bough_slice data)
{
    struct bucket_info info;
    if (bucket_image_decode((struct undo_id){0}, data, &info))
        return false;
    say(out, " was tree %" PRIu32 ", with %" PRIu64 " entries", info.tree.id, info.tree.count);
    return true;
}

static bool say_key_image(struct description *out, bough_slice data)
{
    struct image image;
    if (image_decode((struct undo_id){0}, data, &image))
        return false;
    say(out, " was ");
    if (image.kind == IMAGE_VALUE && !image.apart)
        say(out, "%s (%" PRIu64 " bytes)",
            error_quote((bough_slice){image.bytes, (size_t)image.size}).text, image.size);
    else
        say(out, "%" PRIu64 " bytes", image.value_size);
    if (image.kind == IMAGE_DELTA)
        say(out,
            ", as a delta on %" PRIu64 " with %" PRIu64 " bytes of instructions and %" PRIu64
            " of literals",
            image.base_size, image.instruction_bytes, image.size - image.instruction_bytes);
    if (image.apart)
        say(out, ", at byte %" PRIu64 " of the payload", image.offset);
    return true;
}

static bool say_list_entry(struct description *out, enum table table, bough_slice key,
                           bough_slice data)
{
    struct split_key split;
    uint64_t commit = 0;
    if ((table == TABLE_RUNS && run_key_split(key, &key, &commit)) || full_key_split(key, &split))
        return false;
    say(out, "bucket %s", error_quote(name_slice(&split.bucket)).text);
    if (!split.is_bucket)
        say(out, ", key %s", error_quote(split_key_slice(&split)).text);
    if (table == TABLE_RUNS)
        say(out, ": commit %" PRIu64, commit);
    else if (data.size == 0)
        say(out, " was absent");
    else
        return (split.is_bucket ? say_bucket_image : say_key_image)(out, data);
    return true;
}

static bool put_entries(struct description *out, enum table table, struct input rest)
{
    uint8_t bytes[MAX_LIST_KEY];
    bough_slice key = {bytes, 0};
    while (rest.left > 0) {
        bough_slice data;
        if (!list_decode_entry(&rest, bytes, &key.size, &data) ||
            !say_list_entry(out, table, key, data))
            return false;
        end_line(out, "  changed");
    }
    return true;
}

static bool put_runs(struct description *out, struct input rest)
{
    say(out, "%" PRIu64, input_varint(&rest));
    end_line(out, "  last number");
    while (rest.left > 0 && !rest.failed) {
        const struct index_run run = run_decode(&rest);
        if (rest.failed)
            break;
        if (run.number > 0)
            say(out, "number %" PRIu64, run.number);
        else
            say(out, "one long undo");
        say(out, ", up to commit %" PRIu64 ", %" PRIu64 " entries", run.last, run.count);
        if (run.successor > 0)
            say(out, ", being merged into number %" PRIu64 ", which has %" PRIu64 " so far",
                run.successor, run.merged);
        end_line(out, "  run");
    }
    return !rest.failed;
}

void put_packed_parts(struct description *out, bough_slice key, struct cell cell)
{
    const struct packed_row row = packed_row_of(key, cell);
    const struct input bytes = {cell.data, cell.size, false};
    if (cell.kind != CELL_INLINE || !(is_chunk(&row) || is_index(&row)) ||
        (is_chunk(&row) ? put_entries(out, row.table, bytes) : put_runs(out, bytes)))
        return;
    out->size = 0;
    say(out, "the rest makes no sense, of ");
    say_cell(out, cell);
    end_line(out, "fault");
}
