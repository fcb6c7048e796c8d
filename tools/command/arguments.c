#include "arguments.h"

#include "quantity.h"
#include "suggest.h"

#include <inttypes.h>
#include <string.h>

struct parser {
    struct call *call;
    option_set accepted;
    option_set accepted_in_batch;
    const struct word *next;
    const struct word *end;
    const char *expected; /* what is left of the command's `operands` */
    size_t operand_count;
    bool options_ended;
    bool took_value; /* the last option did */
};

static bool holds_nul(struct word word)
{
    return strlen(word.text) != word.size;
}

static int parse_number(struct call *call, const struct option_spec *spec, const char *text,
                        uint64_t *number)
{
    const char *wanted = NULL;
    if (spec->kind == KIND_COUNT && !quantity_parse_count(text, number))
        wanted = "a whole number";
    else if (spec->kind == KIND_SIZE && !quantity_parse_size(text, number))
        wanted = "a size such as 512K, 1.5M or 2G";
    else if (spec->kind == KIND_DURATION && !quantity_parse_duration(text, number))
        wanted = "a time such as 90s, 1h30m, 30d or 2w";
    if (wanted != NULL)
        return call_fail(call, STATUS_USAGE, "--%s takes %s, not '%.80s'", spec->name, wanted,
                         text);
    if (*number < spec->min && spec->kind == KIND_SIZE)
        return call_fail(call, STATUS_USAGE, "--%s must be at least %" PRIu64 "K", spec->name,
                         spec->min / 1024);
    if (*number < spec->min)
        return call_fail(call, STATUS_USAGE, "--%s must be more than 0", spec->name);
    if (spec->max != 0 && *number > spec->max)
        return call_fail(call, STATUS_USAGE, "--%s must be at most %" PRIu64, spec->name,
                         spec->max);
    return BOUGH_OK;
}

/* `value` is what was attached to the option, if anything; otherwise the next word is taken. */
static int set_option(struct parser *parser, enum option option, struct word value)
{
    struct call *call = parser->call;
    const struct option_spec *spec = &option_specs[option];
    if (call->batch != NULL && !options_allowed_in_batch(option))
        return call_fail(call, STATUS_USAGE, "--%s cannot be used on a line of a batch",
                         spec->name);
    if (spec->kind == KIND_FLAG) {
        call->arguments.options[option] = (struct word){.text = "", .size = 0};
        return value.text == NULL
                   ? BOUGH_OK
                   : call_fail(call, STATUS_USAGE, "--%s takes no value", spec->name);
    }
    parser->took_value = true;
    if (value.text == NULL && parser->next == parser->end)
        return call_fail(call, STATUS_USAGE, "--%s needs %s", spec->name, spec->placeholder);
    if (value.text == NULL)
        value = *parser->next++;
    if (spec->kind == KIND_TEXTS && call->arguments.repeat_count == MAX_REPEATS)
        return call_fail(call, STATUS_USAGE, "--%s is given over %d times; one may hold many lines",
                         spec->name, MAX_REPEATS);
    if (spec->kind == KIND_TEXTS)
        call->arguments.repeats[call->arguments.repeat_count++] = value.text;
    else if (call_has(call, option))
        return call_fail(call, STATUS_USAGE, "--%s is given twice", spec->name);
    if (spec->kind != KIND_KEY && holds_nul(value))
        return call_fail(call, STATUS_USAGE, "--%s cannot hold a NUL byte", spec->name);
    call->arguments.options[option] = value;
    return parse_number(call, spec, value.text, &call->arguments.numbers[option]);
}

/* Among the options in `set`; OPTION_COUNT if there is none. */
static enum option find_name(const option_set set, const char *name, size_t size)
{
    for (enum option option = 0; option < OPTION_COUNT; option++) {
        const char *candidate = option_specs[option].name;
        if (set[option] && strlen(candidate) == size && memcmp(candidate, name, size) == 0)
            return option;
    }
    return OPTION_COUNT;
}

static int parse_long(struct parser *parser, struct word word)
{
    const char *name = word.text + 2;
    size_t size = strcspn(name, "=");
    struct word value = {0};
    if (name[size] == '=')
        value = (struct word){.text = name + size + 1, .size = word.size - size - 3};

    enum option found = find_name(parser->accepted, name, size);
    if (found != OPTION_COUNT)
        return set_option(parser, found, value);
    struct suggestion suggestion = {.typed = name, .typed_size = size};
    for (enum option option = 0; option < OPTION_COUNT; option++)
        if (parser->accepted[option])
            suggest_consider(&suggestion, option_specs[option].name);
    const char *command = parser->call->command->name;
    if (suggestion.best != NULL)
        return call_fail(parser->call, STATUS_USAGE, "%s has no option --%.*s; did you mean --%s?",
                         command, (int)size, name, suggestion.best);
    return call_fail(parser->call, STATUS_USAGE, "%s has no option %.80s; see 'bough %s --help'",
                     command, word.text, command);
}

static enum option find_letter(const option_set set, char letter)
{
    for (enum option option = 0; option < OPTION_COUNT; option++)
        if (letter != '\0' && set[option] && option_specs[option].letter == letter)
            return option;
    return OPTION_COUNT;
}

/* Its operands include a bucket, a key or a value, any of which may begin with a dash. */
static bool takes_data(const struct command *command)
{
    return strstr(command->operands, "BUCKET") != NULL;
}

static int fail_letter(struct call *call, struct word word, char letter)
{
    const char *name = call->command->name;
    if (takes_data(call->command))
        return call_fail(call, STATUS_USAGE,
                         "%s has no option -%c; if '%.80s' is data, put -- before it", name, letter,
                         word.text);
    return call_fail(call, STATUS_USAGE, "%s has no option -%c; see 'bough %s --help'", name,
                     letter, name);
}

static int parse_letters(struct parser *parser, struct word word)
{
    for (size_t at = 1; at < word.size; at++) {
        enum option option = find_letter(parser->accepted, word.text[at]);
        if (option == OPTION_COUNT)
            return fail_letter(parser->call, word, word.text[at]);
        if (option_specs[option].kind != KIND_FLAG && at + 1 < word.size)
            return set_option(
                parser, option,
                (struct word){.text = word.text + at + 1, .size = word.size - at - 1});
        int code = set_option(parser, option, (struct word){0});
        if (code != BOUGH_OK)
            return code;
    }
    return BOUGH_OK;
}

static int fail_with_usage(const struct parser *parser, const char *before, struct word what,
                           const char *after)
{
    struct call *call = parser->call;
    const char *operands = call->command->operands;
    bool alone = call->batch == NULL;
    return call_fail(call, STATUS_USAGE, "%s%.*s%s; usage: %s%s%s%s%s", before,
                     what.size < 80 ? (int)what.size : 80, what.text, after, alone ? "bough " : "",
                     call->command->name, alone ? " FILE" : "", *operands != '\0' ? " " : "",
                     operands);
}

static struct word take_operand_name(struct parser *parser)
{
    const char *name = parser->expected + strspn(parser->expected, "[");
    size_t size = strcspn(name, "] ");
    parser->expected = name + size + strspn(name + size, "] ");
    return (struct word){.text = name, .size = size};
}

static int add_operand(struct parser *parser, struct word word)
{
    struct call *call = parser->call;
    if (call->path == NULL) {
        call->path = word.text;
        return BOUGH_OK;
    }
    if (*parser->expected == '\0')
        return fail_with_usage(parser, "'", word, "' is one argument too many");
    struct word name = take_operand_name(parser);
    bool any_bytes =
        strncmp(name.text, "KEY", name.size) == 0 || strncmp(name.text, "VALUE", name.size) == 0;
    if (!any_bytes && holds_nul(word))
        return fail_with_usage(parser, "", name, " cannot hold a NUL byte");
    call->arguments.operands[parser->operand_count++] = word;
    call->arguments.trailing_flag = NULL;
    return BOUGH_OK;
}

static int check_complete(struct parser *parser)
{
    if (parser->call->path == NULL)
        return fail_with_usage(parser, "", (struct word){.text = "FILE", .size = 4}, " is missing");
    if (*parser->expected != '\0' && *parser->expected != '[')
        return fail_with_usage(parser, "", take_operand_name(parser), " is missing");
    return arguments_exclude(parser->call, OPTION_BRANCH, OPTION_REV);
}

/* Whether the word is "--", or options from `set`, of which the last may have a value attached. */
static bool spells_options(const option_set set, struct word word)
{
    const char *name = word.text + 2;
    if (word.text[1] == '-')
        return word.size == 2 || find_name(set, name, strcspn(name, "=")) != OPTION_COUNT;
    for (size_t at = 1; at < word.size; at++) {
        enum option option = find_letter(set, word.text[at]);
        if (option == OPTION_COUNT || option_specs[option].kind != KIND_FLAG)
            return option != OPTION_COUNT;
    }
    return true;
}

static bool is_option(const struct parser *parser, struct word word)
{
    if (parser->options_ended || word.size < 2 || word.text[0] != '-' ||
        strchr("0123456789.", word.text[1]) != NULL)
        return false;
    return !word.quoted || spells_options(parser->accepted_in_batch, word);
}

/* Whether a script that passes on its data could have put the last word there. As the only word
 * after FILE, it is rather a person's. */
static bool expects_data(const struct parser *parser)
{
    return takes_data(parser->call->command) && parser->call->path != NULL &&
           *parser->expected != '\0' && (parser->operand_count > 0 || parser->next != parser->end);
}

static int parse_option(struct parser *parser, struct word word)
{
    struct call *call = parser->call;
    bool doubtful = expects_data(parser);
    if (doubtful)
        call->arguments.doubtful = word.text;
    parser->took_value = false;
    int code = BOUGH_OK;
    if (word.text[1] != '-')
        code = parse_letters(parser, word);
    else if (word.size > 2)
        code = parse_long(parser, word);
    else
        parser->options_ended = true;
    if (doubtful && !parser->took_value && call->arguments.trailing_flag == NULL)
        call->arguments.trailing_flag = word.text;
    /* Help would exit with 0, as if the work had been done. */
    if (code == BOUGH_OK && doubtful && call_has(call, OPTION_HELP))
        return call_fail(call, STATUS_USAGE,
                         "if '%.80s' is data, put -- before it; for help, see 'bough %s --help'",
                         word.text, call->command->name);
    return code;
}

static int parse(struct parser *parser, struct call *call, const struct word *words, size_t count)
{
    *parser = (struct parser){
        .call = call,
        .next = words,
        .end = words + count,
        .expected = call->command->operands,
    };
    for (enum option option = 0; option < OPTION_COUNT; option++) {
        parser->accepted[option] = options_include(call->command->options, option);
        parser->accepted_in_batch[option] =
            parser->accepted[option] && options_allowed_in_batch(option);
    }
    memset(&call->arguments, 0, sizeof call->arguments);
    while (parser->next != parser->end) {
        struct word word = *parser->next++;
        int code = is_option(parser, word) ? parse_option(parser, word) : add_operand(parser, word);
        if (code != BOUGH_OK || call_has(call, OPTION_HELP))
            return code;
    }
    return check_complete(parser);
}

int arguments_parse(struct call *call, const struct word *words, size_t count)
{
    struct parser parser;
    int code = parse(&parser, call, words, count);
    if (code != BOUGH_OK)
        return code;
    /* They add to those of the batch, if this is a line of one. */
    call->report.json |= call_has(call, OPTION_JSON);
    call->report.hex_keys |= call_has(call, OPTION_HEX);
    call->report.hex_values |= call_has(call, OPTION_HEX_VALUES);
    return BOUGH_OK;
}

enum arguments_fit arguments_try(struct call *call, const struct word *words, size_t count)
{
    struct parser parser;
    call->muted = true;
    int code = parse(&parser, call, words, count);
    call->muted = false;
    if (code != BOUGH_OK)
        return ARGUMENTS_WRONG;
    return *parser.expected == '\0' ? ARGUMENTS_FULL : ARGUMENTS_ENOUGH;
}

int arguments_exclude(struct call *call, enum option one, enum option other)
{
    if (!call_has(call, one) || !call_has(call, other))
        return BOUGH_OK;
    return call_fail(call, STATUS_USAGE, "--%s and --%s cannot be used together",
                     option_specs[one].name, option_specs[other].name);
}
