#include "reader.h"

#include <setjmp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "lines.h"
#include "primitives.h"

enum { PAGE = 4096, REF = 16 };

typedef struct {
    const uint8_t *data;
    size_t size;
} bytes;

/* A sorted map. Once another refers to it, it is changed only through a copy. */
typedef struct {
    struct item *items;
    size_t count;
} map;

/* A key with its value; a bucket with its keys; a branch, tag or commit with its buckets. */
typedef struct item {
    bytes key, value;
    bool nested;
    map inner;
    uint64_t commit;
    int64_t created;
} item;

struct reader_tally reader_tally;

static jmp_buf escape;
static const char *fault;
static void **allocations;
static const uint8_t *file, *superblock;
static uint64_t page_count, last_commit;
static uint8_t *page_uses;
static map names, history;

static void insist(bool holds, const char *otherwise)
{
    if (!holds) {
        fault = otherwise;
        longjmp(escape, 1);
    }
}

static void *allocate(size_t size)
{
    void **block = calloc(1, 16 + size);
    insist(block, "out of memory");
    *block = allocations;
    allocations = block;
    return (char *)block + 16;
}

static bytes join(bytes a, bytes b)
{
    uint8_t *joined = allocate(a.size + b.size);
    memcpy(joined, a.data, a.size);
    memcpy(joined + a.size, b.data, b.size);
    return (bytes){joined, a.size + b.size};
}

static const bytes NOTHING = {(const uint8_t *)"", 0};

/* ---- Maps ------------------------------------------------------------------------------------ */

static int compare(bytes a, bytes b)
{
    int order = memcmp(a.data, b.data, a.size < b.size ? a.size : b.size);
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

static size_t rank(map m, bytes key)
{
    size_t index = m.count;
    while (index > 0 && compare(m.items[index - 1].key, key) >= 0)
        index--;
    return index;
}

static item *look_up(map m, bytes key)
{
    size_t index = rank(m, key);
    return index < m.count && compare(m.items[index].key, key) == 0 ? &m.items[index] : NULL;
}

static item *find(map m, bytes key)
{
    insist(look_up(m, key), "something is named that is not there");
    return look_up(m, key);
}

/* A copy in which `added`, if not NULL, takes the place of items [first, end). */
static map splice(map m, size_t first, size_t end, const item *added)
{
    map copy = {allocate((m.count + 1) * sizeof(item)), 0};
    for (size_t i = 0; i <= m.count; i++) {
        if (i == first && added)
            copy.items[copy.count++] = *added;
        if (i < m.count && (i < first || i >= end))
            copy.items[copy.count++] = m.items[i];
    }
    return copy;
}

static map with(map m, item added)
{
    size_t index = rank(m, added.key);
    return splice(m, index, index + (look_up(m, added.key) != NULL), &added);
}

static map without(map m, bytes key)
{
    size_t index = find(m, key) - m.items;
    return splice(m, index, index + 1, NULL);
}

/* ---- Pages and trees ------------------------------------------------------------------------- */

enum use { UNSEEN, IN_TREE, IN_LIST, IN_LOG, UNUSED };

static void use_page(uint64_t number, enum use use)
{
    insist(number >= 2 && number < page_count, "a page is out of range");
    insist(page_uses[number] == UNSEEN || (page_uses[number] == IN_TREE && use == IN_TREE),
           "a page has two uses");
    page_uses[number] = use;
}

static bool is_null(const uint8_t *ref)
{
    return little(ref, 8) == 0 && little(ref + 8, 8) == 0;
}

static const uint8_t *follow(const uint8_t *ref, int kind)
{
    uint64_t number = little(ref + 4, 5);
    const uint8_t *page = file + number * PAGE;
    bool seen = number < page_count && page_uses[number] != UNSEEN;
    use_page(number, kind == 3 ? IN_LIST : IN_TREE);
    insist(seen || little(page, 4) == castagnoli(0, page + 4, PAGE - 4), "a page is damaged");
    insist(little(page, 4) == little(ref, 4) && little(page + 8, 8) == little(ref + 10, 6) &&
               page[4] == kind,
           "a page is not the one that its reference names");
    insist(ref[9] == (kind == 1 ? little(page + 26, 2) == 0 : kind == 2 && page[5] == 0),
           "a reference is wrong about children");
    return page;
}

static uint8_t *gather(const uint8_t *refs, size_t count, int level, uint8_t *to)
{
    for (size_t i = 0; i < count; i++) {
        const uint8_t *page = follow(refs + i * REF, 2);
        size_t held = little(page + 6, 2);
        insist(page[5] == level, "an overflow page has the wrong level");
        reader_tally.overflow_levels |= 1u << level;
        to = level ? gather(page + 16, held, level - 1, to)
                   : (uint8_t *)memcpy(to, page + 16, held) + held;
    }
    return to;
}

static bytes read_overflow(bytes cell)
{
    size_t size = little(cell.data + cell.size - 8, 8), pages = (size + 4079) / 4080;
    int level = 0;
    for (uint64_t reach = 1; pages > 3 && reach < pages; reach *= 255)
        level++;
    uint8_t *value = allocate(size);
    insist(gather(cell.data, cell.size / REF, level, value) == value + size,
           "a value has the wrong length");
    return (bytes){value, size};
}

static size_t take_size(const uint8_t **at)
{
    size_t first = *(*at)++;
    return first < 128 ? first : (first - 128) * 256 + *(*at)++;
}

static map read_tree(const uint8_t *root);

static item read_entry(const uint8_t *leaf, const uint8_t *head, const uint8_t *cell)
{
    size_t suffix = take_size(&cell), form = take_size(&cell), rest = suffix > 4 ? suffix - 4 : 0;
    uint8_t start[] = {head[3], head[2], head[1], head[0]};
    bytes key = join((bytes){leaf + 28, little(leaf + 20, 2)}, (bytes){start, suffix - rest});
    item entry = {.key = join(key, (bytes){cell, rest}), .value = {cell + rest, form % 4096}};
    if (form / 4096 == 1)
        entry.value = read_overflow(entry.value);
    entry.nested = form / 4096 == 2;
    insist(entry.nested || (form / 4096 == 0) == (entry.key.size + entry.value.size <= 2000),
           "a value is in the wrong kind of cell");
    if (entry.nested)
        entry.inner = read_tree(entry.value.data);
    return entry;
}

/* Only counts the entries, unless `into` has items. */
static void read_node(const uint8_t *ref, map *into)
{
    const uint8_t *node = follow(ref, 1);
    size_t count = little(node + 6, 2);
    const uint8_t *heads = node + 28 + (little(node + 20, 2) + 3) / 4 * 4;
    reader_tally.node_levels |= 1u << node[5];
    for (size_t i = 0; i < count; i++) {
        const uint8_t *cell = node + little(heads + 4 * count + 2 * i, 2);
        if (node[5] > 0)
            read_node(cell, into);
        else if (into->items)
            into->items[into->count++] = read_entry(node, heads + 4 * i, cell);
        else
            into->count++;
    }
}

static map read_tree(const uint8_t *root)
{
    map tree = {0};
    if (is_null(root))
        return tree;
    read_node(root, &tree);
    tree = (map){allocate(tree.count * sizeof(item)), 0};
    read_node(root, &tree);
    return tree;
}

static bytes take_bytes(bytes *input, uint64_t size)
{
    insist(size <= input->size, "a field runs past the end");
    *input = (bytes){input->data + size, input->size - size};
    return (bytes){input->data - size, size};
}

static uint64_t take_varint(bytes *input)
{
    uint8_t byte = *take_bytes(input, 1).data;
    return byte < 128 ? byte : (byte - 128) | take_varint(input) << 7;
}

static bytes take_string(bytes *input)
{
    return take_bytes(input, take_varint(input));
}

static void read_group(bytes *groups, bool *decided, uint64_t *free_count)
{
    uint64_t change = take_varint(groups), end = 0;
    reader_tally.changes |= 1u << change;
    for (int epochs = change == 3 ? 2 : 0; epochs > 0; epochs--)
        take_varint(groups);
    for (uint64_t count; (count = take_varint(groups)) != 0;) {
        uint64_t page = end + take_varint(groups);
        for (end = page + count; page < end && page < page_count; decided[page++] = true) {
            if (!decided[page] && change != 1) {
                use_page(page, UNUSED);
                ++*free_count;
            }
        }
    }
}

static void account_for_pages(void)
{
    bool *decided = allocate(page_count);
    uint64_t free_count = 0;
    for (const uint8_t *ref = superblock + 56; !is_null(ref);) {
        const uint8_t *page = follow(ref, 3);
        for (bytes groups = {page + 32, little(page + 6, 2)}; groups.size > 0;)
            read_group(&groups, decided, &free_count);
        ref = page + 16;
    }
    insist(free_count == little(superblock + 72, 8), "the count of free pages is wrong");
    for (uint64_t i = 0; i < little(superblock + 88, 8); i++)
        use_page(little(superblock + 80, 8) + i, IN_LOG);
    insist(!memchr(page_uses + 2, UNSEEN, page_count - 2), "a page has no use");
}

/* ---- The catalog ----------------------------------------------------------------------------- */

static bytes row(char table, uint64_t number)
{
    uint8_t *key = allocate(9);
    key[0] = table;
    for (int i = 0; i < 8; i++)
        key[8 - i] = number >> 8 * i;
    return (bytes){key, 9};
}

/* Afterwards a whole commit's item has its buckets and its time, and a name's item its commit. */
static void read_catalog(void)
{
    history = read_tree(superblock + 120);
    names = read_tree(superblock + 104);
    for (item *i = history.items; i && i < history.items + history.count; i++) {
        if (i->key.data[0] == 'C' && little(i->value.data + 72, 8) == 0) {
            i->inner = find(history, row('S', little(i->value.data + 32, 8)))->inner;
            i->created = little(i->value.data + 16, 8);
        }
    }
    for (size_t i = 1; i < names.count; i++) {
        item *name = &names.items[i];
        name->commit = little(name->value.data + (name->nested ? 32 : 0), 8);
        name->created = name->nested ? little(name->value.data + 48, 8) : 0;
    }
    if (names.count == 0) {
        bytes main = {(const uint8_t *)"main", 4};
        names = with(names, (item){.key = NOTHING, .value = main});
        names = with(names, (item){main, .nested = true, .created = little(superblock + 168, 8)});
    }
}

static item commit_of(uint64_t id)
{
    return id ? *find(history, row('C', id)) : (item){0};
}

/* ---- The log --------------------------------------------------------------------------------- */

static map change_keys(map keys, int kind, bytes first, bytes second)
{
    if (kind == 3)
        return with(keys, (item){.key = first, .value = second});
    if (kind == 4)
        return without(keys, first);
    return splice(keys, rank(keys, first), kind == 5 ? rank(keys, second) : keys.count, NULL);
}

static void make_commit(item *branch, bytes uid, bytes message, int64_t time)
{
    int64_t before = commit_of(branch->commit).created;
    if (branch->commit && time < before && (time < 978307200000000 || time < branch->created))
        time = before;
    branch->commit = ++last_commit;
    history =
        with(history, (item){row('C', last_commit), uid, .inner = branch->inner, .created = time});
    history = with(history, (item){.key = row('M', last_commit), .value = message});
}

static void redo_operation(bytes *record, bytes branch_name, bytes *bucket_name)
{
    uint64_t kind = take_varint(record), numbers[2] = {0};
    bytes strings[2] = {NOTHING, NOTHING};
    insist(kind >= 1 && kind <= 13, "an operation is unknown");
    reader_tally.operations |= 1u << kind;
    for (int i = 0; i < " 1021211222111"[kind] - '0'; i++)
        strings[i] = take_string(record);
    for (int i = 0; i < " 0000000012010"[kind] - '0'; i++)
        numbers[i] = take_varint(record);

    item *branch = find(names, branch_name), changed = {.key = *bucket_name};
    if (kind == 1) {
        *bucket_name = strings[0];
    } else if (kind == 2) {
        if (!look_up(branch->inner, *bucket_name))
            branch->inner = with(branch->inner, changed);
    } else if (kind <= 6) {
        changed.inner =
            change_keys(find(branch->inner, *bucket_name)->inner, kind, strings[0], strings[1]);
        branch->inner = with(branch->inner, changed);
    } else if (kind <= 8) {
        changed = (item){strings[1], .inner = find(branch->inner, strings[0])->inner};
        branch->inner = without(branch->inner, strings[0]);
        if (kind == 8)
            branch->inner = with(branch->inner, changed);
    } else if (kind == 9) {
        make_commit(branch, strings[0], strings[1], numbers[0]);
    } else if (kind == 10 || kind == 12) {
        changed = strings[1].size
                      ? *find(names, strings[1])
                      : (item){.inner = commit_of(numbers[0]).inner, .commit = numbers[0]};
        names = with(names, (item){strings[0], NOTHING, kind == 10, changed.inner, changed.commit,
                                   numbers[1]});
    } else {
        names = without(names, strings[0]);
    }
}

/* NULL unless a valid fragment is there. */
static const uint8_t *fragment_at(uint64_t index, size_t offset)
{
    if (index >= little(superblock + 88, 8) || offset + 16 > PAGE)
        return NULL;
    const uint8_t *block = file + (little(superblock + 80, 8) + index) * PAGE, *at = block + offset;
    size_t size = little(at + 12, 2);
    bool valid = memcmp(block, "\x89Log", 4) == 0 && little(block + 4, 4) == index &&
                 memcmp(block + 8, superblock + 96, 8) == 0 &&
                 memcmp(block + 16, superblock + 40, 8) == 0 && size > 0 &&
                 offset + 16 + size <= PAGE &&
                 little(at, 4) == castagnoli(castagnoli(0, block, 24), at + 4, 12 + size);
    return valid ? at : NULL;
}

static void look_for_rot(uint64_t index, uint64_t whole_fragments)
{
    for (const uint8_t *at; index < little(superblock + 88, 8); index++)
        for (size_t offset = 24; (at = fragment_at(index, offset));
             offset += 16 + little(at + 12, 2))
            insist(little(at + 8, 4) <= whole_fragments, "the log has rotted");
}

static void replay_log(void)
{
    uint64_t index = 0, link = 0, fragments = 0, whole_index = 0, whole_fragments = 0;
    uint64_t epoch = little(superblock + 40, 8);
    bytes record = NOTHING;
    for (size_t offset = 24;;) {
        const uint8_t *at = fragment_at(index, offset);
        if (fragments > 0 && !(at && little(at + 4, 4) == link))
            at = fragment_at(++index, offset = 24);
        if (!at || little(at + 4, 4) != link)
            break;
        uint64_t size = little(at + 12, 2), flags = little(at + 14, 2);
        insist((flags & 1) == (record.size == 0), "fragments are out of order");
        reader_tally.shared_blocks += offset > 24;
        reader_tally.split_records += flags == 1;
        record = join(record, (bytes){at + 16, size});
        link = little(at, 4);
        offset += 16 + size;
        fragments++;
        if (!(flags & 2))
            continue;
        uint64_t next_epoch = little(take_bytes(&record, 8).data, 8);
        insist(next_epoch > epoch, "records are out of order");
        epoch = next_epoch;
        for (bytes branch = take_string(&record), bucket = NOTHING; record.size > 0;)
            redo_operation(&record, branch, &bucket);
        whole_index = index;
        whole_fragments = fragments;
    }
    look_for_rot(whole_index, whole_fragments);
}

/* ---- The whole ------------------------------------------------------------------------------- */

static void read_file(const char *path)
{
    FILE *in = fopen(path, "rb");
    insist(in, "cannot open the file");
    size_t size = fseek(in, 0, SEEK_END) == 0 ? ftell(in) : 0;
    uint8_t *all = allocate(size);
    rewind(in);
    size = fread(all, 1, size, in);
    fclose(in);
    file = all;
    superblock = NULL;
    for (const uint8_t *copy = file; size >= 2 * PAGE && copy <= file + PAGE; copy += PAGE) {
        if (memcmp(copy, "\211Bough\r\n", 8) != 0 ||
            little(copy + 8, 4) != castagnoli(0, copy + 12, PAGE - 12))
            continue;
        insist(little(copy + 12, 4) == 1 && little(copy + 20, 4) == 0, "the format is newer");
        if (!superblock || little(copy + 40, 8) > little(superblock + 40, 8))
            superblock = copy;
    }
    insist(superblock, "there is no superblock");
    page_count = little(superblock + 48, 8);
    insist(page_count <= size / PAGE, "the file is truncated");
    page_uses = allocate(page_count);
    last_commit = little(superblock + 136, 8);
}

static void print_name(const item *name, FILE *out)
{
    item commit = commit_of(name->commit);
    const item *message = look_up(history, row('M', name->commit));
    bool is_main = compare(name->key, names.items[0].value) == 0;
    print_word(out,
               is_main        ? "main-branch "
               : name->nested ? "branch "
                              : "tag ",
               name->key.data, name->key.size);
    if (name->commit)
        print_commit(out, name->commit, commit.value.data, commit.created,
                     message ? message->value.data : NULL, message ? message->value.size : 0);
    fputc('\n', out);
    map buckets = name->nested ? name->inner : commit.inner;
    for (size_t b = 0; b < buckets.count; b++) {
        map keys = buckets.items[b].inner;
        print_bucket(out, buckets.items[b].key.data, buckets.items[b].key.size, keys.count);
        for (const item *i = keys.items; i && i < keys.items + keys.count; i++)
            print_entry(out, i->key.data, i->key.size, i->value.data, i->value.size);
    }
}

const char *reader_list(const char *path, FILE *out)
{
    fault = NULL;
    if (setjmp(escape) == 0) {
        read_file(path);
        read_catalog();
        account_for_pages();
        replay_log();
        for (int branches = 1; branches >= 0; branches--)
            for (size_t i = 1; i < names.count; i++)
                if (names.items[i].nested == branches)
                    print_name(&names.items[i], out);
    }
    for (void **block; (block = allocations) != NULL; free(block))
        allocations = *block;
    return fault;
}
