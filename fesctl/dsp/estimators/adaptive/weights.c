#include "weights.h"

/* Slopes over this time show an M-wave as well as a spike, and hardly any movement. */
static const double SLOPE_S = 0.0025;
/* Steepness is smoothed over this time, or this share of a short window. */
static const double SMOOTHING_S = 0.003, SMOOTHING_SHARE = 1.0 / 13;
/* A dropped spike may reach further than was thought. It is up to this many times as steep. */
static const double SPIKE = 16.0;
/* The ratios of leftover to effort that are tried after zero, and what each step up must add to
 * the likelihood of a sample. */
static const int RATIOS = 10;
static const double LEAST_RATIO = 1.0 / 3, RATIO_STEP = 3.0, RATIO_COST = 0.01;
/* Of the mismatch with the closest template, the fit leaves about this share of the power. */
static const double LEFT_BY_FIT = 0.2;
/* This share of a window always counts in full. */
static const double CALM_SHARE = 0.3;
/* Bounds on the share of a familiar response's power that is taken to be left. */
static const double LEAST_LEAK = 1e-4, MOST_LEAK = 0.1;
/* While the steep part of a window reads this much above the rest, the leak grows by that factor,
 * and otherwise it shrinks. A motor unit does that to one window, so the factor is bounded, and the
 * bound doubles with each such window in a row. */
static const double UNEVEN = 1.3, LEAK_DOWN = 0.8, MOST_LEAK_UP = 8.0;
/* Factors in energy: a mismatch that recent effort does not explain, and a larger response. */
static const double OUTLIER = 3.0, GROWN = 1.4;
/* A response with this many times the effort's energy can be seen to change, by a mismatch of
 * this many times that energy. Its size varies from pulse to pulse by less than this share. */
static const double LARGE = 25.0, CHANGED = 3.0, RESIZED = 0.06;
/* The share of the mismatch's power that counts as this window's effort when the fit is set up. */
static const double EFFORT_IN_SLOPES = 0.15;
static const double TINY = 1e-30, FAR_FROM_OVERFLOW = 1e200;

/* The mismatch as variances `effort * (1 + ratio * steepness)`, where `effort` is an energy. */
struct split {
    double ratio, effort;
};

void weights_lay_out(struct weights *self, const struct sizes *sizes, struct arena *arena) {
    int channels = self->channels = sizes->channels, length = self->length = sizes->length;
    self->step = imax(1, nearest(smaller(SLOPE_S * sizes->rate_hz, length / 4)));
    int pairs = self->pairs = length - self->step;
    self->kernel = take_doubles(arena, length + pairs);
    self->kernel_sums = take_doubles(arena, length);
    self->slopes = take_matrix(arena, channels, pairs);
    self->known = take_matrix(arena, channels, pairs);
    self->mismatch = take_matrix(arena, channels, pairs);
    self->paired = take_doubles(arena, pairs);
    self->known_squares = take_doubles(arena, pairs);
    self->mismatch_squares = take_doubles(arena, pairs);
    self->steepness = take_doubles(arena, length);
    self->spare = take_doubles(arena, length);
    self->weighting.weights = take_doubles(arena, length);
}

/* What each pair adds to the steepness at one sample. */
static const double *kernel_at(const struct weights *self, int sample) {
    return self->kernel + self->length - sample;
}

void weights_start(struct weights *self, const struct sizes *sizes) {
    double width = smaller(SMOOTHING_S * sizes->rate_hz, SMOOTHING_SHARE * self->length);
    for (int i = 0; i < self->length + self->pairs; i++) {
        self->kernel[i] = exp(-0.5 * square((i - self->length + self->step / 2.0) / width));
    }
    for (int i = 0; i < self->length; i++) {
        self->kernel_sums[i] = sum(kernel_at(self, i), self->pairs) + TINY;
    }
    self->decay = peak_decay(sizes);
    self->leak = LEAST_LEAK;
    self->leak_step = 1;
}

static void pair_up(struct weights *self, const double *weights) {
    for (int i = 0; i < self->pairs; i++) {
        self->paired[i] = weights[i] * weights[i + self->step];
    }
}

static void take_slopes(const struct weights *self, struct matrix slopes, const double *window) {
    for (int channel = 0; channel < self->channels; channel++, window += self->length) {
        for (int i = 0; i < self->pairs; i++) {
            row(slopes, channel)[i] = window[i + self->step] - window[i];
        }
    }
}

/* Zeroes the slopes that touch a dropped sample, and returns the energy of the others. */
static double keep_intact(const struct weights *self, struct matrix slopes) {
    for (int channel = 0; channel < self->channels; channel++) {
        for (int i = 0; i < self->pairs; i++) {
            row(slopes, channel)[i] *= self->paired[i];
        }
    }
    return energy_of(slopes.at, self->channels * self->pairs);
}

/* Returns the energy of the template's slopes. */
static double compare_with(struct weights *self, const double *template) {
    take_slopes(self, self->known, template);
    column_energies(self->known_squares, self->known);
    double energy = keep_intact(self, self->known);
    for (int i = 0; i < self->channels * self->pairs; i++) {
        self->mismatch.at[i] = self->slopes.at[i] - self->known.at[i];
    }
    column_energies(self->mismatch_squares, self->mismatch);
    return energy + TINY;
}

static bool is_outlier(struct weights *self, double mismatch) {
    double peak = self->peak_mismatch;
    self->peak_mismatch = larger(mismatch, peak * self->decay);
    return mismatch > OUTLIER * peak;
}

/* Of the template, and of the window too if its response has grown. The mean is one. */
static void find_steepness(struct weights *self, bool grown) {
    double *squares = self->spare, steepest = 0;
    for (int i = 0; i < self->pairs; i++) {
        steepest = larger(steepest, self->known_squares[i] * self->paired[i]);
    }
    column_energies(squares, first_rows(self->slopes, grown ? self->channels : 0));
    for (int i = 0; i < self->pairs; i++) {
        squares[i] += smaller(self->known_squares[i], SPIKE * steepest);
    }
    for (int i = 0; i < self->length; i++) {
        self->steepness[i] = dot(kernel_at(self, i), squares, self->pairs) / self->kernel_sums[i];
    }
    double scale = self->length / (sum(self->steepness, self->length) + TINY);
    for (int i = 0; i < self->length; i++) {
        self->steepness[i] *= scale;
    }
}

/* Sets the split's effort, and returns minus the log-likelihood of one sample. */
static double cost_of(const struct weights *self, struct split *split) {
    const double *steepness = self->steepness + self->step / 2;
    double logarithms = 0, factors = 1, effort = TINY, present = TINY;
    for (int i = 0; i < self->pairs; i++) {
        double variance = 1 + split->ratio * steepness[i] * self->paired[i];
        effort += self->mismatch_squares[i] / variance;
        present += self->paired[i];
        factors *= variance;
        if (factors > FAR_FROM_OVERFLOW) {
            logarithms += log(factors);
            factors = 1;
        }
    }
    split->effort = effort;
    return log(effort) + (logarithms + log(factors)) / present;
}

static struct split likeliest_split(const struct weights *self) {
    struct split best = {0}, tried = {.ratio = LEAST_RATIO};
    double least = cost_of(self, &best);
    for (int i = 1; i <= RATIOS; i++, tried.ratio *= RATIO_STEP) {
        double cost = cost_of(self, &tried) + RATIO_COST * i;
        if (cost < least) {
            least = cost;
            best = tried;
        }
    }
    return best;
}

/* The energy of the mismatch that a shift of the template in time explains. */
static double explained_by_delay(const struct weights *self) {
    double shared = 0, energy = TINY;
    for (int channel = 0; channel < self->channels; channel++) {
        const double *known = row(self->known, channel);
        for (int i = 1; i < self->pairs - 1; i++) {
            double shift =
                (known[i + 1] - known[i - 1]) * self->paired[i + 1] * self->paired[i - 1];
            shared += shift * row(self->mismatch, channel)[i];
            energy += square(shift);
        }
    }
    return square(shared) / energy;
}

/* The inverse root of the variance would be best if that were known. This is nearer to blanking. */
static void weigh_down(struct weights *self, double ratio) {
    double *weights = self->weighting.weights;
    int length = self->length;
    int calm = imin(nearest(CALM_SHARE * length), (int)sum(weights, length) / 2);
    for (int i = 0; i < length; i++) {
        self->spare[i] = weights[i] /= 1 + ratio * self->steepness[i];
    }
    double full = order_statistic(self->spare, length, length - calm);
    for (int i = 0; i < length; i++) {
        weights[i] = smaller(weights[i] / full, 1);
    }
}

static double guess_effort(struct weights *self) {
    pair_up(self, self->weighting.weights);
    return EFFORT_IN_SLOPES * dot(self->mismatch_squares, self->paired, self->pairs) /
           (self->channels * sum(self->paired, self->pairs) + TINY);
}

const struct weighting *weights_weigh(struct weights *self, struct matrix uv, const double *intact,
                                      const struct matches *matches, bool stimulated,
                                      double narrowness) {
    struct weighting *out = &self->weighting;
    *out = (struct weighting){.weights = out->weights};
    memcpy(out->weights, intact, (size_t)self->length * sizeof *intact);
    pair_up(self, intact);
    take_slopes(self, self->slopes, uv.at);
    double energy = keep_intact(self, self->slopes), last_energy = self->last_energy;
    self->last_energy = energy;
    self->matched = matches->count > 0;
    if (!self->matched) {
        is_outlier(self, energy);
        return out;
    }
    double known = compare_with(self, row(matches->uv, matches->closest));
    bool outlier = is_outlier(self, sum(self->mismatch_squares, self->pairs)) && stimulated;
    bool grown = outlier && energy > GROWN * known;
    find_steepness(self, grown);

    struct split split = likeliest_split(self);
    /* Slow EMG is often quiet by chance where the response is calm. Weights that then closed in on
     * that part would read the effort low. */
    double effort = split.effort;
    split.effort = larger(effort, smaller(narrowness - 1, 1) * self->last_effort);
    self->last_effort = effort;
    double resized =
        square(dot(self->mismatch.at, self->known.at, self->channels * self->pairs)) / known;
    double changed = resized + explained_by_delay(self);
    /* A motor unit may fire on top of the M-wave. No more is blamed on the response than its
     * change of size and timing could leave, unless the mismatch is beyond all recent effort. */
    double ratio = smaller(split.ratio, (outlier ? larger(energy, known) : changed) / split.effort);
    weigh_down(self, larger(self->leak * known / split.effort, LEFT_BY_FIT * ratio));

    double chance = narrowness * split.effort;
    /* The template holds effort too, so chance is on both sides of this comparison. */
    bool large = stimulated && known / narrowness > LARGE * chance;
    bool resizing = resized > larger(square(RESIZED) * known, CHANGED * chance);
    bool growing = energy > square(1 + RESIZED) * last_energy;
    out->power = guess_effort(self);
    out->changed = large && changed > CHANGED * chance;
    out->novel = (grown && growing) || (large && (resizing || growing));
    return out;
}

void weights_learn(struct weights *self, const double *left) {
    if (!self->matched) {
        return;
    }
    double steep_left = 0, steep_due = 0, calm_left = 0, calm_due = 0;
    for (int i = 0; i < self->length; i++) {
        double calm = 1 / (1 + self->steepness[i]), due = square(self->weighting.weights[i]);
        steep_left += (1 - calm) * left[i];
        steep_due += (1 - calm) * due;
        calm_left += calm * left[i];
        calm_due += calm * due;
    }
    double unevenness = steep_left * calm_due / (calm_left * steep_due + TINY);
    bool uneven = unevenness > UNEVEN;
    double factor = uneven ? smaller(unevenness, self->leak_step) : LEAK_DOWN;
    self->leak = clamp(self->leak * factor, LEAST_LEAK, MOST_LEAK);
    self->leak_step = uneven ? smaller(2 * self->leak_step, MOST_LEAK_UP) : 1;
}
