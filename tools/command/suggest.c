#include "suggest.h"

#include <ctype.h>
#include <string.h>

enum { MAX_WORD = 24 };

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static char lower_case(char letter)
{
    return (char)tolower((unsigned char)letter);
}

/* The edits between two words, where a swap of neighbours is one edit and case is none. */
static size_t distance(const char *typed, size_t typed_size, const char *name, size_t name_size)
{
    size_t cost[MAX_WORD + 1][MAX_WORD + 1] = {{0}};
    for (size_t i = 0; i <= MAX_WORD; i++)
        cost[i][0] = cost[0][i] = i;
    for (size_t i = 1; i <= typed_size; i++) {
        for (size_t j = 1; j <= name_size; j++) {
            char letter = lower_case(typed[i - 1]);
            size_t change = letter == name[j - 1] ? 0 : 1;
            cost[i][j] =
                smaller(cost[i - 1][j - 1] + change, smaller(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && letter == name[j - 2] && typed[i - 2] == name[j - 1])
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[typed_size][name_size];
}

void suggest_consider(struct suggestion *suggestion, const char *name)
{
    size_t typed_size = suggestion->typed_size;
    size_t name_size = strlen(name);
    if (typed_size > MAX_WORD || name_size > MAX_WORD)
        return;
    size_t edits = distance(suggestion->typed, typed_size, name, name_size);
    size_t allowed = typed_size <= 4 ? 1 : 2;
    size_t shared = smaller(typed_size, name_size);
    if (shared >= 3 && strncmp(suggestion->typed, name, shared) == 0)
        edits = smaller(edits, allowed);
    if (edits <= allowed && (suggestion->best == NULL || edits < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = edits;
    }
}
