/* Drives a store and its model together, one random step at a time, all from one seed.
 *
 * The model after each transaction goes on a timeline, so that whoever interrupts the run knows
 * which states the store may be found in. */
#ifndef TEST_DRIVER_H
#define TEST_DRIVER_H

#include "session.h"

typedef enum {
    SCALE_TINY,  /* small enough to verify after every write */
    SCALE_MIXED, /* up to deep trees and values of megabytes */
} scale;

enum { BYSTANDERS = 6, MAX_OPERATIONS = 64 };

typedef struct {
    /* Chosen from the seed. The caller may change them before the first step. */
    limits limits;
    uint32_t steps; /* a fitting length for the run */
    uint64_t quota;
    bool raw_device;
    bool logs_much;  /* enough for checkpoints that write in runs */
    bool crashes;    /* some steps kill the store or cut its power */
    bool concurrent; /* some run concurrent transactions */
    bool copies;     /* some write a backup or a salvage to a temporary file */
    bool shared;     /* a second handle writes in turns; otherwise it only reads */
    int durability;  /* a bough_durability, or -1 for a new choice at each open */
    uint32_t weights[MAX_OPERATIONS];
    uint32_t commits_left; /* for steps that make many small ones */
    uint32_t upgrade_at;   /* the step from which a store of format 1 is upgraded; 0 for never */
    bool upgrade_begun;

    model *timeline;
    size_t length, capacity;
    size_t visible; /* the oldest state that a reopened store may be in; the present one */
    size_t durable; /* the oldest that a power cut may leave */
    bool created;   /* a power cut must leave a store */

    bough_db *db, *second; /* NULL while closed */
    bough_options options;
    bough_durability second_durability;
    bough_db *last_writer; /* the handle that made the present state, if it is still open */
    bool after_cut;
    bool in_doubt; /* only reopening tells what the last commit did */
    session writer;
    session bystanders[BYSTANDERS]; /* readers and concurrent writers, open over many steps */
    const session *active;
    uint64_t failures_at_step, failures_at_open;
    uint32_t step;
} driver;

/* Makes a new universe and rig, with a blank simulated disk. There is one driver at a time. */
driver *driver_create(uint64_t seed, scale size);

/* Opens the store if it is closed; otherwise does something to it. At most one transaction ends. */
void driver_step(driver *d);

/* Closes every handle, whatever comes of that. */
void driver_close(driver *d);

/* Leaves the store as a killed process would, or as a power cut would if `cut` is not NULL. */
void driver_abandon(driver *d, disk *cut);

/* With no fault planned: reopens the store, and leaves a few small transactions in its log. */
void driver_fill_log(driver *d);

/* With no fault planned: verifies everything, empties the store, writes to it and closes it. */
void driver_finish(driver *d);

/* ---- For the steps --------------------------------------------------------------------------- */

model *driver_model(driver *d);
void driver_record(driver *d, const model *m);
bough_db *driver_choose_handle(driver *d, bool to_write);
void driver_check(driver *d);

void step_write(driver *d);
void step_read(driver *d);
void step_concurrent(driver *d);
void step_put(driver *d, uint32_t size);
void step_put_unchanged(driver *d);
void step_scatter(driver *d);
void step_many_commits(driver *d);
void step_empty(driver *d);
void sessions_abort(driver *d, const bough_db *only);
/* As model_allow_making_room for the present model, if the store can fill. */
void driver_allow_making_room(driver *d, model *next);
void weights_choose(driver *d);

void step_checkpoint(driver *d);
void step_sync(driver *d);
void step_compact(driver *d);
void step_collect(driver *d);
void step_inspect(driver *d);
void step_copy(driver *d);
void step_upgrade(driver *d);

/* With no fault planned and no reader open: finishes any upgrade, and verifies the way back. */
void formats_finish(driver *d);

/* Makes a new folder under TMPDIR. */
void scratch_folder_create(char *path, size_t capacity);

#endif
