#include "simulated.h"

#include "store.h"

int try_open_on(disk *d, const bough_options *options, bough_db **db)
{
    bough_options with_io = options ? *options : (bough_options)BOUGH_OPTIONS_INIT;
    with_io.io = disk_io(d);
    return bough_open("simulated", &with_io, db);
}

bough_db *open_on(disk *d, const bough_options *options)
{
    bough_db *db;
    OK(try_open_on(d, options, &db));
    return db;
}

void close_with_disk(bough_db *db, disk *d)
{
    close_store_on(db, OPTIONS(.io = disk_io(d)));
    disk_destroy(d);
}

const char *state_on(disk *d)
{
    bough_db *db = open_on(d, NULL);
    const char *state = state_of(db, NULL);
    close_with_disk(db, d);
    return state;
}

int remember_write(void *offset, disk_call call, uint64_t at, size_t size)
{
    (void)size;
    if (call == DISK_WRITE)
        *(uint64_t *)offset = at;
    return 0;
}

void start_log(bough_db *db)
{
    for (int i = 2; i >= 0; i--)
        edit(db, NULL, format("k=%d", i));
    EXPECT_AT_LEAST(stats_of(db).log_pages_used, 1);
}
