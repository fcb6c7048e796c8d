#include "options.h"

#define KIB UINT64_C(1024)

#define FLAG(letter_, name_, help_) .letter = (letter_), .name = (name_), .help = (help_)
#define VALUE(kind_, letter_, name_, placeholder_, help_)                                          \
    FLAG(letter_, name_, help_), .kind = KIND_##kind_, .placeholder = (placeholder_)

const struct option_spec option_specs[OPTION_COUNT] = {
    [OPTION_BRANCH] = {VALUE(TEXT, 'b', "branch", "BRANCH", "the branch (default: the main one)")},
    [OPTION_INTO_BRANCH] = {VALUE(TEXT, 'b', "branch", "NAME", "receive under this name")},
    [OPTION_REV] = {VALUE(TEXT, 'r', "rev", "REV", "read this revision")},
    [OPTION_MESSAGE] = {VALUE(TEXT, 'm', "message", "MESSAGE", "the commit's message")},
    [OPTION_DELETE] = {FLAG('d', "delete", "delete NAME")},
    [OPTION_IF_MERGED] = {FLAG(0, "if-merged", "with -d: only if it is committed and merged")},
    [OPTION_RENAME] = {VALUE(TEXT, 0, "rename", "NEW_NAME", "give NAME a new name")},
    [OPTION_SET_MAIN] = {FLAG(0, "set-main", "make NAME the main branch")},
    [OPTION_ALLOW_EMPTY] = {FLAG(0, "allow-empty", "make a commit even if nothing changed")},
    [OPTION_GRAPH] = {FLAG(0, "graph", "draw the commit graph")},
    [OPTION_FIRST_PARENT] = {FLAG(0, "first-parent", "leave out what merges brought in")},
    [OPTION_BEFORE] = {VALUE(TEXT, 0, "before", "REV", "go on after the last commit seen")},
    [OPTION_SINCE] = {VALUE(TEXT, 0, "since", "REV", "leave out this commit and its ancestors")},
    [OPTION_ON_CONFLICT] = {VALUE(TEXT, 0, "on-conflict", "POLICY",
                                  "source (the default), target or fail")},
    [OPTION_LINES] = {FLAG(0, "lines", "merge changes to different lines of a text")},
    [OPTION_SETTLE] = {VALUE(TEXTS, 0, "settle", "DECISION",
                             "settle a conflict by hand; repeatable")},
    [OPTION_BASE] = {VALUE(TEXT, 0, "base", "REV", "take this for the merge base")},
    [OPTION_DRY_RUN] = {FLAG(0, "dry-run", "say what would happen, and change nothing")},
    [OPTION_DELETE_SOURCE] = {FLAG(0, "delete-source", "delete the source branch afterwards")},
    [OPTION_FORCE] = {FLAG(0, "force", "drop uncommitted changes too")},
    [OPTION_KEEP] = {VALUE(COUNT, 0, "keep", "N", "keep the last N commits"), .min = 1},
    [OPTION_KEEP_TIME] = {VALUE(DURATION, 0, "keep-time", "TIME",
                                "keep the commits of the last TIME, such as 30d"),
                          .min = 1},
    [OPTION_KEEP_ALL] = {FLAG(0, "keep-all", "turn retention off")},
    [OPTION_PRINTABLE] = {FLAG('p', "printable", "write text as text, not as hex")},
    [OPTION_PAIRS] = {FLAG('T', "pairs", "read plain lines: a key, its value, a key, ...")},
    [OPTION_CSV] = {FLAG(0, "csv", "a table of keys and values, for spreadsheets")},
    [OPTION_SEPARATOR] = {VALUE(TEXT, 0, "separator", "SEPARATOR", "comma, semicolon or tab")},
    [OPTION_HEADER] = {VALUE(COUNT, 0, "header", "LINE",
                             "the data begins below this line; 0: at the top")},
    [OPTION_COLUMNS] = {VALUE(TEXT, 0, "columns", "PAIR",
                              "the key's and the value's column, such as 1,2")},
    [OPTION_TRIM] = {FLAG(0, "trim", "drop the spaces around cells")},
    [OPTION_VERBATIM] = {FLAG(0, "verbatim", "keep spaces, apostrophes and odd bytes in cells")},
    [OPTION_LAST_WINS] = {FLAG(0, "last-wins", "of several rows for a key, take the last")},
    [OPTION_DELETE_KEYS] = {FLAG(0, "delete", "delete the keys that have no file")},
    [OPTION_DELETE_FILES] = {FLAG(0, "delete", "delete the files that have no key")},
    [OPTION_BUCKET] = {VALUE(TEXT, 's', "bucket", "BUCKET", "only this bucket")},
    [OPTION_INTO_BUCKET] = {VALUE(TEXT, 's', "bucket", "BUCKET", "load into this bucket")},
    [OPTION_NO_OVERWRITE] = {FLAG('N', "no-overwrite", "leave keys that exist as they are")},
    [OPTION_NO_MAPSIZE] = {FLAG(0, "no-mapsize", "omit the mapsize line, which db_load refuses")},
    [OPTION_INPUT] = {VALUE(TEXT, 'f', "input", "IN", "read this file, not standard input")},
    [OPTION_OUTPUT] = {VALUE(TEXT, 'f', "output", "OUT", "write this file, not standard output")},
    [OPTION_REPAIR] = {FLAG(0, "repair", "mend the faults, if that loses nothing")},
    [OPTION_MAX_PAGES] = {VALUE(COUNT, 0, "max-pages", "N", "stop after moving about N pages"),
                          .min = 1},
    [OPTION_OFFSET] = {VALUE(SIZE, 0, "offset", "SIZE", "start this far into the value")},
    [OPTION_LENGTH] = {VALUE(SIZE, 0, "length", "SIZE", "print at most this much of it")},
    [OPTION_PREFIX] = {VALUE(KEY, 0, "prefix", "KEY", "only keys that begin with this")},
    [OPTION_FROM] = {VALUE(KEY, 0, "from", "KEY", "only this key and later ones")},
    [OPTION_TO] = {VALUE(KEY, 0, "to", "KEY", "only keys before this one")},
    [OPTION_REVERSE] = {FLAG(0, "reverse", "last key first")},
    [OPTION_LIMIT] = {VALUE(COUNT, 'n', "limit", "N", "stop after N")},
    [OPTION_UNIFIED] = {FLAG('u', "unified", "print the lines that differ, as a unified diff")},
    [OPTION_TEXT] = {FLAG('a', "text", "with -u, print binary values too")},
    [OPTION_KEYS_ONLY] = {FLAG('k', "keys-only", "neither read nor print values")},
    [OPTION_HEX] = {FLAG('x', "hex", "keys are given and printed in hex")},
    [OPTION_HEX_VALUES] = {FLAG('X', "hex-values", "values are given and printed in hex")},
    [OPTION_JSON] = {FLAG(0, "json", "print results as JSON")},
    [OPTION_STORE_FORMAT] = {VALUE(COUNT, 0, "format", "FORMAT",
                                   "of a new store or bundle: 1 (release 1.0) or 2"),
                             .min = 1, .max = 2},
    [OPTION_QUOTA] = {VALUE(SIZE, 0, "quota", "SIZE", "never let the file grow past this"),
                      .min = 256 * KIB},
    [OPTION_AUTO_COMPACT] = {VALUE(COUNT, 0, "auto-compact", "PERCENT",
                                   "compact once this share of the file is free"),
                             .min = 1, .max = 99},
    [OPTION_WAIT] = {VALUE(DURATION, 0, "wait", "TIME",
                           "how long to wait for another writer (default: 10s)")},
    [OPTION_SEED] = {VALUE(TEXT, 0, "seed", "TEXT",
                           "for factory images: take uids from this seed")},
    [OPTION_CACHE] = {VALUE(SIZE, 0, "cache", "SIZE", "memory for pages, such as 4M"),
                      .min = 256 * KIB},
    [OPTION_HELP] = {FLAG('h', "help", "print this help")},
};

static const option_set universal = {TAKES(CACHE), TAKES(HELP)};

bool options_include(const option_set set, enum option option)
{
    return set[option] || universal[option];
}

bool options_allowed_in_batch(enum option option)
{
    static const option_set outside_batch = {TAKES(BRANCH), TAKES(REV), TAKES(STORE_FORMAT),
                                             TAKES_LIMITS};
    return !options_include(outside_batch, option);
}
