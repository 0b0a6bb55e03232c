/* One weighted regression of a window on its templates, and on slow polynomials.
 *
 * The templates span the artifact and the M-wave, and the ways these vary with current, fatigue and
 * sub-sample timing. Each is penalised by the effort it held, so that old effort is not subtracted
 * into a resting window. The polynomials span movement, a heartbeat and a knock on the leads, and
 * are taken out only where the window is slower than the wearer's EMG. The fit also takes a share
 * of the effort, which is worked out and given back. */
#pragma once

#include "emg_model.h"
#include "fit.h"
#include "weights.h"

/* What Python has worked out, and keeps alive. Mirrored by `_Tables` in estimator.py. */
struct tables {
    double *cosines;     /* (length, coefficients) */
    double *polynomials; /* (orders, length) */
    double *covariances; /* (bands, coefficients, coefficients) */
    double *members;     /* (bands, coefficients) */
    struct emg_model *emg;
};

struct reading {
    struct matrix uv;    /* what is left of the weighted window, at no particular scale */
    double *energies;    /* of each of its samples */
    double power;        /* of the effort */
    double evoked_power; /* of what the templates explained */
    double slow_power;   /* of what the polynomials did, beyond drift */
    double ending;       /* the power in the window's last part, over that in the whole */
    double ending_dof;   /* how many independent values of EMG that part holds */
};

/* How far the polynomials go, in each of a window's fits. */
enum depth { DRIFT, SLOWEST, SLOW, DEPTHS };

struct regression {
    struct sizes sizes;
    struct tables tables;
    struct matrix synthesis;   /* from coefficients to samples */
    struct matrix covariance;  /* of unweighted EMG's coefficients */
    struct matrix spatial_sum; /* the channels' products, fading */
    double slowness;           /* of the wearer's EMG, as a factor on the model's slow part */
    double most_slowness;
    /* How many independent values a window of EMG holds: typically, and for this wearer. */
    double typical_dof, dof;
    /* One, or more for EMG so slow that it has far fewer. Chance plays that much larger a part in
     * each fit and in each test of the response. */
    double narrowness;
    /* Of the window that was read last. */
    struct matrix basis; /* from samples to weighted coefficients */
    struct fit fit;
    struct solution solutions[DEPTHS];
    const struct solution *used;
    double window_slowness;
    struct matrix residual;
    struct reading reading;
    double *rooms[2];
};

void regression_lay_out(struct regression *self, const struct sizes *sizes, struct arena *arena);
void regression_start(struct regression *self, const struct tables *tables);
/* `last_power` is that of the effort last trusted. */
const struct reading *regression_read(struct regression *self, struct matrix uv,
                                      const struct weighting *weighting,
                                      const struct matches *matches, double last_power);
/* The wearer's spectrum and channel correlation, from the window that was read last. */
void regression_learn(struct regression *self);
