#include "engine.h"

#include <math.h>
#include <string.h>

#include "fitted.h"
#include "learn_dependence.h"
#include "thresholds.h"

static int history_capacity(int size) { return size + CPM_MAX_ORDER > CPM_SPAN ? size + CPM_MAX_ORDER : CPM_SPAN; }

size_t cpm_engine_bytes(const cpm_backend *backend, int size) {
    size_t reading = sizeof(double) + sizeof(int64_t) + sizeof(int16_t);
    return cpm_window_bytes(backend, size) + reading * (size_t)history_capacity(size);
}

void cpm_engine_init(cpm_engine *e, const cpm_plan *plan, const cpm_backend *backend, const float *weights,
                     const cpm_alternatives *alternatives, char *memory) {
    memset(e, 0, sizeof *e);
    e->plan = *plan;
    e->alternatives = alternatives;
    cpm_window_init(&e->window, backend, plan->size, weights, memory);
    e->capacity = history_capacity(plan->size);
    e->values = (double *)(memory + cpm_window_bytes(backend, plan->size));
    e->positions = (int64_t *)(e->values + e->capacity);
    e->scores = (int16_t *)(e->positions + e->capacity);
    e->state.inflation = e->state.spread_inflation = 1;
    e->state.countdown = FITTED_FIRST_WAIT;
    cpm_hold_init(&e->state.hold);
    cpm_engine_derive_limits(e);
}

/* Cheap, and true whenever Wbar or Wmax is above this share of its threshold. */
static inline int splits_may_reach(const cpm_engine *e, double share) {
    const cpm_window *w = &e->window;
    double limit = share * e->rank_limit;
    if (w->cubes != w->n) limit *= cpm_window_variety(w) * FITTED_LEAST_WIDTH;
    if (limit == 0) return 0;
    return e->plan.wmax ? cpm_window_wmax_may_reach(w, limit) : w->estimate + w->margin > limit;
}

static int splits_exceed(const cpm_engine *e, double limit) {
    const cpm_window *w = &e->window;
    double wbar, wmax;
    if (!e->plan.wmax && !w->skipped && fabs(w->estimate - limit) > w->margin) return w->estimate > limit;
    cpm_window_statistics(w, &wbar, &wmax);
    return (e->plan.wmax ? wmax : wbar) > limit;
}

int cpm_engine_verdict(cpm_engine *e, double share) {
    if (share < 1 && !e->warnings_wanted) e->warnings_wanted = 1, cpm_engine_derive_limits(e);
    if (e->window.n < e->plan.min_size || cpm_window_variety(&e->window) == 0) return CPM_QUIET;
    if (splits_may_reach(e, share) && splits_exceed(e, share * cpm_engine_limit(e))) return CPM_SPLITS;
    if (!e->plan.ratios) return CPM_QUIET;
    /* The log of the ratios' sum idles not at 0, but a few units below its threshold. */
    double limit = cpm_engine_ratio_limit(e);
    return log(cpm_ratios_total(e->state.ratios)) > limit - (1 - share) * fmin(limit / 2, FITTED_RATIO_WARNING_RANGE)
               ? CPM_RATIOS
               : CPM_QUIET;
}

static inline int test_reading(cpm_engine *e, double x, int64_t position) {
    cpm_state *state = &e->state;
    int slot = cpm_engine_slot(e, e->length);
    if (e->length < e->capacity) e->length++;
    else e->start = cpm_engine_slot(e, 1);
    e->values[slot] = x;
    e->positions[slot] = position;
    if (state->carried && e->window.n == e->plan.size) state->carried--;
    double ratios = cpm_engine_rank_reading(e, slot);

    int judged = 0;
    if (e->plan.learns) {
        state->fresh++;
        if (--state->countdown == 0) cpm_learn_dependence(e, 0), judged = 1;
    }
    if (!judged && ratios <= e->ratio_limit && !splits_may_reach(e, 1)) return CPM_QUIET;
    int alarm = cpm_engine_verdict(e, 1);
    if (!alarm || !e->plan.learns) return alarm;
    /* Dependence that has not been noticed yet looks like a change, so estimate it again before an alarm. */
    cpm_learn_dependence(e, 1);
    return cpm_engine_verdict(e, 1);
}

int cpm_engine_push(cpm_engine *e, double x) {
    int64_t position = e->state.count++;
    if (isnan(x) || (e->plan.learns && !cpm_hold_admits(&e->state.hold, x))) return CPM_SKIPPED;
    return test_reading(e, x, position);
}

double cpm_engine_persistence(const cpm_engine *e) {
    double gain = cpm_filter_gain(&e->state.filter);
    return e->state.inflation * fmax(2 / fmax(gain, FITTED_LEAST_DECORRELATION) - 1, 1);
}

void cpm_engine_restart(cpm_engine *e, int keep, int by_chance) {
    cpm_state *state = &e->state;
    if (e->plan.learns) {
        cpm_learn_commit(e, state->fresh);
        state->readings.weight = 0;
        for (int view = 0; view < CPM_VIEWS; view++) state->ranks[view].weight = 0;
        state->countdown = FITTED_FIRST_WAIT;
    }
    e->start = cpm_engine_slot(e, e->length - keep);
    e->length = keep;
    state->carried = by_chance ? keep : 0;
    double sum = 0;
    for (int i = 0; i < keep; i++) sum += e->values[cpm_engine_slot(e, i)];
    if (keep && isfinite(sum)) state->filter.level = sum / keep;
    cpm_engine_replay(e);
}
