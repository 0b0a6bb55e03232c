/* The functions that estimator.py calls. All state is in one block of memory that Python owns. */

#include "channels.h"
#include "transients.h"

/* A frame up to this many windows long is read as one, and its first samples are dropped. */
static const double LONGEST_FRAME = 1.25;
/* With no more of a window intact, or of a sample's weight left, it does not count. */
static const double LEAST_INTACT = 0.25, LEAST_INTACT_SAMPLES = 3, LEAST_WEIGHT = 0.3;
/* Within these bounds every window can be read, and no index overflows. */
enum { LEAST_LENGTH = 6, LEAST_PERIOD = 8, MOST_PERIOD = 10000, MOST_CHANNELS = 256 };
enum { LEAST_COEFFICIENTS = 3, MOST_COEFFICIENTS = 128, LEAST_ORDERS = 2, MOST_ORDERS = 32 };

struct adaptive {
    struct sizes sizes;
    struct templates templates;
    struct weights weights;
    struct regression regression;
    struct transients transients;
    double *intact;   /* 1 or 0 for each sample of the window */
    bool after_pulse; /* the tracker found one in the frame before */
    /* Of the window that was read last. */
    struct verdict verdict;
    bool unlearnt;
};

static bool within(double value, double least, double most) {
    return value >= least && value <= most;
}

static bool are_sound(const struct sizes *sizes) {
    double period = sizes->rate_hz / sizes->stim_hz;
    return sizes->rate_hz > 0 && within(period, LEAST_PERIOD, MOST_PERIOD) &&
           within(sizes->channels, 1, MOST_CHANNELS) &&
           within(sizes->length, LEAST_LENGTH, period + 1) &&
           within(sizes->coefficients, LEAST_COEFFICIENTS, MOST_COEFFICIENTS) &&
           within(sizes->orders, LEAST_ORDERS, MOST_ORDERS);
}

static void lay_out(struct adaptive *self, const struct sizes *sizes, struct arena *arena) {
    arena_take(arena, 1, sizeof *self);
    self->sizes = *sizes;
    self->intact = take_doubles(arena, sizes->length);
    templates_lay_out(&self->templates, sizes, arena);
    weights_lay_out(&self->weights, sizes, arena);
    regression_lay_out(&self->regression, sizes, arena);
}

/* The memory that an estimator needs, or zero if it cannot have such sizes. */
EXPORT size_t adaptive_bytes(const struct sizes *sizes) {
    struct adaptive unused;
    struct arena arena = {0};
    if (are_sound(sizes)) {
        lay_out(&unused, sizes, &arena);
    }
    return arena.used;
}

/* `self` is `adaptive_bytes` of zeros, which never move. */
EXPORT void adaptive_start(struct adaptive *self, const struct sizes *sizes,
                           const struct tables *tables) {
    lay_out(self, sizes, &(struct arena){.memory = (char *)self});
    weights_start(&self->weights, sizes);
    regression_start(&self->regression, tables);
    self->transients.decay = peak_decay(sizes);
}

/* Learns from the window that was read last, unless that has been done. */
EXPORT void adaptive_learn(struct adaptive *self) {
    if (self->unlearnt) {
        self->unlearnt = false;
        templates_learn(&self->templates);
        weights_learn(&self->weights, self->regression.reading.energies);
        if (self->verdict.trusted) {
            regression_learn(&self->regression);
        }
    }
}

/* Returns whether enough of the window is then intact to read it. */
static bool add_samples(struct adaptive *self, const double *uv, const unsigned char *usable,
                        int samples) {
    int length = self->sizes.length, fresh = imin(samples, length);
    templates_add(&self->templates, uv, samples);
    memmove(self->intact + fresh, self->intact, (size_t)(length - fresh) * sizeof *self->intact);
    for (int lag = 0; lag < fresh; lag++) {
        self->intact[lag] = usable[samples - 1 - lag] != 0;
    }
    return sum(self->intact, length) > larger(LEAST_INTACT_SAMPLES, LEAST_INTACT * length);
}

static void read_window(struct adaptive *self, bool pulse) {
    struct matrix uv = self->templates.window;
    enum pulses pulses = !pulse ? NO_PULSE : self->after_pulse ? IN_TRAIN : FIRST_PULSE;
    bool in_train = pulses == IN_TRAIN;
    bool stimulated = in_train || self->transients.evoked_power > 0;
    const struct matches *matches = templates_match(&self->templates, in_train);
    const struct weighting *weighting = weights_weigh(&self->weights, uv, self->intact, matches,
                                                      stimulated, self->regression.narrowness);
    const struct reading *reading =
        regression_read(&self->regression, uv, weighting, matches, self->transients.trusted_power);
    self->verdict = transients_judge(&self->transients, reading, pulses, weighting->novel);
    self->unlearnt = true;
}

/* The window's newest `count` samples in the order of time, at their share of its power. */
static void write_newest(const struct adaptive *self, int count, double *vemg_uv,
                         unsigned char *counted) {
    /* Averaging the channels instead would make the scale depend on their correlation. */
    struct matrix all = self->regression.reading.uv;
    const double *uv = row(all, channels_first_live(all.at, all.rows, all.columns));
    const double *weights = self->weights.weighting.weights;
    int length = self->sizes.length, kept = 0;
    for (int i = 0, lag = count - 1; i < count; i++, lag--) {
        kept += counted[i] = weights[lag] > LEAST_WEIGHT;
        vemg_uv[i] = counted[i] ? uv[lag] : 0;
    }
    double energy = energy_of(vemg_uv, count);
    if (energy > 0) {
        double share = energy_of(uv, count) / energy_of(uv, length) * energy_of(weights, length) /
                       energy_of(weights, count);
        double scale = sqrt(self->verdict.power * share * kept) / sqrt(energy);
        for (int i = 0; i < count; i++) {
            vemg_uv[i] *= scale;
        }
    }
}

/* Reads a frame of any length. `uv` is (samples, channels), and the other arrays have one value for
 * each sample. `pulse` says that the tracker found one. Returns whether the result is trusted. */
EXPORT bool adaptive_estimate(struct adaptive *self, const double *uv, const unsigned char *usable,
                              size_t samples, bool pulse, double *vemg_uv, unsigned char *counted) {
    int length = self->sizes.length;
    size_t parts = (size_t)larger(ceil((double)samples / length + 1 - LONGEST_FRAME), 1);
    bool trusted = true;
    memset(vemg_uv, 0, samples * sizeof *vemg_uv);
    memset(counted, 0, samples);
    for (size_t part = 0; samples && part < parts; part++) {
        size_t start = part * samples / parts, end = (part + 1) * samples / parts;
        int count = (int)(end - start), fresh = imin(count, length);
        adaptive_learn(self);
        if (add_samples(self, uv + start * (size_t)self->sizes.channels, usable + start, count)) {
            read_window(self, pulse);
            write_newest(self, fresh, vemg_uv + end - fresh, counted + end - fresh);
            trusted &= self->verdict.trusted;
        }
        templates_note_effort(&self->templates, count, self->transients.assumed_power);
    }
    self->after_pulse = pulse;
    return trusted;
}
