#include "unified.h"

#include "arguments.h"
#include "array.h"
#include "folder.h"
#include "quantity.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { CONTEXT_LINES = 3, MAX_PREVIEW_LINES = 200, PIECE_BYTES = 16384 };

/* ---- Lines ----------------------------------------------------------------------------------- */

/* Writes a text that may come in pieces, with a sign before each of its lines. */
struct line_writer {
    struct report *report;
    char sign;
    bool in_line;
};

static void begin_line(struct report *report, enum colour colour)
{
    report_begin_object(report, NULL);
    report_field(report, NULL);
    if (colour != COLOUR_NONE)
        report_colour(report, colour);
}

static void end_line(struct report *report, enum colour colour)
{
    if (colour != COLOUR_NONE)
        report_colour(report, COLOUR_NONE);
    report_end_object(report);
}

static enum colour colour_of(char sign)
{
    if (sign == ' ')
        return COLOUR_NONE;
    return sign == '+' ? COLOUR_GREEN : COLOUR_RED;
}

static void write_piece(struct line_writer *writer, bough_slice piece)
{
    struct output *out = writer->report->out;
    for (size_t at = 0; at < piece.size;) {
        const char *start = (const char *)piece.data + at;
        const char *newline = memchr(start, '\n', piece.size - at);
        size_t size = newline != NULL ? (size_t)(newline - start) : piece.size - at;
        if (!writer->in_line) {
            begin_line(writer->report, colour_of(writer->sign));
            output_bytes(out, &writer->sign, 1);
        }
        if (out->terminal)
            escape_bytes(out, (bough_slice){start, size}, ESCAPE_LINE);
        else
            output_bytes(out, start, size);
        writer->in_line = newline == NULL;
        if (!writer->in_line)
            end_line(writer->report, colour_of(writer->sign));
        at += size + 1;
    }
}

static void finish_text(const struct line_writer *writer)
{
    if (!writer->in_line)
        return;
    end_line(writer->report, colour_of(writer->sign));
    output_text(writer->report->out, "\\ No newline at end of file");
    output_end_line(writer->report->out);
}

/* ---- Headers --------------------------------------------------------------------------------- */

static bool needs_quotes(bough_slice name)
{
    return name.size > 0 &&
           (memchr(name.data, ' ', name.size) != NULL || !escape_is_plain(name, ESCAPE_PATH));
}

/* A slash in the bucket's name becomes %2F, so that `patch -p2` always leaves just the key. */
static void write_path(struct output *out, const struct unified_change *change, const char *label)
{
    const char *bucket = change->bucket;
    bool quoted = needs_quotes((bough_slice){bucket, strlen(bucket)}) || needs_quotes(change->key);
    output_format(out, "%s%s/", quoted ? "\"" : "", label);
    for (const char *slash; (slash = strchr(bucket, '/')) != NULL; bucket = slash + 1) {
        escape_bytes(out, (bough_slice){bucket, (size_t)(slash - bucket)}, ESCAPE_PATH);
        output_text(out, "%2F");
    }
    escape_text(out, bucket, ESCAPE_PATH);
    output_text(out, "/");
    escape_bytes(out, change->key, ESCAPE_PATH);
    output_text(out, quoted ? "\"" : "");
}

static void write_side(struct output *out, const struct unified_change *change, const char *before,
                       struct unified_side side)
{
    output_text(out, before);
    if (side.value != NULL)
        write_path(out, change, side.label);
    else
        output_text(out, "/dev/null");
}

static void print_paths(struct report *report, const struct unified_change *change)
{
    begin_line(report, COLOUR_BOLD);
    write_side(report->out, change, "--- ", change->old);
    end_line(report, COLOUR_BOLD);
    begin_line(report, COLOUR_BOLD);
    write_side(report->out, change, "+++ ", change->new);
    end_line(report, COLOUR_BOLD);
}

static uint64_t size_of(struct unified_side side)
{
    return side.value != NULL ? side.value->size : 0;
}

/* An empty file has no hunk, so only Git's header can tell patch to create or remove it. To remove
 * one, patch also wants the hash that Git gives to empty contents. */
static void print_header(struct report *report, const struct unified_change *change)
{
    struct output *out = report->out;
    begin_line(report, COLOUR_BOLD);
    output_text(out, "diff --git ");
    write_path(out, change, change->old.label);
    output_text(out, " ");
    write_path(out, change, change->new.label);
    end_line(report, COLOUR_BOLD);
    if (change->old.value == NULL)
        output_text(out, "new file mode 100644\n");
    if (change->new.value == NULL)
        output_text(out, "deleted file mode 100644\n");
    if (size_of(change->old) > 0 || size_of(change->new) > 0)
        print_paths(report, change);
    else if (change->new.value == NULL)
        output_text(out, "index e69de29..0000000\n");
}

static void print_binary(struct report *report, const struct unified_change *change)
{
    struct spelling old_size = quantity_spell_size(size_of(change->old));
    struct spelling new_size = quantity_spell_size(size_of(change->new));
    begin_line(report, COLOUR_BOLD);
    write_side(report->out, change, "Binary values ", change->old);
    write_side(report->out, change, " and ", change->new);
    output_format(report->out, " differ (%s and %s)", old_size.text, new_size.text);
    end_line(report, COLOUR_BOLD);
}

/* `count` lines that follow the first `skipped`. */
struct span {
    uint64_t skipped;
    uint64_t count;
};

static void write_span(struct output *out, const char *before, struct span span)
{
    output_format(out, "%s%" PRIu64, before, span.skipped + (span.count > 0));
    if (span.count != 1)
        output_format(out, ",%" PRIu64, span.count);
}

static void print_spans(struct report *report, struct span old, struct span new)
{
    begin_line(report, COLOUR_CYAN);
    write_span(report->out, "@@ -", old);
    write_span(report->out, " +", new);
    output_text(report->out, " @@");
    end_line(report, COLOUR_CYAN);
}

/* ---- Texts that are compared by lines -------------------------------------------------------- */

struct comparison {
    struct call *call;
    bough_slice old_text;
    bough_slice new_text;
    void *buffers[2]; /* for those that were not in memory */
    bool comparable;
    bough_hunk *hunks;
    size_t hunk_count;
    size_t hunk_capacity;
    uint64_t changed_lines;
};

static int load_text(struct call *call, struct value *value, void **buffer, bough_slice *text)
{
    *text = value != NULL ? (bough_slice){value->bytes, (size_t)value->size} : (bough_slice){"", 0};
    if (value == NULL || value->bucket == NULL)
        return BOUGH_OK;
    text->data = *buffer = malloc(text->size);
    if (*buffer == NULL)
        return call_out_of_memory(call);
    return value_read_range(value, 0, *buffer, text->size, &text->size);
}

static int add_hunk(void *context, const bough_hunk *hunk)
{
    struct comparison *comparison = context;
    bough_hunk *hunks = array_grow(comparison->hunks, comparison->hunk_count,
                                   &comparison->hunk_capacity, sizeof *hunks);
    if (hunks == NULL)
        return call_out_of_memory(comparison->call);
    comparison->hunks = hunks;
    hunks[comparison->hunk_count++] = *hunk;
    comparison->changed_lines += hunk->old_count + hunk->new_count;
    return BOUGH_OK;
}

/* The comparison must be freed whatever this returns. */
static int compare(struct comparison *comparison, struct call *call,
                   const struct unified_change *change)
{
    *comparison = (struct comparison){.call = call};
    if (size_of(change->old) > BOUGH_MAX_TEXT || size_of(change->new) > BOUGH_MAX_TEXT)
        return BOUGH_OK;
    int code = load_text(call, change->old.value, &comparison->buffers[0], &comparison->old_text);
    if (code == BOUGH_OK)
        code = load_text(call, change->new.value, &comparison->buffers[1], &comparison->new_text);
    if (code != BOUGH_OK)
        return code;
    code = bough_diff_lines(comparison->old_text, comparison->new_text, NULL, add_hunk, comparison);
    comparison->comparable = code == BOUGH_OK;
    return code == BOUGH_INVALID ? BOUGH_OK : code;
}

static void comparison_free(struct comparison *comparison)
{
    free(comparison->buffers[0]);
    free(comparison->buffers[1]);
    free(comparison->hunks);
}

/* What is left of a text after its first `line` lines. */
struct line_cursor {
    bough_slice rest;
    size_t line;
};

/* Moves on until `line` lines lie behind, or the text ends, and returns what it passed. */
static bough_slice advance_to(struct line_cursor *cursor, size_t line)
{
    const char *start = cursor->rest.data;
    size_t size = 0;
    for (; cursor->line < line && size < cursor->rest.size; cursor->line++) {
        const char *newline = memchr(start + size, '\n', cursor->rest.size - size);
        size = newline != NULL ? (size_t)(newline - start) + 1 : cursor->rest.size;
    }
    cursor->rest = (bough_slice){start + size, cursor->rest.size - size};
    return (bough_slice){start, size};
}

static void print_lines(struct report *report, char sign, bough_slice lines)
{
    struct line_writer writer = {.report = report, .sign = sign};
    write_piece(&writer, lines);
    finish_text(&writer);
}

static size_t old_end(const bough_hunk *hunk)
{
    return hunk->old_line + hunk->old_count;
}

/* Prints the hunks from `first` to `last` under one heading. The context comes from `old`. */
static void print_group(struct report *report, struct line_cursor *old, const bough_hunk *first,
                        const bough_hunk *last)
{
    size_t before = first->old_line < CONTEXT_LINES ? first->old_line : CONTEXT_LINES;
    (void)advance_to(old, first->old_line - before);
    struct line_cursor end = *old;
    (void)advance_to(&end, old_end(last) + CONTEXT_LINES);
    size_t new_start = first->new_line - before;
    size_t new_end = last->new_line + last->new_count + (end.line - old_end(last));
    print_spans(report, (struct span){old->line, end.line - old->line},
                (struct span){new_start, new_end - new_start});
    for (const bough_hunk *hunk = first; hunk <= last; hunk++) {
        print_lines(report, ' ', advance_to(old, hunk->old_line));
        print_lines(report, '-', advance_to(old, old_end(hunk)));
        print_lines(report, '+', hunk->new_text);
    }
    print_lines(report, ' ', advance_to(old, end.line));
}

static void print_hunks(struct report *report, const struct comparison *comparison)
{
    const bough_hunk *hunks = comparison->hunks;
    struct line_cursor old = {comparison->old_text, 0};
    for (size_t first = 0, next = 1; first < comparison->hunk_count; next++) {
        if (next < comparison->hunk_count &&
            hunks[next].old_line - old_end(&hunks[next - 1]) <= (size_t)2 * CONTEXT_LINES)
            continue;
        print_group(report, &old, &hunks[first], &hunks[next - 1]);
        first = next;
    }
}

/* ---- Other values, which are replaced whole -------------------------------------------------- */

struct survey {
    uint64_t lines;
    bool binary;
};

/* Unless `as_text`, it stops once the value proves binary. */
static int survey_value(struct unified_side side, bool as_text, struct survey *survey)
{
    char buffer[PIECE_BYTES];
    size_t size = 0;
    *survey = (struct survey){0};
    for (uint64_t at = 0; at < size_of(side) && !survey->binary; at += size) {
        int code = value_read_range(side.value, at, buffer, sizeof buffer, &size);
        if (code != BOUGH_OK)
            return code;
        survey->binary = !as_text && !value_is_text((bough_slice){buffer, size});
        for (size_t i = 0; i < size; i++)
            survey->lines += buffer[i] == '\n' || at + i + 1 == size_of(side);
    }
    return BOUGH_OK;
}

static int print_all_lines(struct call *call, char sign, struct unified_side side)
{
    char buffer[PIECE_BYTES];
    bough_slice piece = {buffer, 0};
    struct line_writer writer = {.report = &call->report, .sign = sign};
    for (uint64_t at = 0; at < size_of(side) && call->out.error == 0; at += piece.size) {
        int code = value_read_range(side.value, at, buffer, sizeof buffer, &piece.size);
        if (code != BOUGH_OK)
            return code;
        if (piece.size == sizeof buffer)
            piece.size = escape_whole_characters(piece);
        write_piece(&writer, piece);
    }
    finish_text(&writer);
    return BOUGH_OK;
}

static int print_replacement(struct call *call, const struct unified_change *change,
                             struct unified_omissions *omissions)
{
    struct survey old;
    struct survey new;
    bool as_text = call_has(call, OPTION_TEXT);
    int code = survey_value(change->old, as_text, &old);
    if (code == BOUGH_OK)
        code = survey_value(change->new, as_text, &new);
    if (code != BOUGH_OK)
        return code;
    if (old.binary || new.binary) {
        omissions->binary++;
        print_binary(&call->report, change);
        return BOUGH_OK;
    }
    print_header(&call->report, change);
    print_spans(&call->report, (struct span){0, old.lines}, (struct span){0, new.lines});
    code = print_all_lines(call, '-', change->old);
    return code != BOUGH_OK ? code : print_all_lines(call, '+', change->new);
}

/* ---- What the commands call ------------------------------------------------------------------ */

int unified_check_options(struct call *call)
{
    bool unified = call_has(call, OPTION_UNIFIED);
    if (!unified && call_has(call, OPTION_TEXT))
        return call_fail(call, STATUS_USAGE, "--text needs --unified");
    /* A batch passes these two on to its lines. */
    if (unified && (call->report.json || call->report.hex_values))
        return call_fail(call, STATUS_USAGE, "--unified and --%s cannot be used together",
                         option_specs[call->report.json ? OPTION_JSON : OPTION_HEX_VALUES].name);
    return arguments_exclude(call, OPTION_UNIFIED, OPTION_KEYS_ONLY);
}

int unified_print(struct call *call, const struct unified_change *change,
                  struct unified_omissions *omissions)
{
    struct comparison comparison;
    int code = compare(&comparison, call, change);
    if (code == BOUGH_OK && comparison.comparable) {
        print_header(&call->report, change);
        print_hunks(&call->report, &comparison);
    }
    comparison_free(&comparison);
    if (code == BOUGH_OK && !comparison.comparable)
        code = print_replacement(call, change, omissions);
    char path[BOUGH_MAX_KEY + 1];
    omissions->pathless += folder_path_of_key(change->key, path) != NULL;
    return code != BOUGH_OK ? code : call_check_output(call);
}

void unified_warn(struct call *call, const struct unified_omissions *omissions)
{
    if (call->out.terminal)
        return;
    struct spelling values = quantity_spell_count(omissions->binary, "binary value");
    struct spelling keys = quantity_spell_count(omissions->pathless, "key");
    if (omissions->binary > 0)
        call_warn(call, "the diff leaves out %s; add --text if it is meant for patch", values.text);
    if (omissions->pathless > 0)
        call_warn(call, "the diff has %s that export would skip, so it is not fit for patch",
                  keys.text);
}

static bool is_summed_up(const struct report *report, struct unified_side side)
{
    return side.value != NULL && value_is_summed_up(report, side.value);
}

int unified_preview(struct call *call, const struct unified_change *change)
{
    struct report *report = &call->report;
    if (!is_summed_up(report, change->old) && !is_summed_up(report, change->new))
        return BOUGH_OK;
    struct comparison comparison;
    int code = compare(&comparison, call, change);
    if (code == BOUGH_OK && comparison.comparable) {
        print_paths(report, change);
        if (comparison.changed_lines <= MAX_PREVIEW_LINES)
            print_hunks(report, &comparison);
        else
            output_format(&call->out, "(%" PRIu64 " lines differ)\n", comparison.changed_lines);
    }
    comparison_free(&comparison);
    return code;
}
