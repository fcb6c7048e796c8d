#include "catalog/names.h"

#include "btree/cursor.h"
#include "pager/base/error.h"

enum { BRANCH_NUMBERS = 9 };

static const bough_slice MAIN_KEY = {"", 0};

bool name_set(struct name *name, bough_slice text)
{
    if (text.size == 0 || text.size > BOUGH_MAX_NAME || memchr(text.data, 0, text.size))
        return false;
    memmove(name->text, text.data, text.size);
    name->text[text.size] = '\0';
    name->size = text.size;
    return true;
}

static const char *name_fault(bough_slice name)
{
    const uint8_t *text = name.data;
    size_t digits = 0;
    size_t hex_digits = 0;
    if (name.size == 0 || name.size > BOUGH_MAX_NAME)
        return "it must be 1 to 255 bytes";
    for (size_t i = 0; i < name.size; i++) {
        if (text[i] <= ' ' || text[i] == 0x7f || text[i] == '~' || text[i] == '@')
            return "it may not contain spaces, control characters, '~' or '@'";
        digits += text[i] >= '0' && text[i] <= '9';
        hex_digits += (text[i] | 0x20) >= 'a' && (text[i] | 0x20) <= 'f';
    }
    if (text[0] == '-')
        return "it may not begin with '-'";
    if (digits == name.size ||
        (name.size == (size_t)2 * BOUGH_UID_SIZE && digits + hex_digits == name.size))
        return "it would read as a commit's id";
    return NULL;
}

int name_check(bough_slice name)
{
    const char *fault = name_fault(name);
    if (fault)
        return error_set(BOUGH_INVALID, "%s cannot name a branch or tag: %s",
                         error_quote(name).text, fault);
    return BOUGH_OK;
}

int name_check_new(struct catalog *catalog, bough_slice name)
{
    struct branch branch;
    uint64_t tagged;
    int rc = name_check(name);
    if (rc == BOUGH_OK)
        rc = name_look_up(catalog, name, &branch, &tagged);
    if (rc == BOUGH_OK)
        return error_set(BOUGH_EXISTS, "there is already a %s named %s", tagged ? "tag" : "branch",
                         error_quote(name).text);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static bool is_unwritten(const struct catalog *catalog)
{
    return ref_is_null(catalog->roots.names);
}

static void first_branch(const struct catalog *catalog, struct branch *branch)
{
    *branch = (struct branch){.id = FIRST_BRANCH, .created = catalog->roots.created};
    name_set(&branch->name, slice_of("main"));
}

bool branch_decode(bough_slice name, struct cell cell, struct branch *branch)
{
    uint64_t numbers[BRANCH_NUMBERS];
    if (!fields_decode(cell, &branch->directory, numbers, BRANCH_NUMBERS))
        return false;
    branch->id = numbers[0];
    branch->base = numbers[1];
    branch->head = numbers[2];
    branch->origin = numbers[3];
    branch->created = (int64_t)numbers[4];
    branch->settings.flags = numbers[5];
    branch->settings.keep_commits = numbers[6];
    branch->settings.keep_time = numbers[7];
    branch->commits_until_pass = numbers[8];
    return name_set(&branch->name, name) && branch->id > 0 && branch->id <= INT64_MAX &&
           branch->base < EPOCH_LIMIT;
}

bool tag_decode(struct cell cell, uint64_t *commit)
{
    return fields_decode(cell, NULL, commit, 1) && *commit > 0;
}

static int decode(bough_slice name, struct cell cell, struct branch *branch, uint64_t *tagged)
{
    *tagged = 0;
    if (cell.kind == CELL_NESTED ? branch_decode(name, cell, branch) : tag_decode(cell, tagged))
        return BOUGH_OK;
    return catalog_damaged("the row of %s makes no sense", error_quote(name).text);
}

int name_look_up(struct catalog *catalog, bough_slice name, struct branch *branch, uint64_t *tagged)
{
    struct cell cell;
    *tagged = 0;
    if (is_unwritten(catalog) && slice_equal(name, slice_of("main"))) {
        first_branch(catalog, branch);
        return BOUGH_OK;
    }
    const int rc = name.size > 0 ? names_get(catalog, name, &cell) : BOUGH_NOT_FOUND;
    if (rc == BOUGH_NOT_FOUND)
        return error_set(rc, "there is no branch or tag named %s", error_quote(name).text);
    return rc ? rc : decode(name, cell, branch, tagged);
}

static int visit_entry(const struct cursor *cursor, name_fn callback, void *context)
{
    struct name name;
    struct branch branch;
    uint64_t tagged;
    if (!name_set(&name, cursor_key(cursor)))
        return catalog_damaged("a name makes no sense");
    const int rc = decode(cursor_key(cursor), cursor->cell, &branch, &tagged);
    return rc ? rc : callback(context, &name, tagged ? NULL : &branch, tagged);
}

int names_visit(struct catalog *catalog, name_fn callback, void *context)
{
    if (is_unwritten(catalog)) {
        struct branch branch;
        first_branch(catalog, &branch);
        return callback(context, &branch.name, &branch, 0);
    }
    struct cursor cursor;
    int visited = BOUGH_OK;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, catalog->roots.names, MAIN_KEY, FORWARD, false);
    while (rc == BOUGH_OK && (visited = visit_entry(&cursor, callback, context)) == BOUGH_OK)
        rc = cursor_step(&cursor, FORWARD);
    cursor_close(&cursor);
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? visited : rc;
}

int branch_load(struct catalog *catalog, bough_slice name, struct branch *branch)
{
    uint64_t tagged;
    const int rc = name_look_up(catalog, name, branch, &tagged);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && tagged))
        return error_set(BOUGH_NOT_FOUND, "there is no branch named %s%s", error_quote(name).text,
                         tagged ? ", only a tag" : "");
    return rc;
}

static int load_named_in(struct catalog *catalog, struct cell cell, struct branch *branch)
{
    struct name name;
    if (cell.kind != CELL_INLINE || !name_set(&name, (bough_slice){cell.data, cell.size}))
        return catalog_damaged("a branch's name makes no sense");
    const int rc = branch_load(catalog, name_slice(&name), branch);
    if (rc == BOUGH_NOT_FOUND)
        return catalog_damaged("branch %s is missing", error_quote(name_slice(&name)).text);
    return rc;
}

int branch_load_by_id(struct catalog *catalog, uint64_t id, struct branch *branch)
{
    if (is_unwritten(catalog) && id == FIRST_BRANCH)
        return branch_load_main(catalog, branch);
    struct cell cell;
    int rc = history_get(catalog, row_of(TABLE_BRANCHES, id), &cell);
    if (rc == BOUGH_NOT_FOUND)
        return error_static(rc, "the branch has been deleted");
    if (rc == BOUGH_OK)
        rc = load_named_in(catalog, cell, branch);
    if (rc == BOUGH_OK && branch->id != id)
        return catalog_damaged("branch %" PRIu64 " has another's name", id);
    return rc;
}

static int get_main_name(struct catalog *catalog, struct cell *cell)
{
    const int rc = names_get(catalog, MAIN_KEY, cell);
    return rc == BOUGH_NOT_FOUND ? catalog_damaged("no branch is the main one") : rc;
}

int branch_load_main(struct catalog *catalog, struct branch *branch)
{
    if (is_unwritten(catalog)) {
        first_branch(catalog, branch);
        return BOUGH_OK;
    }
    struct cell cell;
    const int rc = get_main_name(catalog, &cell);
    return rc ? rc : load_named_in(catalog, cell, branch);
}

int branch_is_main(struct catalog *catalog, const struct branch *branch, bool *is_main)
{
    struct cell cell;
    *is_main = true;
    if (is_unwritten(catalog))
        return BOUGH_OK;
    const int rc = get_main_name(catalog, &cell);
    if (rc == BOUGH_OK)
        *is_main = slice_equal((bough_slice){cell.data, cell.size}, name_slice(&branch->name));
    return rc;
}

static struct cell name_cell(const struct name *name)
{
    return (struct cell){CELL_INLINE, name->size, (const uint8_t *)name->text};
}

static int put_branch(struct catalog *catalog, const struct branch *branch)
{
    const uint64_t numbers[BRANCH_NUMBERS] = {branch->id,
                                              branch->base,
                                              branch->head,
                                              branch->origin,
                                              (uint64_t)branch->created,
                                              branch->settings.flags,
                                              branch->settings.keep_commits,
                                              branch->settings.keep_time,
                                              branch->commits_until_pass};
    struct fields_buffer storage;
    return names_put(catalog, name_slice(&branch->name),
                     fields_encode(&storage, &branch->directory, numbers, BRANCH_NUMBERS));
}

static int index_branch(struct catalog *catalog, const struct branch *branch)
{
    return history_put(catalog, row_of(TABLE_BRANCHES, branch->id), name_cell(&branch->name));
}

/* An empty names tree stands for one branch, "main". So that must be written out before anything
 * else goes into the tree. */
static int write_first_branch(struct catalog *catalog)
{
    if (!is_unwritten(catalog))
        return BOUGH_OK;
    struct branch branch;
    first_branch(catalog, &branch);
    int rc = names_put(catalog, MAIN_KEY, name_cell(&branch.name));
    if (rc == BOUGH_OK)
        rc = put_branch(catalog, &branch);
    return rc ? rc : index_branch(catalog, &branch);
}

int branch_save(struct catalog *catalog, const struct branch *branch)
{
    const int rc = write_first_branch(catalog);
    return rc ? rc : put_branch(catalog, branch);
}

int branch_add(struct catalog *catalog, const struct branch *branch)
{
    const int rc = branch_save(catalog, branch);
    return rc ? rc : index_branch(catalog, branch);
}

int branch_remove(struct catalog *catalog, const struct branch *branch)
{
    int rc = write_first_branch(catalog);
    if (rc == BOUGH_OK)
        rc = names_delete(catalog, name_slice(&branch->name));
    return rc ? rc : history_delete(catalog, row_of(TABLE_BRANCHES, branch->id));
}

int branch_make_main(struct catalog *catalog, const struct branch *branch)
{
    const int rc = write_first_branch(catalog);
    return rc ? rc : names_put(catalog, MAIN_KEY, name_cell(&branch->name));
}

int tag_save(struct catalog *catalog, bough_slice name, uint64_t commit)
{
    struct fields_buffer storage;
    const int rc = write_first_branch(catalog);
    return rc ? rc : names_put(catalog, name, fields_encode(&storage, NULL, &commit, 1));
}
