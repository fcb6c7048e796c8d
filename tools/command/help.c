#include "help.h"

#include "commands.h"

#include <stdio.h>
#include <string.h>

void help_overview(struct output *out)
{
    output_text(out, "usage: bough COMMAND FILE [ARGUMENTS] [OPTIONS]\n"
                     "\n"
                     "Bough is a versioned key-value store in one file.\n");
    for (const struct command_group *group = command_groups; group->title != NULL; group++) {
        output_format(out, "\n%s:\n", group->title);
        for (const struct command *const *each = group->commands; *each != NULL; each++)
            if ((*each)->place != PLACE_BATCH)
                output_format(out, "  %-13s%s\n", (*each)->name, (*each)->summary);
    }
    output_text(
        out, "\n"
             "A revision is a branch, a tag, HEAD, a commit's id, its uid or the start of it,\n"
             "REV~3 for three commits back, REV^ for the parent, or REV@2026-03-01T12:00 for\n"
             "the state at that time, in UTC unless a zone follows.\n"
             "\n"
             "Exit status: 0 done, 1 the answer is no, 2 wrong usage or bad input, 3 the\n"
             "store is damaged or is not a store, 4 anything else.\n"
             "\n"
             "'bough COMMAND --help' explains a command; 'bough --version' gives the version.\n");
}

static void describe_option(struct output *out, const struct option_spec *spec)
{
    char spelling[48];
    (void)snprintf(spelling, sizeof spelling, "--%s %s", spec->name,
                   spec->placeholder != NULL ? spec->placeholder : "");
    if (spec->letter != '\0')
        output_format(out, "  -%c, %-24s%s\n", spec->letter, spelling, spec->help);
    else
        output_format(out, "      %-24s%s\n", spelling, spec->help);
}

void help_command(struct output *out, const struct command *command)
{
    output_format(out, "usage: bough %s FILE %s%s[OPTIONS]\n\n", command->name, command->operands,
                  command->operands[0] != '\0' ? " " : "");
    output_text(out, command->details);
    output_text(out, "\n\nOptions:\n");
    for (enum option option = 0; option < OPTION_COUNT; option++)
        if (options_include(command->options, option))
            describe_option(out, &option_specs[option]);

    output_text(out, "\nExample:\n");
    for (const char *line = command->example; *line != '\0';) {
        size_t size = strcspn(line, "\n");
        output_format(out, "  %.*s\n", (int)size, line);
        line += size + (line[size] == '\n');
    }
}
