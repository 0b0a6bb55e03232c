#include "emg_model.h"

static const double MEMORY_S = 8.0;
/* The step is this many times a stretch's share of the memory, up to a bound. */
static const double STEP_GAIN = 2.0, MOST_STEP = 0.15;
/* A stretch counts for at most this many times the one before, so a lone strong one does not. */
static const double MOST_WEIGHT_RISE = 4.0;
/* Amplifier noise is white, and says nothing of the EMG to come. Effort is what passes this power,
 * or this many times the resting one. That follows the least power that has held for two
 * stretches, since one can be far too low by chance, and rises slowly from it. */
static const double SURE_EFFORT_POWER = 12.0 * 12.0, EFFORT_OVER_REST = 16.0;
static const double REST_RISE = 1.02, LEAST_REST_RISE = 1e-9;
/* Of the power, the most that may be put in the lowest band, where M-waves leave their remains. */
static const double MOST_SLOW = 0.8;
/* A band with no share could never regain one. */
static const double LEAST_SHARE = 0.002;
/* The share of a response's RMS that may be left in a reading. */
static const double LEAK = 0.2;
/* A band says little about itself where the fit leaves less of it than this. */
static const double LEAST_SEEN = 0.1;
static const double TINY = 1e-30;

double emg_model_credit(double power, double evoked_uv) {
    return power / (power + square(LEAK * evoked_uv) + TINY);
}

/* Stretches count by their power, so effort outweighs rest. They count less where a large M-wave
 * may have left something slow behind. */
double emg_model_step(struct emg_model *self, double stretch_s, double power, double evoked_uv) {
    double weight = smaller(power, MOST_WEIGHT_RISE * self->last_power);
    double held = larger(power, self->last_power);
    self->last_power = power;
    self->rest_power = smaller(held, self->rest_power * REST_RISE + LEAST_REST_RISE);
    if (power < smaller(SURE_EFFORT_POWER, EFFORT_OVER_REST * self->rest_power)) {
        return 0;
    }
    weight *= emg_model_credit(power, evoked_uv);
    self->weight = self->weight * exp(-stretch_s / MEMORY_S) + weight;
    return weight > 0 ? smaller(STEP_GAIN * weight / self->weight, MOST_STEP) : 0;
}

void emg_model_learn(struct emg_model *self, const double *members, const double *found,
                     const double *expected, int count, double step) {
    double seen[MOST_BANDS], due[MOST_BANDS], *shares = self->shares;
    int bands = self->bands;
    for (int band = 0; band < bands; band++) {
        seen[band] = dot(members + band * count, found, count);
        due[band] = dot(members + band * count, expected, count);
    }
    double all_seen = sum(seen, bands), all_due = sum(due, bands);
    if (!(all_due > 0 && all_seen > 0)) {
        return;
    }
    for (int band = 0; band < bands; band++) {
        double prior = LEAST_SEEN * shares[band] * all_due + TINY;
        double ratio = (seen[band] / all_seen * all_due + prior) / (due[band] + prior);
        if (shares[band] > 0) {
            shares[band] = larger(shares[band] * (1 + step * (ratio - 1)), LEAST_SHARE);
        }
    }
    shares[0] = smaller(shares[0], MOST_SLOW * sum(shares, bands));
    double total = sum(shares, bands) + TINY;
    for (int band = 0; band < bands; band++) {
        shares[band] /= total;
    }
}
