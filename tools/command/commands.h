/* The list of commands. Each is defined, with its help, in the file named beside it. */
#ifndef COMMAND_COMMANDS_H
#define COMMAND_COMMANDS_H

#include "call.h"

/* keys.c */
extern const struct command put_command, get_command, del_command;
/* scan.c */
extern const struct command scan_command;
/* buckets.c */
extern const struct command buckets_command, drop_command, rename_command;
/* batch.c */
extern const struct command batch_command, savepoint_command, rollback_to_command, release_command;
/* commit.c, history.c, log.c */
extern const struct command commit_command, history_command, log_command;
/* changes.c */
extern const struct command status_command, diff_command, show_command, changes_command;
/* branches.c */
extern const struct command branch_command, tag_command;
/* merge.c */
extern const struct command merge_command, pick_command, revert_command;
/* undo.c */
extern const struct command discard_command, restore_command, rollback_command;
/* ancestry.c */
extern const struct command resolve_command, fork_point_command, is_ancestor_command,
    distance_command;
/* settings.c */
extern const struct command auto_commit_command, merge_lines_command, retain_command, prune_command;
/* dump.c, load.c, bundles.c */
extern const struct command dump_command, load_command, send_command, receive_command;
/* import.c, export.c */
extern const struct command import_command, export_command;
/* maintenance.c */
extern const struct command backup_command, upgrade_command, compact_command, gc_command;
/* fsck.c, page.c, stat.c, map.c */
extern const struct command fsck_command, salvage_command, page_command, stat_command, map_command;

enum { MAX_GROUP_SIZE = 12 };

struct command_group {
    const char *title;
    const struct command *commands[MAX_GROUP_SIZE + 1]; /* up to a NULL */
};

/* Ends with a group that has no title. */
extern const struct command_group command_groups[];

/* Fails, with a suggestion, if there is no such command or it cannot run here. */
int commands_find(struct call *call, const char *name, const struct command **command);

#endif
