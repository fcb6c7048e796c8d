/* Random tables: the reader gives back the cells that were written, and load what scan wrote. */
#include "csv_reader.h"
#include "run.h"
#include "support.h"

enum { MAX_ROWS = 8, MAX_COLUMNS = 4, CELL_BYTES = 512, TEXT_BYTES = 65536 };

static const char separators[] = ",;\t";

typedef struct {
    char bytes[CELL_BYTES];
    size_t size;
} cell;

static size_t below(uint64_t *seed, size_t bound)
{
    return (size_t)(next_random(seed) % bound);
}

/* Mostly of what means something to a reader or a spreadsheet. "" stands for a NUL. */
static cell random_cell(uint64_t *seed)
{
    static const char *const parts[] = {",",  ";",   "\t",    "\"",   "\r",   "\n", "\r\n", " ",
                                        " ",  "'",   "'",     "=",    "+",    "-",  "@",    "a",
                                        "07", "key", "value", "sep=", "\xff", "é",  "＝",   ""};
    cell result = {.size = below(seed, 20) == 0 ? 60 + below(seed, 8) : 0};
    memset(result.bytes, below(seed, 2) ? '\'' : ' ', result.size);
    for (size_t left = below(seed, 5); left > 0; left--) {
        const char *part = parts[below(seed, COUNT_OF(parts))];
        size_t size = *part ? strlen(part) : 1;
        memcpy(result.bytes + result.size, part, size);
        result.size += size;
    }
    return result;
}

typedef struct {
    uint64_t seed;
    char separator;
    size_t rows;
    size_t columns[MAX_ROWS];
    cell cells[MAX_ROWS][MAX_COLUMNS];
    size_t starts[MAX_ROWS][MAX_COLUMNS];
    char text[TEXT_BYTES];
    size_t size;
    size_t given;
} table;

static void write_cell(table *t, const cell *c, bool alone)
{
    bool quoted = below(&t->seed, 3) == 0 || (alone && c->size == 0);
    for (const char *special = "\"\r\n"; *special; special++)
        quoted |= memchr(c->bytes, *special, c->size) || memchr(c->bytes, t->separator, c->size);
    if (quoted)
        t->text[t->size++] = '"';
    for (size_t i = 0; i < c->size; i++) {
        if (c->bytes[i] == '"')
            t->text[t->size++] = '"';
        t->text[t->size++] = c->bytes[i];
    }
    if (quoted)
        t->text[t->size++] = '"';
}

static void make_table(table *t, uint64_t seed)
{
    static const char *const endings[] = {"\n", "\r\n", "\r", ""};
    t->seed = seed;
    t->size = t->given = 0;
    t->separator = separators[below(&t->seed, 3)];
    t->rows = below(&t->seed, MAX_ROWS + 1);
    for (size_t row = 0; row < t->rows; row++) {
        t->columns[row] = 1 + below(&t->seed, MAX_COLUMNS);
        for (size_t column = 0; column < t->columns[row]; column++) {
            if (column > 0)
                t->text[t->size++] = t->separator;
            t->starts[row][column] = t->size;
            t->cells[row][column] = random_cell(&t->seed);
            write_cell(t, &t->cells[row][column], t->columns[row] == 1);
        }
        const char *ending = endings[below(&t->seed, row + 1 == t->rows ? 4 : 3)];
        t->size += (size_t)sprintf(t->text + t->size, "%s", ending);
    }
}

static int give_a_little(void *context, bough_slice *text)
{
    table *t = context;
    size_t size = 1 + below(&t->seed, 5);
    *text =
        (bough_slice){t->text + t->given, size < t->size - t->given ? size : t->size - t->given};
    t->given += text->size;
    return BOUGH_OK;
}

static uint64_t line_at(const table *t, size_t offset)
{
    uint64_t line = 1;
    for (size_t i = 0; i < offset; i++)
        line += t->text[i] == '\n' || (t->text[i] == '\r' && t->text[i + 1] != '\n');
    return line;
}

static bool reads_cell(table *t, struct csv_reader *reader, size_t row, size_t column)
{
    if (!csv_next_cell(reader) || reader->cell.column != column ||
        reader->cell.line != line_at(t, t->starts[row][column]))
        return false;
    if (below(&t->seed, 8) == 0)
        return true; /* the next call must skip it */
    cell got = {.size = 0};
    for (size_t asked = 0, done = 0; done == asked; got.size += done) {
        asked = 1 + below(&t->seed, 4);
        done = csv_read(reader, (uint8_t *)got.bytes + got.size, asked);
    }
    const cell *wanted = &t->cells[row][column];
    return got.size == wanted->size && memcmp(got.bytes, wanted->bytes, got.size) == 0 &&
           reader->cell.quoting <= CSV_QUOTED;
}

static bool reads_table(table *t)
{
    struct csv_reader reader = csv_reader_of((bough_slice){0}, t->separator);
    reader.source = give_a_little;
    reader.context = t;
    for (size_t row = 0; row < t->rows; row++) {
        if (!csv_next_row(&reader))
            return false;
        for (size_t column = 0; column < t->columns[row]; column++)
            if (!reads_cell(t, &reader, row, column))
                return false;
        if (below(&t->seed, 2) == 0 && csv_next_cell(&reader))
            return false;
    }
    return !csv_next_row(&reader);
}

TEST(the_reader_gives_back_every_cell_and_its_line_however_the_text_is_cut)
{
    static table t;
    for (int seed = 1; seed <= 20000; seed++) {
        make_table(&t, (uint64_t)seed);
        if (!reads_table(&t))
            fail_at(HERE, "seed %d", seed);
    }
}

static int fail_to_read(void *context, bough_slice *text)
{
    (void)context, (void)text;
    return BOUGH_IO;
}

TEST(the_reader_keeps_the_failure_of_its_source)
{
    struct csv_reader reader = csv_reader_of((bough_slice){"a,b", 3}, ',');
    reader.source = fail_to_read;
    EXPECT(csv_next_row(&reader));
    EXPECT(!csv_next_row(&reader));
    EXPECT_EQUAL(reader.code, BOUGH_IO);
}

static void fill_randomly(uint64_t seed)
{
    bough_db *db;
    bough_txn *txn;
    bough_bucket *bucket;
    OK(bough_open("s", NULL, &db));
    OK(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    OK(bough_bucket_open(txn, "b", BOUGH_CREATE, &bucket));
    for (size_t left = 1 + below(&seed, 300); left > 0; left--) {
        cell key = random_cell(&seed), value = random_cell(&seed);
        OK(bough_put(bucket, (bough_slice){key.bytes, key.size},
                     (bough_slice){value.bytes, value.size}, 0));
    }
    OK(bough_txn_commit(txn));
    OK(bough_close(db));
}

static bool has_formula(const outcome *scan, char separator)
{
    struct csv_reader reader = csv_reader_of((bough_slice){scan->out, scan->out_size}, separator);
    while (csv_next_row(&reader)) {
        while (csv_next_cell(&reader)) {
            uint8_t first = ' ';
            while (first == ' ' && csv_read(&reader, &first, 1) == 1)
                continue;
            if (first != '\0' && strchr("=+-@\t\r", first))
                return true;
        }
    }
    return false;
}

TEST_EACH(what_scan_writes_has_no_formula_and_loads_back_the_same, 30)
{
    char separator = separators[_i % 3];
    fill_randomly((uint64_t)_i + 1);
    outcome scan = run(format("scan s b --csv --separator %c", separator));
    EXPECT(!has_formula(&scan, separator));
    outcome load = run_with_input("load copy --csv -s b", scan.out, scan.out_size);
    if (load.status != 0)
        fail_at(HERE, "seed %d: %s", _i + 1, load.err);
    outcome wanted = run("dump s"), got = run("dump copy");
    EXPECT_PART(wanted.out, "DATA=END");
    EXPECT_TEXT(got.out, wanted.out);
    outcome_free(&scan);
    outcome_free(&load);
    outcome_free(&wanted);
    outcome_free(&got);
}
