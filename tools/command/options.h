/* The table of all options, from which each command takes a set. Two options may share a spelling
 * if no command takes both. */
#ifndef COMMAND_OPTIONS_H
#define COMMAND_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

/* In the order that help lists them. */
enum option {
    OPTION_BRANCH,
    OPTION_INTO_BRANCH,
    OPTION_REV,
    OPTION_MESSAGE,
    OPTION_DELETE,
    OPTION_IF_MERGED,
    OPTION_RENAME,
    OPTION_SET_MAIN,
    OPTION_ALLOW_EMPTY,
    OPTION_GRAPH,
    OPTION_FIRST_PARENT,
    OPTION_BEFORE,
    OPTION_SINCE,
    OPTION_ON_CONFLICT,
    OPTION_LINES,
    OPTION_SETTLE,
    OPTION_BASE,
    OPTION_DRY_RUN,
    OPTION_DELETE_SOURCE,
    OPTION_FORCE,
    OPTION_KEEP,
    OPTION_KEEP_TIME,
    OPTION_KEEP_ALL,
    OPTION_PRINTABLE,
    OPTION_PAIRS,
    OPTION_CSV,
    OPTION_SEPARATOR,
    OPTION_HEADER,
    OPTION_COLUMNS,
    OPTION_TRIM,
    OPTION_VERBATIM,
    OPTION_LAST_WINS,
    OPTION_DELETE_KEYS,
    OPTION_DELETE_FILES,
    OPTION_BUCKET,
    OPTION_INTO_BUCKET,
    OPTION_NO_OVERWRITE,
    OPTION_NO_MAPSIZE,
    OPTION_INPUT,
    OPTION_OUTPUT,
    OPTION_REPAIR,
    OPTION_MAX_PAGES,
    OPTION_OFFSET,
    OPTION_LENGTH,
    OPTION_PREFIX,
    OPTION_FROM,
    OPTION_TO,
    OPTION_REVERSE,
    OPTION_LIMIT,
    OPTION_UNIFIED,
    OPTION_TEXT,
    OPTION_KEYS_ONLY,
    OPTION_HEX,
    OPTION_HEX_VALUES,
    OPTION_JSON,
    OPTION_STORE_FORMAT,
    OPTION_QUOTA,
    OPTION_AUTO_COMPACT,
    OPTION_WAIT,
    OPTION_SEED,
    OPTION_CACHE,
    OPTION_HELP,
    OPTION_COUNT
};

typedef bool option_set[OPTION_COUNT];

/* For the `options` of a command, as in {TAKES(LIMIT), TAKES_READING}. */
#define TAKES(name) [OPTION_##name] = true
#define TAKES_LIMITS TAKES(QUOTA), TAKES(AUTO_COMPACT), TAKES(WAIT), TAKES(SEED)
#define TAKES_READING TAKES(BRANCH), TAKES(REV), TAKES(JSON)
#define TAKES_WRITING TAKES(BRANCH), TAKES(JSON), TAKES_LIMITS
#define TAKES_RANGE TAKES(PREFIX), TAKES(FROM), TAKES(TO)
#define TAKES_TABLE                                                                                \
    TAKES(CSV), TAKES(SEPARATOR), TAKES(HEADER), TAKES(COLUMNS), TAKES(TRIM), TAKES(VERBATIM),     \
        TAKES(LAST_WINS)
#define TAKES_VALUES TAKES(KEYS_ONLY), TAKES(HEX), TAKES(HEX_VALUES)
#define TAKES_UNIFIED TAKES(UNIFIED), TAKES(TEXT)

/* Whether a command with this set takes the option. Every command takes --cache and --help. */
bool options_include(const option_set set, enum option option);

/* Some options choose the store and the transaction, which a line of a batch cannot. */
bool options_allowed_in_batch(enum option option);

/* An option of KIND_TEXTS may be repeated; a command takes at most one such. */
enum option_kind {
    KIND_FLAG,
    KIND_TEXT,
    KIND_TEXTS,
    KIND_KEY,
    KIND_COUNT,
    KIND_SIZE,
    KIND_DURATION
};

struct option_spec {
    const char *name;
    const char *help;
    const char *placeholder; /* for its value */
    uint64_t min;
    uint64_t max; /* 0 for no bound */
    enum option_kind kind;
    char letter;
};

extern const struct option_spec option_specs[OPTION_COUNT];

#endif
