/* The command export. */
#include "atomic_file.h"
#include "commands.h"
#include "folder.h"
#include "quantity.h"
#include "store.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { PIECE_BYTES = 16384 };

static int write_value(struct folder *folder, struct output *out)
{
    struct call *call = folder->call;
    uint8_t buffer[PIECE_BYTES];
    size_t size = PIECE_BYTES;
    for (uint64_t offset = 0; size == PIECE_BYTES && out->error == 0; offset += size) {
        int code = bough_read(folder->bucket, folder_key(folder), offset, buffer, PIECE_BYTES,
                              &size, NULL);
        if (code != BOUGH_OK)
            return code;
        output_bytes(out, buffer, size);
        call->in.done_bytes += size;
        progress_update(&call->progress, call->in.done_bytes, 0);
    }
    output_flush(out);
    return out->error == 0 ? BOUGH_OK : folder_fail(folder, "write", out->error);
}

/* Writing clears the set-user-id and set-group-id bits, so they are set last. They stay off if the
 * new file could not be given the old owner and group, for whom they were meant. */
static int keep_special_bits(int fd, const struct stat *old)
{
    struct stat now;
    if ((old->st_mode & (S_ISUID | S_ISGID | S_ISVTX)) == 0)
        return 0;
    if (fstat(fd, &now) != 0)
        return errno;
    bool same_owner = now.st_uid == old->st_uid && now.st_gid == old->st_gid;
    return !same_owner || fchmod(fd, old->st_mode & ~(mode_t)S_IFMT) == 0 ? 0 : errno;
}

static int replace_file(struct folder *folder, const struct folder_entry *entry)
{
    struct atomic_file file;
    int error = atomic_file_open(&file, entry->parent_fd, entry->name, NULL);
    int code = BOUGH_OK;
    if (error == 0) {
        struct output out;
        output_init(&out, file.fd, &folder->call->progress);
        code = write_value(folder, &out);
    }
    if (error == 0 && code == BOUGH_OK)
        error = keep_special_bits(file.fd, &entry->status);
    if (error == 0 && code == BOUGH_OK)
        error = atomic_file_commit(&file);
    atomic_file_close(&file);
    return error == 0 ? code : folder_fail(folder, "write", error);
}

static int write_if_changed(struct folder *folder, const struct folder_entry *entry)
{
    if (entry->status.st_mode == 0) {
        folder->added++;
        return replace_file(folder, entry);
    }
    int fd = folder_open_file(entry);
    if (fd < 0)
        return folder_fail(folder, "read", errno);
    bool same = false;
    int code = folder_compare(folder, fd, &same);
    (void)close(fd);
    folder->unchanged += same;
    folder->changed += !same;
    return code != BOUGH_OK || same ? code : replace_file(folder, entry);
}

/* What keeps a key's file from being written, or NULL. */
static const char *find_obstacle(const struct folder *folder, const struct folder_entry *entry,
                                 bool reached)
{
    const char *obstacle = folder_obstacle(folder, &entry->status);
    if (obstacle != NULL)
        return obstacle;
    if (!reached)
        return "a file, and cannot be a folder too";
    return S_ISDIR(entry->status.st_mode) ? "a folder, and cannot be a file too" : NULL;
}

static int export_key(struct folder *folder, bough_slice key)
{
    const char *problem = folder_path_of_key(key, folder->path);
    if (problem != NULL) {
        folder->skipped++;
        call_warn(folder->call, "skipped the key '%s': %s", folder->path, problem);
        return BOUGH_OK;
    }
    struct folder_entry entry;
    bool reached = false;
    int code = folder_find(folder, true, &entry, &reached);
    if (code != BOUGH_OK)
        return code;
    const char *obstacle = find_obstacle(folder, &entry, reached);
    if (obstacle == NULL) {
        code = write_if_changed(folder, &entry);
    } else {
        folder->skipped++;
        call_warn(folder->call, "skipped the key '%.*s': '%s' in %s is %s", (int)key.size,
                  (const char *)key.data, folder->path, folder->name, obstacle);
    }
    (void)close(entry.parent_fd);
    return code;
}

/* Whether some key begins with folder->path and a slash. */
static int has_keys_inside(struct folder *folder, bool *found)
{
    char prefix[BOUGH_MAX_KEY];
    size_t size = strlen(folder->path);
    *found = false;
    if (size == BOUGH_MAX_KEY)
        return BOUGH_OK;
    memcpy(prefix, folder->path, size);
    prefix[size++] = '/';
    bough_cursor *cursor = NULL;
    bough_slice key = {0};
    int code = bough_cursor_open(folder->bucket, &cursor);
    if (code == BOUGH_OK)
        code = bough_cursor_seek(cursor, (bough_slice){prefix, size}, &key, NULL);
    if (code != BOUGH_OK && code != BOUGH_NOT_FOUND)
        return code;
    *found = code == BOUGH_OK && key.size >= size && memcmp(key.data, prefix, size) == 0;
    bough_cursor_close(cursor);
    return BOUGH_OK;
}

/* Whether a key names folder->path or a folder above it. */
static int is_at_or_below_key(struct folder *folder, bool *found)
{
    int code = BOUGH_NOT_FOUND;
    for (bough_slice key = folder_key(folder); code == BOUGH_NOT_FOUND && key.size > 0; key.size--)
        if (folder->path[key.size] == '/' || folder->path[key.size] == '\0')
            code = bough_get(folder->bucket, key, NULL);
    *found = code == BOUGH_OK;
    return code == BOUGH_NOT_FOUND ? BOUGH_OK : code;
}

/* A bucket cannot show that an empty folder is unwanted, so one goes only if it has just been
 * emptied, or is in the way of a file. */
static int delete_folder(struct folder *folder, const struct folder_entry *entry, bool emptied)
{
    bool needed = false;
    bool unwanted = emptied;
    int code = has_keys_inside(folder, &needed);
    if (code == BOUGH_OK && !needed && !unwanted)
        code = is_at_or_below_key(folder, &unwanted);
    if (code != BOUGH_OK || needed || !unwanted)
        return code;
    if (unlinkat(entry->parent_fd, entry->name, AT_REMOVEDIR) == 0 || errno == ENOTEMPTY ||
        errno == EEXIST || errno == EBUSY)
        return BOUGH_OK;
    return folder_fail(folder, "delete", errno);
}

static int delete_if_keyless(struct folder *folder, const struct folder_entry *entry,
                             uint64_t deleted)
{
    if (S_ISDIR(entry->status.st_mode))
        return delete_folder(folder, entry, deleted > 0);
    int code = bough_get(folder->bucket, folder_key(folder), NULL);
    if (code != BOUGH_NOT_FOUND)
        return code;
    if (unlinkat(entry->parent_fd, entry->name, 0) != 0 && errno != ENOENT)
        return folder_fail(folder, "delete", errno);
    folder->deleted++;
    return BOUGH_OK;
}

static int export_folder(struct folder *folder)
{
    struct call *call = folder->call;
    int code = folder_find_store(folder);
    /* Deleting first lets a file take the place of a folder, and a folder that of a file. */
    if (code == BOUGH_OK && call_has(call, OPTION_DELETE_FILES))
        code = folder_walk(folder, delete_if_keyless);
    uint64_t skipped_files = folder->skipped;
    if (code == BOUGH_OK)
        code = folder_each_key(folder, export_key);
    if (code != BOUGH_OK)
        return code;
    folder_report(folder, "file");
    if (folder->skipped == skipped_files)
        return BOUGH_OK;
    return call_fail(call, STATUS_NO, "%s could not be exported; all others were",
                     quantity_spell_count(folder->skipped - skipped_files, "key").text);
}

static int run_export(struct call *call)
{
    bough_bucket *bucket = NULL;
    int code = store_read(call);
    if (code == BOUGH_OK)
        code = store_bucket(call, call_operand(call, 0), &bucket);
    if (code != BOUGH_OK)
        return code;
    struct folder folder;
    code = folder_open(&folder, call, true);
    folder.bucket = bucket;
    if (code == BOUGH_OK)
        code = export_folder(&folder);
    folder_close(&folder);
    return code;
}

const struct command export_command = {
    .name = "export",
    .operands = "BUCKET DIR",
    .summary = "write keys as the files of a folder",
    .details = "Writes each value to the file below DIR that its key names. Only files that\n"
               "differ are replaced, each atomically, and they keep their mode and owner. No\n"
               "link is followed. A key that is no path inside DIR, or that has something in\n"
               "its way, is reported and skipped, and the exit status is 1.",
    .example = "bough export unit.bough network network.d\n"
               "bough export unit.bough network network.d -r main~1 --delete",
    .options = {TAKES_READING, TAKES(DELETE_FILES)},
    .place = PLACE_ALONE,
    .run = run_export,
};
