#include "commands.h"

#include "suggest.h"

#include <string.h>

const struct command_group command_groups[] = {
    {"Keys and buckets",
     {&put_command, &get_command, &del_command, &scan_command, &buckets_command, &drop_command,
      &rename_command, &batch_command, &savepoint_command, &rollback_to_command, &release_command}},
    {"Making versions",
     {&commit_command, &branch_command, &tag_command, &merge_command, &pick_command,
      &auto_commit_command, &merge_lines_command}},
    {"Reading history",
     {&status_command, &log_command, &show_command, &diff_command, &history_command,
      &changes_command, &resolve_command, &fork_point_command, &is_ancestor_command,
      &distance_command}},
    {"Going back", {&discard_command, &restore_command, &revert_command, &rollback_command}},
    {"Moving data",
     {&dump_command, &load_command, &import_command, &export_command, &send_command,
      &receive_command, &backup_command}},
    {"Space", {&retain_command, &prune_command, &compact_command, &upgrade_command, &gc_command}},
    {"Looking inside",
     {&fsck_command, &salvage_command, &stat_command, &page_command, &map_command}},
    {NULL, {NULL}},
};

/* What other tools call the same thing. */
static const struct {
    const char *theirs;
    const char *ours;
} synonyms[] = {
    {"set", "put"},          {"cat", "get"},
    {"rm", "del"},           {"remove", "del"},
    {"ls", "scan"},          {"list", "scan"},
    {"check", "fsck"},       {"verify", "fsck"},
    {"reset", "rollback"},   {"vacuum", "compact"},
    {"info", "stat"},        {"mv", "rename"},
    {"cherry-pick", "pick"}, {"merge-base", "fork-point"},
};

static int check_place(struct call *call, const struct command *command)
{
    if (command->place == PLACE_ALONE && call->batch != NULL)
        return call_fail(call, STATUS_USAGE, "%s cannot run in a batch", command->name);
    if (command->place == PLACE_BATCH && call->batch == NULL)
        return call_fail(call, STATUS_USAGE, "%s runs only in a batch; see 'bough batch --help'",
                         command->name);
    return BOUGH_OK;
}

int commands_find(struct call *call, const char *name, const struct command **command)
{
    for (const struct command_group *group = command_groups; group->title != NULL; group++) {
        for (const struct command *const *each = group->commands; *each != NULL; each++) {
            if (strcmp((*each)->name, name) == 0) {
                *command = *each;
                return check_place(call, *each);
            }
        }
    }

    struct suggestion suggestion = {.typed = name, .typed_size = strlen(name)};
    for (const struct command_group *group = command_groups; group->title != NULL; group++)
        for (const struct command *const *each = group->commands; *each != NULL; each++)
            suggest_consider(&suggestion, (*each)->name);
    for (size_t i = 0; i < sizeof synonyms / sizeof synonyms[0]; i++)
        if (strcmp(synonyms[i].theirs, name) == 0)
            suggestion.best = synonyms[i].ours;
    if (name[0] == '-')
        return call_fail(call, STATUS_USAGE, "the command comes first, before %.80s", name);
    if (suggestion.best != NULL)
        return call_fail(call, STATUS_USAGE, "no command '%.80s'; did you mean '%s'?", name,
                         suggestion.best);
    return call_fail(call, STATUS_USAGE, "no command '%.80s'; 'bough --help' lists them", name);
}
