#include "regression.h"

/* A template's penalty, in units of the effort in it, for each template that there is. Lower
 * removes more, of artifact and effort both. */
static const double PENALTY = 0.12;
/* What was taken for effort beside a changing response is partly leftover, so it weighs less. */
static const double CHANGED_PENALTY = 0.03;
/* The mean costs less. So does the last period, above all beside a changing response: when effort
 * stops or the current steps, it alone shows the shape. */
static const double MEAN_PENALTY = 0.5, LAST_PENALTY = 0.2, CHANGED_LAST_PENALTY = 0.12;
/* The templates bring in their own effort. The penalty also holds back part of the response, which
 * for typical EMG makes that this many times as much. */
static const double ADDED_IN_ALL = 1.5;
/* Bounds on the share of the residual that is taken to be this window's effort. */
static const double LEAST_OWN = 0.25, MOST_OWN = 1.1;
/* Where the fit leaves less of the effort than this, what remains is too noisy to scale up fully.
 */
static const double LEAST_KEPT = 0.15;
/* An offset and a slope are always taken out. */
static const int DRIFT_ORDERS = 2;
/* Movement and most of a heartbeat lie in this share of the other orders. */
static const double SLOWEST_SHARE = 3.0 / 7;
/* Slow orders with this many times their expected energy are not EMG. What is expected goes by
 * the faster ones, or by this share of the last effort, since one window's are few. */
static const double TOO_SLOW = 7.0, STEADY_SHARE = 0.7;
/* What is left of a changed M-wave is slow too, so less is needed then. */
static const double TOO_SLOW_CHANGED = 3.5;
/* A knock rings on. So this share of the usual excess is enough after a window whose slow part had
 * this many times the effort's power. */
static const double RINGING_SHARE = 1.0 / 3, KNOCKED = 2.0;
/* Up to this many times the resting power in the faster part, no EMG is there to be slow. */
static const double AT_REST = 8.0;
/* Until the wearer's EMG has been seen, it may be this many times as slow as the model foretells.
 * Each window of effort shrinks that allowance for good, or movement would come to pass as EMG. */
static const double MOST_SLOWNESS = 8.0, SETTLING = 0.97;
static const double SLOWNESS_STEP = 0.1, SLOWNESS_OUTLIER = 5.0;
/* An ordinary spectrum, with what M-waves leave in it, has up to this many times fewer independent
 * values than the typical one. At this gain beyond that, the slowest EMG gets its whole factor. */
static const double ORDINARY_NARROWING = 1.5, NARROWNESS_GAIN = 1.5;
/* Under slow EMG the templates also explain much effort. This share is taken to be response. */
static const double RESPONSE_SHARE = 0.5;
/* The share of a window that is read apart, as its ending. An M-wave is mostly over by then. */
static const double ENDING_SHARE = 0.3;
/* The channels' correlation is averaged over about a hundred windows. */
static const double SPATIAL_MEMORY = 0.99;
static const double TINY = 1e-12, ROUNDING = 1e-9;

void regression_lay_out(struct regression *self, const struct sizes *sizes, struct arena *arena) {
    int channels = sizes->channels, length = sizes->length, coefficients = sizes->coefficients;
    self->sizes = *sizes;
    self->synthesis = take_matrix(arena, coefficients, length);
    self->covariance = take_matrix(arena, coefficients, coefficients);
    self->spatial_sum = take_matrix(arena, channels, channels);
    self->basis = take_matrix(arena, length, coefficients);
    fit_lay_out(&self->fit, sizes, arena);
    for (int depth = 0; depth < DEPTHS; depth++) {
        solution_lay_out(&self->solutions[depth], arena);
    }
    self->residual = take_matrix(arena, channels, coefficients);
    self->reading.uv = take_matrix(arena, channels, length);
    self->reading.energies = take_doubles(arena, length);
    self->rooms[0] = take_doubles(arena, coefficients * coefficients);
    self->rooms[1] = take_doubles(arena, coefficients * coefficients);
}

static struct matrix cosines(const struct regression *self) {
    return (struct matrix){self->tables.cosines, self->sizes.length, self->sizes.coefficients};
}

/* How many independent values a Gaussian vector's energy is worth (Satterthwaite). */
static double degrees_of_freedom(struct matrix covariance) {
    return square(trace(covariance)) / (energy_of(covariance.at, size_of(covariance)) + TINY);
}

static void renew_covariance(struct regression *self) {
    struct emg_model *emg = self->tables.emg;
    int size = self->covariance.rows * self->covariance.columns;
    product(self->covariance.at, as_row(emg->shares, emg->bands),
            (struct matrix){self->tables.covariances, emg->bands, size});
    self->dof = degrees_of_freedom(self->covariance);
}

void regression_start(struct regression *self, const struct tables *tables) {
    self->tables = *tables;
    self->slowness = self->most_slowness = MOST_SLOWNESS;
    transposed(self->synthesis.at, cosines(self));
    renew_covariance(self);
    self->typical_dof = self->dof;
    self->narrowness = 1;
    for (int channel = 0; channel < self->sizes.channels; channel++) {
        row(self->fit.spatial, channel)[channel] = 1.0 / self->sizes.channels;
    }
}

static void apply_weights(struct regression *self, const double *weights) {
    for (int i = 0; i < self->basis.rows; i++) {
        set_scaled(row(self->basis, i), weights[i], row(cosines(self), i), self->basis.columns);
    }
    struct matrix weighting = symmetric_cross_product(self->rooms[0], cosines(self), self->basis);
    symmetric_cross_product(self->fit.spectral.at, weighting,
                            product(self->rooms[1], self->covariance, weighting));
}

/* Half of the coefficients that the weights leave are spared for the effort. */
static int affordable_orders(const struct regression *self, const double *weights) {
    const struct sizes *sizes = &self->sizes;
    double fourth_powers = TINY;
    for (int i = 0; i < sizes->length; i++) {
        fourth_powers += square(square(weights[i]));
    }
    double samples = square(energy_of(weights, sizes->length)) / fourth_powers;
    double half = samples * sizes->coefficients / sizes->length / 2;
    return iclamp(nearest(floor(half + ROUNDING)), DRIFT_ORDERS, sizes->orders);
}

/* `values` is how many the weighted window is worth. */
static void add_templates(struct regression *self, const struct matches *matches,
                          const struct weighting *weighting, double values) {
    struct fit *fit = &self->fit;
    int count = fit->templates.rows = matches->count;
    double *shares = fit->shares, *penalties = fit->penalties, powers[MOST_TEMPLATES];
    product(fit->templates.at, reshaped(first_rows(matches->uv, count), self->sizes.length),
            self->basis);
    for (int i = 0; i < count; i++) {
        powers[i] = matches->powers[i] + (weighting->power + TINY);
        shares[i] = square(matches->fits[i]) / powers[i];
    }
    double total = sum(shares, count);
    double penalty = (weighting->changed ? CHANGED_PENALTY : PENALTY) * self->narrowness;
    penalties[count] = 0;
    for (int i = 0; i < count; i++) {
        shares[i] /= total;
        penalties[i] = penalty * count * powers[i] * values;
        penalties[count] += MEAN_PENALTY * square(shares[i]) * powers[i] * values;
    }
    if (matches->has_last) {
        penalties[0] *= weighting->changed ? CHANGED_LAST_PENALTY : LAST_PENALTY;
    }
}

/* Returns the energy that the templates explain beyond drift. */
static double solve(struct regression *self) {
    struct fit *fit = &self->fit;
    int orders = fit->polynomials.rows;
    fit_begin(fit);
    fit_solve(fit, DRIFT_ORDERS, &self->solutions[DRIFT]);
    double evoked = self->solutions[DRIFT].explained - fit->explained;
    fit_solve(fit, DRIFT_ORDERS + (int)((orders - DRIFT_ORDERS) * SLOWEST_SHARE),
              &self->solutions[SLOWEST]);
    fit_solve(fit, orders, &self->solutions[SLOW]);
    return evoked;
}

/* The factor over their expected energy at which the slow orders are taken out. */
static double too_slow(const struct regression *self, double fast_power, double last_power,
                       bool changed) {
    bool resting = fast_power < AT_REST * self->tables.emg->rest_power;
    bool ringing = self->reading.slow_power > KNOCKED * last_power;
    double limit = TOO_SLOW * (resting ? 1 : larger(1, self->slowness));
    limit *= ringing ? RINGING_SHARE : 1;
    return changed ? smaller(limit, TOO_SLOW_CHANGED * self->narrowness) : limit;
}

/* Also notes how slow the window is against the model. */
static const struct solution *choose_depth(struct regression *self, double last_power,
                                           bool changed) {
    const struct solution *drift = &self->solutions[DRIFT], *all = &self->solutions[SLOW];
    self->window_slowness = self->slowness;
    if (all->orders == drift->orders) {
        return drift;
    }
    double fast = fit_residual(&self->fit, all, self->residual.at);
    self->window_slowness = (all->explained - drift->explained) * all->kept /
                            (fast * larger(all->chance - drift->chance, 0) + TINY);
    double values = self->sizes.channels * self->sizes.length;
    double limit = too_slow(self, fast / (all->kept * values), last_power, changed);
    double steady = changed ? 0 : STEADY_SHARE * last_power * values;
    for (const struct solution *tried = all; tried->orders > drift->orders; tried--) {
        double level = (fast + (all->explained - tried->explained)) /
                       (all->kept + (all->chance - tried->chance));
        double expected = (tried->chance - drift->chance) * larger(level, steady);
        if (tried->explained - drift->explained > limit * larger(expected, 0)) {
            return tried;
        }
    }
    return drift;
}

/* The share of the residual's `power` that the templates did not bring in. */
static double own_share(const struct regression *self, const struct matches *matches,
                        double power) {
    double added = 0;
    for (int i = 0; i < matches->count; i++) {
        /* Part of each squared coefficient only fits this window's own effort. */
        double chance = row(self->used->scatter, i)[i] * self->sizes.channels * self->sizes.length;
        added +=
            (square(self->used->coefficients[i]) / (power + TINY) - chance) * matches->powers[i];
    }
    /* Nearly one less that share, which is too noisy to subtract when it is large. */
    return clamp(exp(-added * ADDED_IN_ALL / self->narrowness), LEAST_OWN, MOST_OWN);
}

static void read_ending(struct regression *self, const double *weights) {
    struct reading *out = &self->reading;
    int length = self->sizes.length, count = (int)(ENDING_SHARE * length);
    double share = energy_of(weights, count) / energy_of(weights, length);
    out->ending = (sum(out->energies, count) + TINY) / (share * sum(out->energies, length) + TINY);
    out->ending_dof =
        share * degrees_of_freedom(self->fit.spectral) * degrees_of_freedom(self->fit.spatial);
}

/* It holds only as far as the last window was surely effort. Once the wearer lets go the response
 * dominates, and is removed as thoroughly as for anyone. */
static void renew_narrowness(struct regression *self) {
    double excess = larger(0, self->typical_dof / (self->dof + TINY) - ORDINARY_NARROWING);
    double evoked_uv = sqrt(RESPONSE_SHARE * larger(0, self->reading.evoked_power));
    self->narrowness =
        1 + NARROWNESS_GAIN * excess * emg_model_credit(self->reading.power, evoked_uv);
}

const struct reading *regression_read(struct regression *self, struct matrix uv,
                                      const struct weighting *weighting,
                                      const struct matches *matches, double last_power) {
    struct fit *fit = &self->fit;
    double values = uv.rows * energy_of(weighting->weights, uv.columns);
    apply_weights(self, weighting->weights);
    struct matrix polynomials = {self->tables.polynomials,
                                 affordable_orders(self, weighting->weights), uv.columns};
    fit->polynomials = product(fit->polynomials.at, polynomials, self->basis);
    add_templates(self, matches, weighting, values);
    product(fit->target.at, uv, self->basis);

    struct reading *out = &self->reading;
    out->evoked_power = solve(self) / values;
    const struct solution *used = self->used = choose_depth(self, last_power, weighting->changed);
    double power = fit_residual(fit, used, self->residual.at) /
                   larger(used->kept * uv.rows * uv.columns, LEAST_KEPT * values);
    out->power = power * own_share(self, matches, power);
    out->slow_power = (used->explained - self->solutions[DRIFT].explained) / values;
    column_energies(out->energies, product(out->uv.at, self->residual, self->synthesis));
    read_ending(self, weighting->weights);
    renew_narrowness(self);
    return out;
}

/* The fit takes what the channels share, but least so at high frequencies. */
static void learn_correlation(struct regression *self) {
    struct matrix sums = self->spatial_sum;
    int slow = self->residual.columns / 4, fast = self->residual.columns - slow;
    for (int i = 0; i < sums.rows; i++) {
        for (int j = 0; j < sums.rows; j++) {
            double shared = dot(row(self->residual, i) + slow, row(self->residual, j) + slow, fast);
            row(sums, i)[j] = SPATIAL_MEMORY * row(sums, i)[j] + shared;
        }
    }
    double total = trace(sums);
    for (int i = 0; total > TINY && i < size_of(sums); i++) {
        self->fit.spatial.at[i] = sums.at[i] / total;
    }
}

void regression_learn(struct regression *self) {
    const struct reading *reading = &self->reading;
    learn_correlation(self);
    double step =
        emg_model_step(self->tables.emg, self->sizes.length / self->sizes.rate_hz, reading->power,
                       sqrt(larger(0, reading->evoked_power + reading->slow_power)));
    if (step > 0) {
        double *found = self->rooms[0], *expected = self->rooms[1];
        column_energies(found, self->residual);
        fit_expected_spectrum(&self->fit, self->used, expected);
        emg_model_learn(self->tables.emg, self->tables.members, found, expected,
                        self->sizes.coefficients, step);
        renew_covariance(self);
        double ratio =
            clamp(self->window_slowness / self->slowness, 1 / SLOWNESS_OUTLIER, SLOWNESS_OUTLIER);
        self->slowness = smaller(self->slowness * pow(ratio, SLOWNESS_STEP), self->most_slowness);
        self->most_slowness = larger(1, SETTLING * self->most_slowness);
    }
}
