/* A call is one run of a command: its arguments, its open store, its input and output, and its exit
 * status. Nearly every function of the command takes it.
 *
 * Those functions return BOUGH_OK or a bough_code, as the library does, so they can serve as its
 * callbacks. There are two ways to fail:
 *
 * - For a failure of the command's own, return call_fail(), which prints the message.
 * - For a failure of the library, return its code. The top level prints bough_errmsg(), which the
 *   next library call would overwrite. So make none on the way out, not even to close a cursor:
 *   cursors end with their transaction. */
#ifndef COMMAND_CALL_H
#define COMMAND_CALL_H

#include "command.h"
#include "options.h"
#include "report.h"

enum { MAX_OPERANDS = 3, MAX_REPEATS = 64 };

/* A word of the command line. It ends in NUL; in a batch a key or value may hold more of them. */
struct word {
    const char *text; /* NULL if it was not given */
    size_t size;
    bool quoted; /* in a batch, it began with a quote or an escape */
};

struct arguments {
    struct word operands[MAX_OPERANDS]; /* those after FILE */
    struct word options[OPTION_COUNT];
    uint64_t numbers[OPTION_COUNT];   /* of counts, sizes and durations; else 0 */
    const char *repeats[MAX_REPEATS]; /* each value of the option that may be repeated */
    size_t repeat_count;
    const char *doubtful;      /* the last option that stood where a key or value could; or NULL */
    const char *trailing_flag; /* the first such after the last operand that has no value */
};

struct call;

/* Whether a command runs on the command line (alone), on a line of a batch, or both. */
enum command_place { PLACE_ANYWHERE, PLACE_ALONE, PLACE_BATCH };

struct command {
    const char *name;
    const char *operands; /* as in "BUCKET KEY [VALUE]", which also says how many it takes */
    const char *summary;
    const char *details;
    const char *example;
    option_set options;
    enum command_place place;
    int (*run)(struct call *call);
};

/* What was at the path, for as long as this run has made the store and committed nothing to it. */
enum store_origin { STORE_ESTABLISHED, STORE_WAS_ABSENT, STORE_WAS_EMPTY };

struct store {
    bough_db *db;
    bough_txn *txn;
    char branch[BOUGH_MAX_NAME + 1]; /* in a batch, what the transaction's branch is now called */
    enum store_origin origin;
};

struct input {
    int fd;
    uint64_t done_bytes;
    uint64_t total_bytes; /* 0 if it is not known */
};

struct call {
    struct console console;
    const struct command *command;
    const char *path;
    struct arguments arguments;
    uint64_t seed;     /* 0 for none */
    bough_clock clock; /* the system's, or one that stands at `fixed_time` */
    int64_t fixed_time;
    struct store store;
    struct batch *batch; /* while this is a line of one */
    uint64_t line;       /* of the input, for messages; 0 outside any */
    enum status status;
    bool muted;  /* failures are neither printed nor kept, while a line of a batch is tried out */
    bool stored; /* its transaction has committed */
    struct input in;
    struct output out;
    struct output_file *output_file; /* while `out` goes to the file of -f */
    struct output err;
    struct report report;
    struct progress progress;
};

/* Each is NULL if it was not given. */
const char *call_operand(const struct call *call, size_t index);
const char *call_option(const struct call *call, enum option option);

bool call_has(const struct call *call, enum option option);
uint64_t call_number(const struct call *call, enum option option, uint64_t otherwise);

/* `flag` if the option was given, else 0. */
unsigned call_flag(const struct call *call, enum option option, unsigned flag);

/* Says why, sets the exit status and returns BOUGH_CANCELLED. Only the first failure is printed. */
int call_fail(struct call *call, enum status status, const char *format, ...) PRINTF_LIKE(3);

int call_out_of_memory(struct call *call);

/* Passes `code` on, but gives BOUGH_NOT_FOUND the exit status 1 ("no") instead of 2. */
int call_answer(struct call *call, int code);

/* Prints the library's message for `code` and sets the exit status, unless a failure has been
 * printed already. */
void call_explain(struct call *call, int code);

/* A warning always goes to standard error; a note only if that is a terminal, and not with --json.
 */
void call_warn(struct call *call, const char *format, ...) PRINTF_LIKE(2);
void call_note(struct call *call, const char *format, ...) PRINTF_LIKE(2);

/* Fails the call if any write to call->out has failed. */
int call_check_output(struct call *call);

/* What a callback returns when it has printed as much as --limit allows. */
enum { CALL_ENOUGH = -1 };

/* Ends the report's list if `code`, from the library call that filled it, is BOUGH_OK or
 * CALL_ENOUGH. Passes on any other code. */
int call_end_list(struct call *call, int code);

#endif
