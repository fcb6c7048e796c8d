#include "api/handles.h"

#include "catalog/bucket.h"
#include "pager/base/error.h"

void handles_init(struct handles *handles, const bough_allocator *allocator)
{
    handles->allocator = allocator;
    handles->chains = handles->first_chains;
    handles->chain_count = FIRST_CHAINS;
}

static void free_bucket(const struct handles *handles, bough_bucket *bucket)
{
    ASSERT(!bucket->bucket.dirty);
    view_close(&bucket->view);
    memory_release(handles->allocator, bucket->value.data);
    memory_release(handles->allocator, bucket);
}

static void free_chains(const struct handles *handles)
{
    if (handles->chains != handles->first_chains)
        memory_release(handles->allocator, handles->chains);
}

void handles_free(struct handles *handles)
{
    while (handles->iterators)
        iterator_close(handles->iterators);
    for (size_t i = 0; i < handles->chain_count; i++) {
        for (bough_bucket *bucket; (bucket = handles->chains[i].first) != NULL;) {
            handles->chains[i].first = bucket->next;
            free_bucket(handles, bucket);
        }
    }
    free_chains(handles);
}

static bough_bucket **chain_for(struct chain *chains, size_t count, bough_slice name)
{
    const uint8_t *bytes = name.data;
    uint32_t hash = 2166136261u; /* FNV-1a */
    for (size_t i = 0; i < name.size; i++)
        hash = (hash ^ bytes[i]) * 16777619u;
    return &chains[(hash ^ hash >> 16) & (count - 1)].first;
}

/* Grows the hash table. If there is no memory for that, its chains just get longer. */
static void spread(struct handles *handles)
{
    const size_t count = 4 * handles->chain_count;
    struct chain *chains = memory_zeroed(handles->allocator, count * sizeof *chains);
    if (!chains)
        return;
    for (size_t i = 0; i < handles->chain_count; i++) {
        for (bough_bucket *bucket; (bucket = handles->chains[i].first) != NULL;) {
            bough_bucket **link = chain_for(chains, count, bucket->bucket.name);
            handles->chains[i].first = bucket->next;
            bucket->next = *link;
            *link = bucket;
        }
    }
    free_chains(handles);
    handles->chains = chains;
    handles->chain_count = count;
}

static bough_bucket **find(struct handles *handles, bough_slice name)
{
    bough_bucket **link = chain_for(handles->chains, handles->chain_count, name);
    while (*link && !slice_equal((*link)->bucket.name, name))
        link = &(*link)->next;
    return link;
}

static int make_bucket(struct handles *handles, struct worktree *worktree, bough_slice name,
                       bough_bucket **link)
{
    bough_bucket *made = memory_allocate(handles->allocator, sizeof *made + name.size);
    if (!made)
        return error_no_memory();
    made->value = (struct buffer){.allocator = handles->allocator};
    made->users = 0;
    made->next = NULL;
    memcpy(made->name, name.data, name.size);
    bucket_init(&made->bucket, worktree, (bough_slice){made->name, name.size});
    const int rc = view_open(&made->view, &worktree->catalog->pager->cache);
    if (rc) {
        free_bucket(handles, made);
        return rc;
    }
    *link = made;
    handles->bucket_count++;
    return BOUGH_OK;
}

int handles_open_bucket(struct handles *handles, struct worktree *worktree, bough_slice name,
                        bough_bucket **bucket)
{
    if (handles->bucket_count > 2 * handles->chain_count)
        spread(handles);
    bough_bucket **link = find(handles, name);
    const int rc = *link ? BOUGH_OK : make_bucket(handles, worktree, name, link);
    if (rc)
        return rc;
    *bucket = *link;
    (*bucket)->users++;
    return BOUGH_OK;
}

void handles_close_bucket(struct handles *handles, bough_bucket *bucket)
{
    if (--bucket->users > 0 || bucket->bucket.dirty)
        return;
    *find(handles, bucket->bucket.name) = bucket->next;
    handles->bucket_count--;
    free_bucket(handles, bucket);
}

void handles_add_iterator(struct handles *handles, struct iterator *iterator,
                          void (*destroy)(struct iterator *iterator))
{
    *iterator = (struct iterator){handles->iterators, &handles->iterators, destroy};
    if (iterator->next)
        iterator->next->link = &iterator->next;
    handles->iterators = iterator;
}

void iterator_close(struct iterator *iterator)
{
    *iterator->link = iterator->next;
    if (iterator->next)
        iterator->next->link = iterator->link;
    iterator->destroy(iterator);
}
