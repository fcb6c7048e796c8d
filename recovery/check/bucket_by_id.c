#include "recovery/check/bucket_by_id.h"

#include "btree/cursor.h"

int bucket_by_id_next(struct view *view, struct ref directory, uint32_t id, struct name *name,
                      struct bucket_info *info)
{
    struct cursor cursor;
    int rc = cursor_open(&cursor, view->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, directory, name_slice(name), FORWARD, false);
    while (rc == BOUGH_OK && !(bucket_info_decode(cursor.cell, info) && info->tree.id == id &&
                               name_set(name, cursor_key(&cursor))))
        rc = cursor_step(&cursor, FORWARD);
    cursor_close(&cursor);
    return rc;
}

int bucket_by_id(struct view *view, struct ref directory, uint32_t id, struct name *name,
                 struct bucket_info *info)
{
    int rc = directory_get(view, directory, name_slice(name), info);
    if (rc == BOUGH_OK ? info->tree.id == id : rc != BOUGH_NOT_FOUND)
        return rc;
    struct name other = {0};
    rc = bucket_by_id_next(view, directory, id, &other, info);
    if (rc == BOUGH_OK)
        *name = other;
    return rc;
}
