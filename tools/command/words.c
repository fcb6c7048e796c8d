#include "words.h"

#include <string.h>

static const char blanks[] = " \t";

/* No escape is shorter than its meaning, so `to` never overtakes `from`. */
struct splitter {
    struct call *call;
    const char *from;
    char *to;
};

static int copy_escape(struct splitter *splitter)
{
    static const char written[] = "tnr\\\"' ";
    static const char meant[] = "\t\n\r\\\"' ";
    const char *escape = splitter->from;
    const char *known = *escape != '\0' ? strchr(written, *escape) : NULL;
    uint8_t byte = 0;
    if (known != NULL) {
        *splitter->to++ = meant[known - written];
        splitter->from++;
    } else if (*escape == 'x' && strnlen(escape, 3) == 3 &&
               escape_decode_hex((bough_slice){escape + 1, 2}, &byte)) {
        *splitter->to++ = (char)byte;
        splitter->from += 3;
    } else {
        return call_fail(splitter->call, STATUS_USAGE,
                         "bad escape '\\%.1s'; write a backslash as \\\\, or use single quotes",
                         escape);
    }
    return BOUGH_OK;
}

static int copy_word(struct splitter *splitter)
{
    char quote = '\0';
    while (*splitter->from != '\0') {
        char character = *splitter->from++;
        if (quote == '\0' && strchr(blanks, character) != NULL)
            break;
        if (character == quote) {
            quote = '\0';
        } else if (quote == '\0' && (character == '"' || character == '\'')) {
            quote = character;
        } else if (character == '\\' && quote != '\'') {
            int code = copy_escape(splitter);
            if (code != BOUGH_OK)
                return code;
        } else {
            *splitter->to++ = character;
        }
    }
    if (quote != '\0')
        return call_fail(splitter->call, STATUS_USAGE, "the quote %c is not closed", quote);
    return BOUGH_OK;
}

int words_split(struct call *call, char *line, struct words *words)
{
    struct splitter splitter = {call, line + strspn(line, blanks), line};
    words->count = 0;
    if (*splitter.from == '#')
        return BOUGH_OK;
    while (*splitter.from != '\0') {
        if (words->count == MAX_WORDS)
            return call_fail(call, STATUS_USAGE, "too many words; quote a value that has spaces");
        const char *start = splitter.to;
        int code = copy_word(&splitter);
        if (code != BOUGH_OK)
            return code;
        splitter.from += strspn(splitter.from, blanks);
        words->items[words->count++] = (struct word){start, (size_t)(splitter.to - start)};
        *splitter.to++ = '\0';
    }
    return BOUGH_OK;
}
