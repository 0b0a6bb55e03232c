/* How much each sample of a window counts: blanking that needs no pulse to have been found.
 *
 * Effort is spread evenly over a window. What the fit leaves of artifact and M-wave lies where they
 * are steep. So a sample counts the less, the more of them is likely to be left in it. */
#pragma once

#include "templates.h"

struct weighting {
    double *weights; /* at most 1 */
    double power;    /* a first guess at the effort */
    bool changed;    /* the response differs in size or timing from the closest template */
    bool novel;      /* it is of a size that the fit has nothing to go by */
};

struct weights {
    int channels, length, step, pairs; /* a slope is taken between a pair of samples `step` apart */
    double decay;
    double *kernel, *kernel_sums; /* for smoothing */
    double leak, leak_step;       /* the share of a familiar response's power that the fit leaves */
    double last_energy, last_effort, peak_mismatch;
    /* Of the window that was weighed last. */
    bool matched;
    struct matrix slopes, known, mismatch; /* its slopes, the closest template's, the difference */
    double *paired, *known_squares, *mismatch_squares, *steepness, *spare;
    struct weighting weighting;
};

void weights_lay_out(struct weights *self, const struct sizes *sizes, struct arena *arena);
void weights_start(struct weights *self, const struct sizes *sizes);
/* `intact` is 1 or 0 for each sample, and at least four are intact. `narrowness` is that
 * of regression.h. */
const struct weighting *weights_weigh(struct weights *self, struct matrix uv, const double *intact,
                                      const struct matches *matches, bool stimulated,
                                      double narrowness);
/* From the energy that the fit left in each sample of the window that was weighed last. */
void weights_learn(struct weights *self, const double *left);
