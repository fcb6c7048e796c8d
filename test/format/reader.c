#include "reader.h"

#include <setjmp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "lines.h"
#include "primitives.h"

enum { PAGE = 4096, REF = 16, ROOM = 4080, FANOUT = 255, MAX_KEY = 1024, MAX_CELL = 2000 };
enum { NODE = 1, OVERFLOW = 2, FREE_LIST = 3 };
enum { INLINE, SPILLED, NESTED };
enum { NAMES = 1, HISTORY = 2, DIRECTORY = 3 };
enum { UNSEEN, IN_TREE, IN_LIST, IN_LOG, UNUSED };

struct reader_tally reader_tally;

static jmp_buf escape;
static const char *broken;
static void **allocations;

#define NEED(fact) ((fact) ? (void)0 : give_up("it is not so that " #fact))

static _Noreturn void give_up(const char *why)
{
    broken = why;
    longjmp(escape, 1);
}

/* ---- Bytes and numbers ----------------------------------------------------------------------- */

typedef struct {
    const uint8_t *at;
    size_t size;
} span;

static void *allocate(size_t size)
{
    void **block = calloc(1, size + 16);
    NEED(block);
    *block = allocations;
    allocations = block;
    return (char *)block + 16;
}

static span join(span a, span b)
{
    uint8_t *both = allocate(a.size + b.size);
    if (a.size)
        memcpy(both, a.at, a.size);
    if (b.size)
        memcpy(both + a.size, b.at, b.size);
    return (span){both, a.size + b.size};
}

static int compare(span a, span b)
{
    size_t common = a.size < b.size ? a.size : b.size;
    int order = common ? memcmp(a.at, b.at, common) : 0;
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

static span take(span *from, uint64_t size)
{
    NEED(size <= from->size);
    span part = {from->at, size};
    from->at += size;
    from->size -= size;
    return part;
}

static uint64_t field(span record, size_t offset)
{
    NEED(offset + 8 <= record.size);
    return little(record.at + offset, 8);
}

static uint64_t varint(span *from)
{
    uint64_t number = 0;
    for (int shift = 0;; shift += 7) {
        NEED(shift < 70);
        uint8_t byte = *take(from, 1).at;
        number |= (uint64_t)(byte & 127) << shift;
        if (byte < 128)
            return number;
    }
}

static span string(span *from)
{
    return take(from, varint(from));
}

static bool zeros(const uint8_t *at, size_t size)
{
    while (size && !at[size - 1])
        size--;
    return !size;
}

/* ---- Sorted maps, which stand for every kind of tree ----------------------------------------- */

struct map {
    struct row *rows;
    size_t count, room;
};

struct row {
    span key, data; /* of an overflow cell, the data is the value */
    bool nested;
    struct map inner; /* the buckets of a branch or commit, or the keys of a bucket */
    uint64_t head;    /* the commit of a branch or tag */
    int64_t time;     /* of a commit, or a branch's creation */
};

static size_t position(const struct map *map, span key)
{
    size_t low = 0, high = map->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (compare(map->rows[middle].key, key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct row *find(const struct map *map, span key)
{
    size_t i = position(map, key);
    return i < map->count && !compare(map->rows[i].key, key) ? &map->rows[i] : NULL;
}

static struct row *get(const struct map *map, span key)
{
    struct row *row = find(map, key);
    NEED(row);
    return row;
}

static void add(struct map *map, struct row row)
{
    NEED(!find(map, row.key));
    if (map->count == map->room) {
        map->room = 2 * map->room + 4;
        struct row *rows = allocate(map->room * sizeof(struct row));
        if (map->count)
            memcpy(rows, map->rows, map->count * sizeof(struct row));
        map->rows = rows;
    }
    size_t i = position(map, row.key);
    memmove(map->rows + i + 1, map->rows + i, (map->count++ - i) * sizeof(struct row));
    map->rows[i] = row;
}

static void cut(struct map *map, size_t from, size_t to)
{
    if (from >= to)
        return;
    memmove(map->rows + from, map->rows + to, (map->count - to) * sizeof(struct row));
    map->count -= to - from;
}

static struct row extract(struct map *map, span key)
{
    struct row row = *get(map, key);
    size_t i = position(map, key);
    cut(map, i, i + 1);
    return row;
}

static struct map copy(struct map map)
{
    struct map twin = {allocate(map.count * sizeof(struct row)), map.count, map.count};
    for (size_t i = 0; i < map.count; i++) {
        twin.rows[i] = map.rows[i];
        if (map.rows[i].nested)
            twin.rows[i].inner = copy(map.rows[i].inner);
    }
    return twin;
}

/* ---- Pages ----------------------------------------------------------------------------------- */

static span file;
static const uint8_t *super;
static uint64_t page_count, epoch, last_commit;
static uint8_t *uses; /* of each page */
static struct map names, history;

static uint64_t number_of(const uint8_t *ref)
{
    return little(ref + 4, 5);
}

static const uint8_t *page_at(uint64_t number)
{
    NEED(number < file.size / PAGE);
    return file.at + number * PAGE;
}

/* Returns whether the page has been met before, as only one that versions share may be. */
static bool claim(uint64_t number, int use)
{
    NEED(number >= 2 && number < page_count);
    bool again = uses[number] != UNSEEN;
    NEED(!again || (use == IN_TREE && uses[number] == IN_TREE));
    uses[number] = use;
    return again;
}

static uint64_t birth_of(const uint8_t *page)
{
    return little(page + 8, 8);
}

static const uint8_t *follow(const uint8_t *ref, int kind, uint64_t holder_birth)
{
    bool verified = claim(number_of(ref), kind == FREE_LIST ? IN_LIST : IN_TREE);
    const uint8_t *page = page_at(number_of(ref));
    NEED(verified || little(page, 4) == castagnoli(0, page + 4, PAGE - 4));
    NEED(little(page, 4) == little(ref, 4));
    NEED(birth_of(page) == little(ref + 10, 6) && birth_of(page) <= holder_birth);
    NEED(page[4] == kind);
    NEED(ref[9] == ((kind == OVERFLOW && !page[5]) || (kind == NODE && !little(page + 26, 2))));
    return page;
}

static bool valid_superblock(const uint8_t *page)
{
    if (memcmp(page, "\211Bough\r\n", 8) != 0 ||
        little(page + 8, 4) != castagnoli(0, page + 12, PAGE - 12))
        return false;
    NEED(little(page + 12, 4) == 1 && little(page + 20, 4) == 0);
    uint64_t count = little(page + 48, 8);
    return count >= 2 && number_of(page + 56) < count && number_of(page + 104) < count &&
           number_of(page + 120) < count && little(page + 80, 8) + little(page + 88, 8) <= count;
}

static void choose_superblock(void)
{
    super = NULL;
    epoch = 0;
    for (uint64_t i = 0; i < 2; i++)
        if (valid_superblock(page_at(i)) && little(page_at(i) + 40, 8) > epoch) {
            super = page_at(i);
            epoch = little(super + 40, 8);
        }
    NEED(super && zeros(super + 176, PAGE - 176));
    page_count = little(super + 48, 8);
    last_commit = little(super + 136, 8);
    NEED(page_count <= file.size / PAGE);
    uses = allocate(page_count);
}

/* ---- Trees ----------------------------------------------------------------------------------- */

/* Fills the next part of a value, of which `left` is still to come. */
static void read_overflow(const uint8_t *ref, int level, uint64_t birth, span *left)
{
    const uint8_t *page = follow(ref, OVERFLOW, birth);
    size_t count = little(page + 6, 2), used = level ? count * REF : count;
    NEED(page[5] == level && count && used <= ROOM && zeros(page + 16 + used, ROOM - used));
    reader_tally.overflow_levels |= 1u << level;
    if (!level)
        memcpy((uint8_t *)take(left, count).at, page + 16, count);
    for (size_t i = 0; level && i < count; i++)
        read_overflow(page + 16 + i * REF, level - 1, birth_of(page), left);
    NEED(used == ROOM || !left->size);
}

static span read_value(span data, uint64_t birth)
{
    NEED(data.size % REF == 8);
    uint64_t size = field(data, data.size - 8), pages = (size + ROOM - 1) / ROOM;
    NEED(size <= file.size && data.size / REF == (pages <= 3 ? pages : 1));
    int level = 0;
    for (uint64_t reach = 1; pages > 3 && reach < pages; reach *= FANOUT)
        level++;
    span value = {allocate(size), size}, left = value;
    for (size_t i = 0; i < data.size / REF; i++)
        read_overflow(data.at + i * REF, level, birth, &left);
    NEED(!left.size);
    return value;
}

static size_t cell_size(span *cell)
{
    size_t first = *take(cell, 1).at;
    if (first < 128)
        return first;
    size_t size = (first - 128) << 8 | *take(cell, 1).at;
    NEED(size >= 128);
    return size;
}

static span read_key(span prefix, const uint8_t *head, size_t suffix, span *cell)
{
    uint8_t first[4] = {head[3], head[2], head[1], head[0]};
    size_t in_head = suffix < 4 ? suffix : 4;
    NEED(zeros(first + in_head, 4 - in_head) && prefix.size + suffix <= MAX_KEY);
    return join(join(prefix, (span){first, in_head}), take(cell, suffix - in_head));
}

static struct map read_tree(const uint8_t *ref, uint32_t tree, uint64_t birth);

static struct row read_leaf_cell(const uint8_t *page, const uint8_t *head, span *cell)
{
    uint32_t tree = (uint32_t)little(page + 16, 4);
    size_t suffix = cell_size(cell), size = cell_size(cell), kind = size / 4096;
    struct row row = {.nested = kind == NESTED};
    row.key = read_key((span){page + 28, little(page + 20, 2)}, head, suffix, cell);
    row.data = take(cell, size % 4096);
    NEED(kind <= NESTED && row.key.size + row.data.size <= MAX_CELL);
    NEED(kind == INLINE || little(page + 26, 2) == 1);
    NEED(tree == DIRECTORY ? row.nested : tree < DIRECTORY || !row.nested);
    if (kind == SPILLED) {
        row.data = read_value(row.data, birth_of(page));
        NEED(row.key.size + row.data.size > MAX_CELL);
    } else if (tree == DIRECTORY) {
        NEED(row.data.size == 40 && field(row.data, 24) >= 16);
        row.inner = read_tree(row.data.at, (uint32_t)field(row.data, 24), birth_of(page));
        NEED(row.inner.count == field(row.data, 16));
    } else if (row.nested) {
        NEED(row.data.size == (tree == NAMES ? 88 : 32));
        row.inner = read_tree(row.data.at, DIRECTORY, birth_of(page));
    }
    return row;
}

/* Appends the node's rows. `level` is negative for a root, which may have any. */
static void read_node(const uint8_t *ref, uint32_t tree, int level, uint64_t birth, struct map *map)
{
    const uint8_t *page = follow(ref, NODE, birth);
    size_t count = little(page + 6, 2), heap = little(page + 22, 2), used = 0;
    span prefix = {page + 28, little(page + 20, 2)};
    size_t heads = 28 + (prefix.size + 3) / 4 * 4, offsets = heads + 4 * count;
    NEED(level < 0 ? page[5] < 32 : page[5] == level);
    NEED(little(page + 16, 4) == tree && count >= (page[5] ? 2u : 1u));
    NEED(offsets + 2 * count <= heap && heap <= PAGE);
    NEED(zeros(page + offsets + 2 * count, heap - offsets - 2 * count));
    reader_tally.node_levels |= 1u << page[5];
    for (size_t i = 0; i < count; i++) {
        size_t offset = little(page + offsets + 2 * i, 2), before = map->count;
        NEED(offset >= heap && offset < PAGE);
        span cell = {page + offset, PAGE - offset};
        if (page[5]) {
            const uint8_t *child = take(&cell, REF).at;
            size_t suffix = cell_size(&cell);
            span key = read_key(prefix, page + heads + 4 * i, suffix, &cell);
            NEED(little(page + 26, 2) == 1 && (i || !suffix));
            read_node(child, tree, page[5] - 1, birth_of(page), map);
            NEED(!i || position(map, key) == before);
        } else {
            struct row row = read_leaf_cell(page, page + heads + 4 * i, &cell);
            NEED(position(map, row.key) == before);
            add(map, row);
        }
        used += PAGE - offset - cell.size;
    }
    NEED(used + little(page + 24, 2) == PAGE - heap);
}

static struct map read_tree(const uint8_t *ref, uint32_t tree, uint64_t birth)
{
    struct map map = {0};
    if (!zeros(ref, REF))
        read_node(ref, tree, -1, birth, &map);
    return map;
}

/* ---- The catalog ----------------------------------------------------------------------------- */

static span history_key(char letter, uint64_t number)
{
    uint8_t *key = allocate(9);
    key[0] = letter;
    for (int i = 0; i < 8; i++)
        key[8 - i] = number >> 8 * i;
    return (span){key, 9};
}

static struct row *row_of(char letter, uint64_t number)
{
    return get(&history, history_key(letter, number));
}

static void read_catalog(void)
{
    names = read_tree(super + 104, NAMES, epoch);
    history = read_tree(super + 120, HISTORY, epoch);
    for (size_t i = 1; i < names.count; i++) {
        struct row *name = &names.rows[i];
        name->head = field(name->data, name->nested ? 32 : 0);
        if (name->nested)
            name->time = (int64_t)field(name->data, 48);
    }
    for (size_t i = 0; i < history.count; i++) {
        struct row *row = &history.rows[i];
        if (row->key.at[0] != 'C')
            continue;
        row->time = (int64_t)field(row->data, 16);
        if (!(field(row->data, 72) & 1))
            row->inner = row_of('S', field(row->data, 32))->inner;
    }
    if (!names.count) {
        span name = {(const uint8_t *)"main", 4};
        add(&names, (struct row){.data = name});
        add(&names,
            (struct row){.key = name, .nested = true, .time = (int64_t)little(super + 168, 8)});
    }
}

/* ---- Space ----------------------------------------------------------------------------------- */

static void account_for_pages(void)
{
    bool *decided = allocate(page_count);
    uint64_t unused = 0;
    for (uint64_t i = 0; i < little(super + 88, 8); i++)
        claim(little(super + 80, 8) + i, IN_LOG);
    uint64_t birth = epoch;
    for (const uint8_t *ref = super + 56; !zeros(ref, REF);) {
        const uint8_t *page = follow(ref, FREE_LIST, birth);
        span rest = {page + 32, PAGE - 32}, groups = take(&rest, little(page + 6, 2));
        NEED(!page[5] && zeros(rest.at, rest.size));
        while (groups.size) {
            uint64_t change = varint(&groups), end = 0;
            NEED(change >= 1 && change <= 3);
            reader_tally.changes |= 1u << change;
            if (change == 3) {
                uint64_t born = varint(&groups), retired = varint(&groups);
                NEED(born < retired);
            }
            for (uint64_t size; (size = varint(&groups));) {
                uint64_t first = end + varint(&groups);
                end = first + size;
                for (uint64_t n = first; n < end && n < page_count; n++) {
                    if (!decided[n] && change != 1) {
                        claim(n, UNUSED);
                        unused++;
                    }
                    decided[n] = true;
                }
            }
        }
        ref = page + 16;
        birth = birth_of(page);
    }
    NEED(unused == little(super + 72, 8));
    for (uint64_t n = 2; n < page_count; n++)
        NEED(uses[n] != UNSEEN);
}

/* ---- The log --------------------------------------------------------------------------------- */

static void replay_commit(struct row *branch, span *record)
{
    const int64_t year_2001 = INT64_C(978307200000000);
    span uid = string(record), message = string(record);
    int64_t time = (int64_t)varint(record);
    NEED(uid.size == 16);
    if (branch->head) {
        int64_t parent = row_of('C', branch->head)->time;
        if (time < parent && (time < year_2001 || time < branch->time))
            time = parent;
    }
    branch->head = ++last_commit;
    add(&history, (struct row){.key = history_key('C', last_commit),
                               .data = uid,
                               .inner = copy(branch->inner),
                               .time = time});
    if (message.size)
        add(&history, (struct row){.key = history_key('M', last_commit), .data = message});
}

static void replay_on_names(uint64_t kind, span *record)
{
    struct row row = {.key = string(record), .nested = kind <= 11};
    if (kind == 10) {
        span source = string(record);
        row.head = varint(record);
        row.time = (int64_t)varint(record);
        if (source.size) {
            row.head = get(&names, source)->head;
            row.inner = copy(get(&names, source)->inner);
        } else if (row.head) {
            row.inner = copy(row_of('C', row.head)->inner);
        }
        add(&names, row);
    } else if (kind == 12) {
        row.head = varint(record);
        add(&names, row);
    } else {
        NEED(extract(&names, row.key).nested == row.nested);
    }
}

static void replay_on_keys(uint64_t kind, struct map *keys, span *record)
{
    span key = string(record);
    if (kind == 3) {
        if (!find(keys, key))
            add(keys, (struct row){.key = key});
        get(keys, key)->data = string(record);
    } else if (kind == 4) {
        extract(keys, key);
    } else {
        cut(keys, position(keys, key), kind == 5 ? position(keys, string(record)) : keys->count);
    }
}

static void replay(span record)
{
    uint64_t ended = little(take(&record, 8).at, 8);
    NEED(ended > epoch);
    epoch = ended;
    span branch_name = string(&record), bucket = {0};
    while (record.size) {
        uint64_t kind = varint(&record);
        NEED(kind >= 1 && kind <= 13);
        reader_tally.operations |= 1u << kind;
        struct row *branch = get(&names, branch_name);
        struct map *buckets = &branch->inner;
        NEED(branch->nested);
        if (kind == 1) {
            bucket = string(&record);
        } else if (kind == 2) {
            NEED(bucket.size);
            if (!find(buckets, bucket))
                add(buckets, (struct row){.key = bucket, .nested = true});
        } else if (kind <= 6) {
            replay_on_keys(kind, &get(buckets, bucket)->inner, &record);
        } else if (kind == 7) {
            extract(buckets, string(&record));
        } else if (kind == 8) {
            struct row row = extract(buckets, string(&record));
            row.key = string(&record);
            add(buckets, row);
        } else if (kind == 9) {
            replay_commit(branch, &record);
        } else {
            replay_on_names(kind, &record);
        }
    }
}

/* The fragment at that place, or NULL if there is no valid one. */
static const uint8_t *fragment_at(uint64_t index, size_t offset)
{
    if (index >= little(super + 88, 8) || offset + 16 > PAGE)
        return NULL;
    const uint8_t *block = page_at(little(super + 80, 8) + index), *fragment = block + offset;
    size_t size = little(fragment + 12, 2);
    bool valid =
        !memcmp(block, "\211Log", 4) && little(block + 4, 4) == index &&
        !memcmp(block + 8, super + 96, 8) && !memcmp(block + 16, super + 40, 8) && size &&
        offset + 16 + size <= PAGE &&
        little(fragment, 4) == castagnoli(castagnoli(0, block, 24), fragment + 4, 12 + size);
    return valid ? fragment : NULL;
}

static void replay_log(void)
{
    uint64_t index = 0, link = 0, fragments = 0, whole = 0, last_block = 0;
    size_t offset = 24;
    span record = {0};
    for (;;) {
        const uint8_t *fragment = fragment_at(index, offset);
        if (fragments && (!fragment || little(fragment + 4, 4) != link))
            fragment = fragment_at(++index, offset = 24);
        if (!fragment || little(fragment + 4, 4) != link)
            break;
        span payload = {fragment + 16, little(fragment + 12, 2)};
        uint64_t flags = little(fragment + 14, 2);
        NEED(flags <= 3 && (flags & 1) == !record.size);
        reader_tally.shared_blocks += offset > 24;
        reader_tally.split_records += flags == 1;
        record = join(record, payload);
        NEED(record.size <= 1 << 20);
        link = little(fragment, 4);
        offset += 16 + payload.size;
        fragments++;
        if (flags & 2) {
            replay(record);
            record.size = 0;
            whole = fragments;
            last_block = index;
        }
    }
    for (index = last_block; index < little(super + 88, 8); index++) {
        offset = 24;
        for (const uint8_t *fragment; (fragment = fragment_at(index, offset));) {
            if (little(fragment + 8, 4) > whole)
                give_up("the log has rotted");
            offset += 16 + little(fragment + 12, 2);
        }
    }
}

/* ---- The listing ----------------------------------------------------------------------------- */

static void print_name(const struct row *name, FILE *out)
{
    const char *label = name->nested ? "branch " : "tag ";
    bool is_main = !compare(name->key, names.rows[0].data);
    print_word(out, is_main ? "main-branch " : label, name->key.at, name->key.size);
    if (name->head) {
        const struct row *commit = row_of('C', name->head);
        const struct row *row = find(&history, history_key('M', name->head));
        span message = row ? row->data : (span){0};
        print_commit(out, name->head, commit->data.at, commit->time, message.at, message.size);
    }
    fputc('\n', out);
    struct map buckets = name->nested ? name->inner : row_of('C', name->head)->inner;
    for (size_t b = 0; b < buckets.count; b++) {
        const struct row *bucket = &buckets.rows[b];
        print_bucket(out, bucket->key.at, bucket->key.size, bucket->inner.count);
        for (size_t i = 0; i < bucket->inner.count; i++) {
            const struct row *row = &bucket->inner.rows[i];
            print_entry(out, row->key.at, row->key.size, row->data.at, row->data.size);
        }
    }
}

static void read_file(const char *path)
{
    FILE *stream = fopen(path, "rb");
    NEED(stream);
    size_t size = fseek(stream, 0, SEEK_END) ? 0 : ftell(stream);
    uint8_t *bytes = allocate(size);
    file = (span){bytes, fseek(stream, 0, SEEK_SET) ? 0 : fread(bytes, 1, size, stream)};
    fclose(stream);
}

const char *reader_list(const char *path, FILE *out)
{
    broken = NULL;
    if (setjmp(escape) == 0) {
        read_file(path);
        choose_superblock();
        read_catalog();
        account_for_pages();
        replay_log();
        for (int branches = 1; branches >= 0; branches--)
            for (size_t i = 1; i < names.count; i++)
                if (names.rows[i].nested == branches)
                    print_name(&names.rows[i], out);
    }
    for (void **block; (block = allocations); free(block))
        allocations = *block;
    return broken;
}
