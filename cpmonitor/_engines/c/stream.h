/* All that an engine holds about its stream: the window, the regime's readings and what it has learned. */
#ifndef CPM_STREAM_H
#define CPM_STREAM_H

#include "dependence/autoregression.h"
#include "dependence/held_readings.h"
#include "likelihood/combined_test.h"
#include "window/dispatch.h"

/* Dependence is sought in the ranks, in their distances from the middle, and in their sides of it. */
enum { CPM_RANK, CPM_DISTANCE, CPM_SIDE, CPM_VIEWS };

/* How a test's threshold follows the window's length and ties. See cpmonitor/_online/thresholds.py. */
typedef struct {
    double base, per_growth, per_carried, per_stride;
    double rare, rare_power;
} cpm_rule;

typedef struct {
    int size, min_size;
    int wmax, ratios, learns; /* which tests run, and whether dependence is learned */
    double decay, caution;
    cpm_rule rank_rule, ratio_rule;
} cpm_plan;

/* What is saved, besides the window and the history. */
typedef struct {
    int64_t count; /* values passed in, missing ones too */
    int carried;   /* readings in the window that were kept at the last alarm */
    int fresh;     /* readings not yet added to the sums below */
    int countdown; /* readings until dependence is next judged */
    double inflation, spread_inflation;
    double ratios[CPM_ALTERNATIVES];
    cpm_hold hold;
    cpm_filter filter;
    cpm_serial readings, ranks[CPM_VIEWS];
} cpm_state;

typedef struct {
    cpm_window window;
    cpm_plan plan;
    const cpm_alternatives *alternatives;
    /* No threshold of an untied window is below these. Derived from the plan and the state. */
    double rank_limit, ratio_limit;
    int warnings_wanted; /* whether warnings are asked for, which need an estimate at every step */
    /* A ring of the current regime's latest readings, their positions, and their ranks on arrival. */
    int capacity, start, length;
    double *values;
    int64_t *positions;
    int16_t *scores;
    cpm_state state;
} cpm_engine;

/* The place in the ring of the i-th oldest reading. */
static inline int cpm_engine_slot(const cpm_engine *e, int i) {
    return e->start + i < e->capacity ? e->start + i : e->start + i - e->capacity;
}

/* Ranks a reading that is already in the history. Returns the sum of the likelihood ratios, or 0. */
static inline double cpm_engine_rank_reading(cpm_engine *e, int slot) {
    cpm_window *w = &e->window;
    double x = e->values[slot];
    cpm_window_push(w, e->state.filter.order ? cpm_filter_residual(&e->state.filter, x) : x);
    e->scores[slot] = cpm_score(w->below, w->up_to, w->n);
    if (!e->plan.ratios) return 0;
    return cpm_ratios_update(e->state.ratios, e->alternatives, e->plan.decay, w->below, w->up_to, w->n);
}

/* Ranks the history anew, after its values or the filter have changed. */
void cpm_engine_replay(cpm_engine *e);

#endif
