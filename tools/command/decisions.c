#include "decisions.h"

#include "array.h"
#include "hex.h"
#include "range.h"
#include "words.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum verb {
    VERB_PUT,
    VERB_FILE,
    VERB_DEL,
    VERB_SOURCE,
    VERB_TARGET,
    VERB_BASE,
    VERB_ACCEPT,
    VERBS
};

static const struct {
    const char *name;
    const char *operands;
    size_t least; /* words, with the verb */
    size_t most;
} verbs[VERBS] = {
    [VERB_PUT] = {"put", "BUCKET KEY VALUE", 4, 4},
    [VERB_FILE] = {"file", "BUCKET KEY PATH", 4, 4},
    [VERB_DEL] = {"del", "BUCKET KEY", 3, 3},
    [VERB_SOURCE] = {"source", "BUCKET [KEY]", 2, 3},
    [VERB_TARGET] = {"target", "BUCKET [KEY]", 2, 3},
    [VERB_BASE] = {"base", "BUCKET KEY", 3, 3},
    [VERB_ACCEPT] = {"accept", "BUCKET", 2, 2},
};

struct decision {
    enum verb verb;
    char *line; /* owned; split into words, which `bucket` and `value` may point into */
    const char *bucket;
    const char *typed_key; /* NULL if the decision is about the bucket */
    struct key key;
    uint8_t *bytes; /* owned; the value, if it was decoded or read from a file */
    bough_slice value;
    bool used;
};

static int read_file(struct call *call, const char *path, struct decision *decision)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return call_fail(call, errno == ENOENT ? STATUS_USAGE : STATUS_FAILED, "cannot read %s: %s",
                         path, strerror(errno));
    int code = BOUGH_OK;
    for (size_t size = 0, capacity = 0; code == BOUGH_OK && !feof(file);) {
        uint8_t *grown = array_grow(decision->bytes, size, &capacity, 1);
        if (grown == NULL) {
            code = call_out_of_memory(call);
            break;
        }
        decision->bytes = grown;
        size += fread(grown + size, 1, capacity - size, file);
        decision->value = (bough_slice){grown, size};
        if (ferror(file))
            code = call_fail(call, STATUS_FAILED, "cannot read %s: %s", path, strerror(errno));
    }
    (void)fclose(file);
    return code;
}

static int parse_value(struct call *call, struct word word, struct decision *decision)
{
    decision->value = (bough_slice){word.text, word.size};
    if (decision->verb == VERB_FILE)
        return read_file(call, word.text, decision);
    if (!call_has(call, OPTION_HEX_VALUES))
        return BOUGH_OK;
    decision->bytes = malloc(word.size / 2 + 1);
    if (decision->bytes == NULL)
        return call_out_of_memory(call);
    if (!hex_parse(decision->value, decision->bytes))
        return call_fail(call, STATUS_USAGE, "--settle: the value is not pairs of hex digits");
    decision->value = (bough_slice){decision->bytes, word.size / 2};
    return BOUGH_OK;
}

static int parse_words(struct call *call, const struct words *words, struct decision *decision)
{
    if (words->problem[0] != '\0')
        return call_fail(call, STATUS_USAGE, "--settle: %s", words->problem);
    enum verb verb = VERB_PUT;
    while (verb < VERBS && strcmp(words->items[0].text, verbs[verb].name) != 0)
        verb++;
    if (verb == VERBS)
        return call_fail(
            call, STATUS_USAGE,
            "--settle takes put, file, del, source, target, base or accept, not '%.80s'",
            words->items[0].text);
    if (words->count < verbs[verb].least || words->count > verbs[verb].most)
        return call_fail(call, STATUS_USAGE, "usage: --settle '%s %s'", verbs[verb].name,
                         verbs[verb].operands);
    decision->verb = verb;
    decision->bucket = words->items[1].text;
    if (strlen(decision->bucket) != words->items[1].size)
        return call_fail(call, STATUS_USAGE, "--settle: BUCKET cannot hold a NUL byte");
    if (words->count == 2)
        return BOUGH_OK;
    decision->typed_key = words->items[2].text;
    int code = key_parse(call, words->items[2], &decision->key);
    return code != BOUGH_OK || words->count == 3 ? code
                                                 : parse_value(call, words->items[3], decision);
}

/* `key` is NULL for the bucket itself. */
static struct decision *find(const struct decisions *decisions, const char *bucket,
                             const bough_slice *key)
{
    for (size_t i = 0; i < decisions->count; i++) {
        struct decision *decision = &decisions->items[i];
        if (strcmp(decision->bucket, bucket) != 0 || (decision->typed_key == NULL) != (key == NULL))
            continue;
        if (key == NULL ||
            (key->size == decision->key.size &&
             (key->size == 0 || memcmp(key->data, decision->key.bytes, key->size) == 0)))
            return decision;
    }
    return NULL;
}

static int fail_about(struct call *call, const struct decision *decision, const char *problem)
{
    if (decision->typed_key == NULL)
        return call_fail(call, STATUS_USAGE, "--settle: the bucket '%s' %s", decision->bucket,
                         problem);
    return call_fail(call, STATUS_USAGE, "--settle: the key '%.80s' of the bucket '%s' %s",
                     decision->typed_key, decision->bucket, problem);
}

static int parse_line(struct call *call, const char *text, size_t size, struct decisions *decisions)
{
    struct decision *items =
        array_grow(decisions->items, decisions->count, &decisions->capacity, sizeof *items);
    if (items == NULL)
        return call_out_of_memory(call);
    decisions->items = items;
    char *line = strndup(text, size);
    if (line == NULL)
        return call_out_of_memory(call);
    struct words words;
    words_split(line, &words);
    if (words.count == 0) {
        free(line);
        return BOUGH_OK;
    }
    struct decision *decision = &items[decisions->count++];
    *decision = (struct decision){.line = line, .bucket = ""};
    int code = parse_words(call, &words, decision);
    bough_slice key = key_slice(&decision->key);
    if (code == BOUGH_OK &&
        find(decisions, decision->bucket, decision->typed_key != NULL ? &key : NULL) != decision)
        return fail_about(call, decision, "is settled twice");
    return code;
}

int decisions_parse(struct call *call, struct decisions *decisions)
{
    int code = BOUGH_OK;
    for (size_t i = 0; i < call->arguments.repeat_count; i++) {
        for (const char *text = call->arguments.repeats[i]; code == BOUGH_OK && *text != '\0';) {
            size_t size = strcspn(text, "\r\n");
            code = parse_line(call, text, size, decisions);
            text += size + (text[size] != '\0');
        }
    }
    return code;
}

void decisions_free(struct decisions *decisions)
{
    for (size_t i = 0; i < decisions->count; i++) {
        free(decisions->items[i].line);
        free(decisions->items[i].bytes);
    }
    free(decisions->items);
}

bool decisions_settle(struct decisions *decisions, const bough_conflict *conflict,
                      const bough_slice **result)
{
    bool of_key = conflict->kind == BOUGH_VALUES_DIFFER;
    bool has_choice = of_key || conflict->kind == BOUGH_NAMES_DIFFER;
    struct decision *decision = find(decisions, conflict->bucket, of_key ? &conflict->key : NULL);
    if (decision == NULL || has_choice == (decision->verb == VERB_ACCEPT))
        return false;
    const bough_slice *const results[VERBS] = {
        [VERB_PUT] = &decision->value,    [VERB_FILE] = &decision->value,
        [VERB_SOURCE] = conflict->source, [VERB_TARGET] = conflict->target,
        [VERB_BASE] = conflict->base,
    };
    *result = results[decision->verb];
    decision->used = true;
    return true;
}

int decisions_check_used(struct call *call, const struct decisions *decisions)
{
    for (size_t i = 0; i < decisions->count; i++) {
        const struct decision *decision = &decisions->items[i];
        if (!decision->used)
            return fail_about(call, decision,
                              decision->typed_key != NULL
                                  ? "is not in conflict, so nothing was changed"
                                  : "has no conflict that this settles, so nothing was changed");
    }
    return BOUGH_OK;
}
