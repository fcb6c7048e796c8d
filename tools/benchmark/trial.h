/* What is measured, and how it is run. A group is one table. A trial is one engine at one size in
 * one round; it runs in a process of its own, in an empty directory, and records a sample for each
 * row that is wanted. */
#ifndef BENCHMARK_TRIAL_H
#define BENCHMARK_TRIAL_H

#include "engine.h"

enum { MAX_ROWS = 24, MAX_ROUNDS = 25, MAX_SIZES = 2 };

typedef enum { UNIT_TIME, UNIT_BYTES, UNIT_COUNT, UNIT_RATIO } unit;

typedef struct {
    const char *name; /* for --rows; rows that come from the same work share one */
    const char *label;
    unit unit;
    bool on_request; /* too slow to run unless it is named */
} row;

/* The columns of a table. */
typedef enum {
    LAYOUT_ALONE,  /* Bough's figure */
    LAYOUT_PEERS,  /* Bough's figure over the baseline's */
    LAYOUT_SIZES,  /* Bough's figure at each of two sizes */
    LAYOUT_GROWTH, /* Bough's growth from one size to the other, over the baseline's */
} layout;

typedef struct trial trial;

typedef struct {
    const char *name;
    const char *title;
    const row *rows;
    size_t row_count;
    void (*run)(const trial *run);
    layout layout;
    engine_set engines;
    engine_id baseline;
    unsigned rounds;
    double sizes[MAX_SIZES]; /* as multiples of --keys; the second is 0 if there is only one */
    const char *counted;     /* what the sizes count, if not keys */
} group;

/* What the command line asks of every group. */
typedef struct {
    const char *directory;
    const char *rows; /* names between commas; NULL for all */
    engine_set engines;
    unsigned rounds; /* 0 for the group's own */
    uint32_t keys;
    uint32_t work_percent;
} plan;

typedef struct {
    const group *group;
    const plan *plan;
    unsigned rounds;
    double samples[ENGINE_COUNT][MAX_SIZES][MAX_ROUNDS][MAX_ROWS]; /* NAN where none was taken */
} results;

struct trial {
    const group *group;
    const plan *plan;
    engine_id engine;
    unsigned round;
    uint32_t keys;
    double *samples; /* by row */
};

bool plan_wants(const plan *asked, const row *which);
uint32_t plan_keys(const plan *asked, const group *table, size_t size_index);

/* Rows are given by their index in the group. */
bool trial_wants(const trial *run, size_t row_index);
void trial_record(const trial *run, size_t row_index, double sample);

/* A number of operations, scaled by --work; at least 1. */
uint32_t trial_work(const trial *run, uint32_t operations);

/* Runs a group's trials, the engines taking turns. False if one failed, which ends the group. */
bool results_gather(results *gathered, const group *table, const plan *asked);

/* The median over the rounds, or NAN. */
double results_median(const results *gathered, size_t row_index, engine_id id, size_t size_index);

#endif
