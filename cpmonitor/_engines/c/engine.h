/* One stream: takes values until a test raises an alarm. Allocates nothing and needs no Python. */
#ifndef CPM_ENGINE_H
#define CPM_ENGINE_H

#include "stream.h"

enum { CPM_SKIPPED = -1, CPM_QUIET, CPM_SPLITS, CPM_RATIOS };

size_t cpm_engine_bytes(const cpm_backend *backend, int size);
/* `memory` is aligned to CPM_ALIGN. It, `weights` and `alternatives` must outlive the engine. */
void cpm_engine_init(cpm_engine *e, const cpm_plan *plan, const cpm_backend *backend, const float *weights,
                     const cpm_alternatives *alternatives, char *memory);
/* Returns the window's test that raised an alarm, CPM_QUIET, or CPM_SKIPPED for a missing or held value. */
int cpm_engine_push(cpm_engine *e, double x);
/* Roughly how many readings are worth one independent value. */
double cpm_engine_persistence(const cpm_engine *e);
/* Starts a new regime with the latest `keep` readings. If they may have been singled out by chance, thresholds
 * are higher while they stay in the window. */
void cpm_engine_restart(cpm_engine *e, int keep, int by_chance);
/* The test whose statistic is above this share of its threshold, or CPM_QUIET. A share of 1 is an alarm. */
int cpm_engine_verdict(cpm_engine *e, double share);

#endif
