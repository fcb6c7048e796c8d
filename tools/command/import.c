/* The command import. */
#include "atomic_file.h"
#include "commands.h"
#include "folder.h"
#include "store.h"

#include <errno.h>
#include <unistd.h>

struct source {
    struct folder *folder;
    int fd;
};

static int read_source(void *context, void *buffer, size_t capacity, size_t *done)
{
    const struct source *source = context;
    return folder_read(source->folder, source->fd, buffer, capacity, done);
}

static int put_if_changed(struct folder *folder, int fd)
{
    bool same = false;
    int code = folder_compare(folder, fd, &same);
    if (same) {
        folder->unchanged++;
        return BOUGH_OK;
    }
    if (code != BOUGH_OK && code != BOUGH_NOT_FOUND)
        return code;
    if (lseek(fd, 0, SEEK_SET) != 0)
        return folder_fail(folder, "read", errno);
    folder->changed += code == BOUGH_OK;
    folder->added += code == BOUGH_NOT_FOUND;
    return bough_put_stream(folder->bucket, folder_key(folder), read_source,
                            &(struct source){folder, fd}, 0);
}

static int import_entry(struct folder *folder, const struct folder_entry *entry, uint64_t deleted)
{
    (void)deleted;
    if (S_ISDIR(entry->status.st_mode))
        return BOUGH_OK;
    if (atomic_file_is_temporary(entry->name))
        return folder_skip(folder, "left over from an export that was cut off");
    int fd = folder_open_file(entry);
    if (fd < 0)
        return errno == ENOENT ? BOUGH_OK : folder_fail(folder, "read", errno);
    int code = put_if_changed(folder, fd);
    (void)close(fd);
    return code;
}

/* Only a file that is known to be gone counts: what lies behind a link was never looked at. */
static int is_gone(struct folder *folder, bough_slice key, bool *gone)
{
    *gone = true;
    if (folder_path_of_key(key, folder->path) != NULL)
        return BOUGH_OK;
    struct folder_entry entry;
    bool reached = false;
    int code = folder_find(folder, false, &entry, &reached);
    if (code != BOUGH_OK)
        return code;
    (void)close(entry.parent_fd);
    *gone = folder_obstacle(folder, &entry.status) == NULL &&
            !(reached && S_ISREG(entry.status.st_mode));
    return BOUGH_OK;
}

static int delete_if_gone(struct folder *folder, bough_slice key)
{
    bool gone = false;
    int code = is_gone(folder, key, &gone);
    if (code != BOUGH_OK || !gone)
        return code;
    folder->deleted++;
    return bough_delete(folder->bucket, key);
}

static int import_folder(struct folder *folder)
{
    struct call *call = folder->call;
    int code = store_create(call);
    if (code == BOUGH_OK)
        code = folder_find_store(folder);
    if (code == BOUGH_OK)
        code = bough_bucket_open(call->store.txn, call_operand(call, 0), BOUGH_CREATE,
                                 &folder->bucket);
    /* Deleting first makes room in a store that is near its quota. */
    if (code == BOUGH_OK && call_has(call, OPTION_DELETE_KEYS))
        code = folder_each_key(folder, delete_if_gone);
    if (code == BOUGH_OK)
        code = folder_walk(folder, import_entry);
    return store_commit(call, code);
}

static int run_import(struct call *call)
{
    struct folder folder;
    int code = folder_open(&folder, call, false);
    if (code == BOUGH_OK)
        code = import_folder(&folder);
    if (code == BOUGH_OK)
        folder_report(&folder, "key");
    folder_close(&folder);
    return code;
}

const struct command import_command = {
    .name = "import",
    .operands = "BUCKET DIR",
    .summary = "store the files of a folder",
    .details = "Stores each file below DIR under its relative path, as one transaction: if a\n"
               "file cannot be read, nothing changes. Writes only what differs. Links, devices\n"
               "and paths too long for a key are reported and skipped. Creates the file and the\n"
               "bucket if need be.",
    .example = "mkdir -p etc && echo pump-7 > etc/hostname\n"
               "bough import unit.bough etc etc --delete",
    .options = {TAKES_WRITING, TAKES(DELETE_KEYS), TAKES(STORE_FORMAT)},
    .place = PLACE_ALONE,
    .run = run_import,
};
