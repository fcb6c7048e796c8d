#include "words.h"

#include "hex.h"

#include <stdio.h>
#include <string.h>

static const char blanks[] = " \t";

/* No escape is shorter than its meaning, so `to` never overtakes `from`. */
struct splitter {
    struct words *words;
    const char *from;
    char *to;
};

static bool copy_escape(struct splitter *splitter)
{
    static const char written[] = "tnr\\\"' ";
    static const char meant[] = "\t\n\r\\\"' ";
    const char *escape = splitter->from;
    const char *known = *escape != '\0' ? strchr(written, *escape) : NULL;
    int byte = *escape == 'x' ? hex_byte_value(escape + 1) : -1;
    if (known != NULL) {
        *splitter->to++ = meant[known - written];
        splitter->from++;
    } else if (byte >= 0) {
        *splitter->to++ = (char)byte;
        splitter->from += 3;
    } else {
        (void)snprintf(splitter->words->problem, sizeof splitter->words->problem,
                       "bad escape '\\%.1s'; write a backslash as \\\\, or use single quotes",
                       escape);
        return false;
    }
    return true;
}

static void copy_word(struct splitter *splitter)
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
            if (!copy_escape(splitter))
                return;
        } else {
            *splitter->to++ = character;
        }
    }
    if (quote != '\0')
        (void)snprintf(splitter->words->problem, sizeof splitter->words->problem,
                       "the quote %c is not closed", quote);
}

void words_split(char *line, struct words *words)
{
    struct splitter splitter = {words, line + strspn(line, blanks), line};
    words->count = 0;
    words->problem[0] = '\0';
    if (*splitter.from == '#')
        return;
    while (*splitter.from != '\0' && words->problem[0] == '\0') {
        struct word word = {.text = splitter.to, .quoted = strchr("\"'\\", *splitter.from) != NULL};
        copy_word(&splitter);
        splitter.from += strspn(splitter.from, blanks);
        word.size = (size_t)(splitter.to - word.text);
        *splitter.to++ = '\0';
        words->items[words->count++] = word;
        if (words->count == MAX_WORDS && *splitter.from != '\0')
            (void)snprintf(words->problem, sizeof words->problem,
                           "too many words; quote a value that has spaces");
    }
}
