#include "templates.h"

#include "vectors.h"

/* About a second is searched, so that a train finds the one before it. */
static const int LEAST_SPANS = 3;
static const double LONGEST_S = 4.0;
/* Stretches are compared by the square root of their slope over this time. Movement then counts
 * for little, and a spike for no more than the M-wave. */
static const double SLOPE_S = 0.0015;
/* How far the stimulator's rate may be from the stated one, for a train to be known at once. */
static const double RATE_TOLERANCE = 0.03;
/* The rhythm is the likeness at each lag, from -1 to 1, averaged over about seven windows. */
static const float RHYTHM_STEP = 0.15f;
/* Likenesses one period apart that EMG does not reach: on that average, and in one window. */
static const float RHYTHMIC = 0.25f, REPEATED = 0.65f;
/* Slow EMG in a short window reaches more. So one window's likeness must also pass this many times
 * the RMS of those at all lags of so many spans, on Fisher's scale. */
static const double CHANCE_DEVIATIONS = 3.3;
static const int CHANCE_SPANS = 3;
/* A train may be this many times as slow as stated. */
static const int SLOWEST_TRAIN = 2;
/* Factors on the distance of a lag next to the rhythm's, and of any other. */
static const float NEAR_RHYTHM = 1.5f, OFF_RHYTHM = 3.0f;
/* Up to this factor on the least distance, matches are equally good and the newer is preferred. */
static const double AS_GOOD = 2.5, AGEING = 1.04;
/* The closest match shows where the response lies. Of those within this factor on the least
 * distance, one that held less effort is preferred. */
static const double CLOSE = 2.0;
/* Beyond any amplifier, and far from overflow. What is larger, or not a number, is read as zero. */
static const double LARGEST_UV = 1e12;
static const float TINY = 1e-9f;
/* The past is moved once in so many windows. */
static const int SPARE_WINDOWS = 16;
/* Lags that are correlated at once. Their sums fit the vector registers, or the wide ones. */
enum { NARROW_LAG_BLOCK = 32, LAG_BLOCK = 64 };

/* What is known of each sample. Only what has repeated may be matched off the rhythm: a motor
 * unit's potential is just like its last one, but does not come once a period. */
enum kind { PLAIN, IN_RHYTHM, REPEATING };

struct candidate {
    int span, lag;
    double cost, grade;
};

static int lag_count(const struct templates *self) { return self->spans * self->period; }

static float *slopes_of(const struct templates *self, int channel) {
    return self->slopes + (ptrdiff_t)channel * self->capacity + self->newest;
}

void templates_lay_out(struct templates *self, const struct sizes *sizes, struct arena *arena) {
    double period = sizes->rate_hz / sizes->stim_hz;
    int channels = self->channels = sizes->channels, length = self->length = sizes->length;
    self->period = nearest(period);
    self->spans = (int)clamp(LONGEST_S * sizes->stim_hz, LEAST_SPANS, MOST_SPANS);
    self->first_lag = (self->period + 1) / 2;
    self->slope_step = nearest(clamp(SLOPE_S * sizes->rate_hz, 1, length));
    self->rate_slack = imax(1, nearest(RATE_TOLERANCE * period));
    self->kept = self->first_lag + lag_count(self) + length + LAG_BLOCK;
    self->newest = SPARE_WINDOWS * length;
    self->capacity = self->newest + self->kept;
    self->uv = take_matrix(arena, channels, self->capacity);
    self->powers = take_doubles(arena, self->capacity);
    self->slopes = arena_take(arena, channels * self->capacity, sizeof(float));
    self->energies = arena_take(arena, self->capacity, sizeof(float));
    self->kinds = arena_take(arena, self->capacity, 1);
    self->products = arena_take(arena, lag_count(self) + LAG_BLOCK, sizeof(float));
    self->distances = arena_take(arena, lag_count(self), sizeof(float));
    self->rhythm = arena_take(arena, lag_count(self), sizeof(float));
    self->window = take_matrix(arena, channels, length);
    self->matches.uv = take_matrix(arena, MOST_TEMPLATES, channels * length);
    for (int span = 0; span < self->spans; span++) {
        self->expected[span] = span * self->period;
        self->ages[span] = pow(AGEING, span);
    }
}

static void move_back(const struct templates *self, void *values, int rows, size_t size) {
    size_t kept = (size_t)self->kept * size, capacity = (size_t)self->capacity * size;
    for (char *at = values; rows > 0; rows--, at += capacity) {
        memmove(at + capacity - kept, at + (size_t)self->newest * size, kept);
    }
}

static void make_room(struct templates *self, int samples) {
    if (self->newest < samples) {
        move_back(self, self->uv.at, self->channels, sizeof *self->uv.at);
        move_back(self, self->slopes, self->channels, sizeof *self->slopes);
        move_back(self, self->powers, 1, sizeof *self->powers);
        move_back(self, self->energies, 1, sizeof *self->energies);
        move_back(self, self->kinds, 1, sizeof *self->kinds);
        self->newest = self->capacity - self->kept;
    }
    self->newest -= samples;
}

static double slope_energy(const struct templates *self, int lag) {
    double energy = 0;
    for (int channel = 0; channel < self->channels; channel++) {
        energy += square(slopes_of(self, channel)[lag]);
    }
    return energy;
}

/* Of the windows at the first `count` lags. */
static void renew_energies(struct templates *self, int count) {
    double energy = 0;
    for (int lag = 0; lag < self->length; lag++) {
        energy += slope_energy(self, lag);
    }
    for (int lag = 0; lag < count; lag++) {
        self->energies[self->newest + lag] = (float)larger(energy, 0);
        energy += slope_energy(self, lag + self->length) - slope_energy(self, lag);
    }
}

static void copy_window(const struct templates *self, double *to, int lag) {
    for (int channel = 0; channel < self->channels; channel++, to += self->length) {
        memcpy(to, row(self->uv, channel) + self->newest + lag, (size_t)self->length * sizeof *to);
    }
}

void templates_add(struct templates *self, const double *uv, int samples) {
    make_room(self, samples);
    for (int channel = 0; channel < self->channels; channel++) {
        double *past = row(self->uv, channel) + self->newest;
        for (int lag = samples - 1; lag >= 0; lag--) {
            double value = uv[(samples - 1 - lag) * self->channels + channel];
            past[lag] = fabs(value) < LARGEST_UV ? value : 0;
            float slope = (float)(past[lag] - past[lag + self->slope_step]);
            slopes_of(self, channel)[lag] = copysignf(sqrtf(fabsf(slope)), slope);
        }
    }
    renew_energies(self, samples);
    memset(self->kinds + self->newest, PLAIN, (size_t)samples);
    copy_window(self, self->window.at, 0);
}

void templates_note_effort(struct templates *self, int samples, double power) {
    for (int lag = 0; lag < samples; lag++) {
        self->powers[self->newest + lag] = power;
    }
}

INLINED void correlate_block(struct templates *self, int first, int lanes) {
    float sums[LAG_BLOCK] = {0};
    for (int channel = 0; channel < self->channels; channel++) {
        const float *now = slopes_of(self, channel), *past = now + self->first_lag + first;
        for (int i = 0; i < self->length; i++, past++) {
            for (int lane = 0; lane < lanes; lane++) {
                sums[lane] += now[i] * past[lane];
            }
        }
    }
    memcpy(self->products + first, sums, (size_t)lanes * sizeof *sums);
}

/* Here and below, `at` counts lags from `first_lag`. */
static float joint_energy(const struct templates *self, int at) {
    const float *energies = self->energies + self->newest;
    return energies[self->first_lag + at] + (energies[0] + TINY);
}

INLINED void compare_in_blocks(struct templates *self, int lanes) {
    int count = lag_count(self);
    for (int at = 0; at < count; at += lanes) {
        correlate_block(self, at, lanes);
    }
    float *restrict distances = self->distances;
    for (int at = 0; at < count; at++) {
        distances[at] = fabsf(joint_energy(self, at) - 2 * self->products[at]) + TINY;
    }
}

WIDE static void compare_widely(struct templates *self) { compare_in_blocks(self, LAG_BLOCK); }

static void compare_with_past(struct templates *self) {
    if (has_wide_vectors) {
        compare_widely(self);
    } else {
        compare_in_blocks(self, NARROW_LAG_BLOCK);
    }
}

static float likeness(const struct templates *self, int at) {
    return 2 * self->products[at] / joint_energy(self, at);
}

static float least_repetition(const struct templates *self) {
    int count = imin(CHANCE_SPANS, self->spans) * self->period;
    double squares = 0;
    for (int at = 0; at < count; at++) {
        squares += square(likeness(self, at));
    }
    return (float)larger(REPEATED, tanh(CHANCE_DEVIATIONS * sqrt(squares / count)));
}

static void classify_newest(struct templates *self, bool in_train) {
    enum kind kind = in_train ? IN_RHYTHM : PLAIN;
    bool repeated = false;
    float least = least_repetition(self);
    int one_period = self->period - self->first_lag;
    for (int at = one_period - self->rate_slack; at <= one_period + self->rate_slack; at++) {
        repeated |= likeness(self, at) > least;
        kind = self->rhythm[at] > RHYTHMIC ? IN_RHYTHM : kind;
    }
    for (int span = 0; span < SLOWEST_TRAIN; span++) {
        repeated |= likeness(self, self->expected[span]) > least;
    }
    kind = repeated ? REPEATING : kind;
    unsigned char *kinds = self->kinds + self->newest;
    for (int lag = 0, count = self->length + self->period; lag < count; lag++) {
        kinds[lag] = (unsigned char)imax(kinds[lag], (int)kind);
    }
}

/* Offers `best` the lags from `first` to `last` that lie in its span and are of that kind. */
static void offer(const struct templates *self, struct candidate *best, int first, int last,
                  float factor, enum kind least) {
    const unsigned char *kinds = self->kinds + self->newest + self->first_lag;
    int edge = self->length / 8; /* a stretch's ends may reach into plain signal */
    last = imin(last, (best->span + 1) * self->period - 1);
    for (int at = imax(first, best->span * self->period); at <= last; at++) {
        double cost = factor * self->distances[at];
        if (cost < best->cost && kinds[at + edge] >= least && kinds[at + 7 * edge] >= least) {
            best->cost = cost;
            best->lag = self->first_lag + at;
        }
    }
}

/* Its cost is infinite if every stretch in the span is ruled out. */
static struct candidate best_in_span(const struct templates *self, int span) {
    struct candidate best = {.span = span, .cost = INFINITY};
    int expected = self->expected[span], one_period = self->period - self->first_lag;
    offer(self, &best, expected, expected, 1, IN_RHYTHM);
    offer(self, &best, expected - 1, expected + 1, NEAR_RHYTHM, IN_RHYTHM);
    offer(self, &best, one_period - self->rate_slack, one_period + self->rate_slack, NEAR_RHYTHM,
          IN_RHYTHM);
    offer(self, &best, 0, lag_count(self), OFF_RHYTHM, REPEATING);
    return best;
}

/* Puts the last period first, and then the best. `good` is the cost that any match may have. */
static void rank(const struct templates *self, struct candidate *candidates, int count,
                 double good) {
    for (int i = 0; i < count; i++) {
        struct candidate next = candidates[i];
        next.grade = next.span ? larger(next.cost, good) * self->ages[next.span] : 0;
        int place = i;
        for (; place > 0 && candidates[place - 1].grade > next.grade; place--) {
            candidates[place] = candidates[place - 1];
        }
        candidates[place] = next;
    }
}

static void choose(struct templates *self, const struct candidate *ranked, int count, double best) {
    struct matches *matches = &self->matches;
    int quarter = self->length / 4;
    double good = AS_GOOD * best, least = INFINITY;
    matches->count = imin(count, MOST_TEMPLATES);
    matches->has_last = count > 0 && ranked[0].span == 0;
    matches->closest = 0;
    for (int i = 0; i < matches->count; i++) {
        const double *powers = self->powers + self->newest + ranked[i].lag;
        copy_window(self, row(matches->uv, i), ranked[i].lag);
        matches->powers[i] = larger(powers[quarter], powers[3 * quarter]);
        matches->fits[i] = good / larger(ranked[i].cost, good);
        double cost = ranked[i].cost * (matches->powers[i] + TINY);
        if (cost < least && ranked[i].cost <= CLOSE * best) {
            least = cost;
            matches->closest = i;
        }
    }
}

const struct matches *templates_match(struct templates *self, bool in_train) {
    compare_with_past(self);
    classify_newest(self, in_train);
    struct candidate candidates[MOST_SPANS];
    int count = 0;
    double least = INFINITY;
    for (int span = 0; span < self->spans; span++) {
        struct candidate best = best_in_span(self, span);
        if (best.cost < INFINITY) {
            candidates[count++] = best;
            least = smaller(least, best.cost);
        }
    }
    rank(self, candidates, count, AS_GOOD * least);
    choose(self, candidates, count, least);
    return &self->matches;
}

void templates_learn(struct templates *self) {
    float *restrict rhythm = self->rhythm;
    for (int at = 0, count = lag_count(self); at < count; at++) {
        rhythm[at] += RHYTHM_STEP * (likeness(self, at) - rhythm[at]);
    }
    for (int span = 0; span < self->spans; span++) {
        int first = span * self->period, strongest = first;
        float strength = rhythm[first];
        for (int at = first; at < first + self->period; at++) {
            if (rhythm[at] > strength) {
                strength = rhythm[at];
                strongest = at;
            }
        }
        self->expected[span] = strongest;
    }
}
