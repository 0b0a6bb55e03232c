#include "hum.h"

#include "linear.h"

/* Nearer than this to half the sample rate, a sinusoid's phase cannot be fitted. */
static const double HIGHEST_SHARE_OF_RATE = 0.45;
/* Harmonics can be told apart only over about a cycle, and from twice as many rows as terms. */
static const double LEAST_S_FOR_HARMONICS = 0.017;
enum { MOST_TERMS = 2 * HUM_HARMONICS + 2, LEAST_ROWS_FOR_HARMONICS = 2 * MOST_TERMS };
/* A difference of two periods that passes less of a harmonic than this says nothing about it. */
static const double LEAST_RESPONSE = 0.6;
/* EMG near the mains frequency is about as dense as if all of it lay within this band. */
static const double EMG_BAND_HZ = 120;
/* Without a pulse, the EMG is at most this many times what the fit leaves of it. */
static const double MOST_OVER_RESIDUAL = 3;

/* The process noise: a share of the squared amplitude, as the limb and the leads move. */
static const double WANDER_PER_S = 0.03;
/* An error of this many variances is a change in the hum, so the old phasor counts for less. */
static const double SURPRISE = 12, VARIANCE_AFTER_SURPRISE = 4;
/* About the least gain, so that hum which appears after a long time without is still learnt. */
static const double LEAST_GAIN = 0.002;
/* A phasor is subtracted, and steers the frequency, once its power is this many variances. */
static const double SUBTRACTED_FROM = 3, STEERS_FROM = 6;
/* The grid keeps within 1 % of its frequency, and the ADS1299's clock within 0.5 %. */
static const double MOST_DETUNING = 0.015;
/* The frequency takes this share of each correction of the phase; all of it would overshoot. */
static const double LOOP_GAIN = 0.4;
/* The merit is a mean over about ten periods. */
static const double MERIT_SHARE = 0.1;
/* These stand for infinity and zero, where those themselves would give NaN. */
static const double UNKNOWN_VARIANCE = 1e15, BLOCKED = 1e-9, TINY_POWER = 1e-12;

/* A least-squares fit of a cosine and a sine for each harmonic, an offset and a slope. */
struct harmonic_fit {
    int rows, harmonics, terms;
    double weights[MOST_COLUMNS][MOST_TERMS];
    double residual[MOST_COLUMNS]; /* the energy that is left */
    double spread[HUM_HARMONICS];  /* each phasor's variance, under white noise of variance 1 */
};

/* How a harmonic shows in what is observed. */
struct response {
    double power;           /* the share of it that is passed */
    double complex inverse; /* turns what is observed back into the phasor */
};

/* The harmonics of a unit sinusoid, row after row. */
struct oscillator {
    double complex now[HUM_HARMONICS], turn[HUM_HARMONICS];
};

static int order_of(int harmonic) { return 2 * harmonic + 1; }

static double power_of(double complex z) { return square(creal(z)) + square(cimag(z)); }

static double complex turn_by(double angle) { return cos(angle) + sin(angle) * I; }

static struct oscillator oscillator_at(double step, double row) {
    struct oscillator oscillator;
    for (int h = 0; h < HUM_HARMONICS; h++) {
        oscillator.now[h] = turn_by(step * order_of(h) * row);
        oscillator.turn[h] = turn_by(step * order_of(h));
    }
    return oscillator;
}

static void oscillator_advance(struct oscillator *oscillator) {
    for (int h = 0; h < HUM_HARMONICS; h++) {
        oscillator->now[h] *= oscillator->turn[h];
    }
}

bool hum_init(struct hum *hum, double line_hz, double rate_hz, int columns) {
    double step = TAU * line_hz / rate_hz;
    *hum = (struct hum){.rate_hz = rate_hz, .nominal_step = step, .step = step, .columns = columns};
    for (int h = 0; h < HUM_HARMONICS; h++) {
        hum->harmonics += order_of(h) * line_hz < HIGHEST_SHARE_OF_RATE * rate_hz;
        for (int c = 0; c < columns; c++) {
            hum->variances[c][h] = UNKNOWN_VARIANCE;
        }
    }
    return hum->harmonics > 0;
}

bool hum_shows_at_lag(const struct hum *hum, double lag) {
    return 2 * fabs(sin(hum->step * lag / 2)) > LEAST_RESPONSE;
}

/* The terms at the oscillator's row, counted from the middle of the stretch. */
static void next_terms(const struct harmonic_fit *fit, struct oscillator *oscillator, double row,
                       double *terms) {
    for (int h = 0; h < fit->harmonics; h++) {
        *terms++ = creal(oscillator->now[h]);
        *terms++ = -cimag(oscillator->now[h]);
    }
    *terms++ = 1;
    *terms = row / fit->rows;
    oscillator_advance(oscillator);
}

static bool fit_harmonics(const struct hum *hum, const double *uv, int rows,
                          struct harmonic_fit *fit) {
    bool enough = rows >= larger(LEAST_ROWS_FOR_HARMONICS, LEAST_S_FOR_HARMONICS * hum->rate_hz);
    int harmonics = enough ? hum->harmonics : 1, size = 2 * harmonics + 2, columns = hum->columns;
    *fit = (struct harmonic_fit){.rows = rows, .harmonics = harmonics, .terms = size};
    if (rows <= size) {
        return false;
    }
    double normal[MOST_TERMS * MOST_TERMS] = {0}, projections[MOST_COLUMNS][MOST_TERMS] = {0};
    double terms[MOST_TERMS], first = -(rows - 1) / 2.0;

    struct oscillator start = oscillator_at(hum->nominal_step, first), oscillator = start;
    for (int i = 0; i < rows; i++) {
        next_terms(fit, &oscillator, first + i, terms);
        for (int j = 0; j < size; j++) {
            for (int k = 0; k <= j; k++) {
                normal[j * size + k] += terms[j] * terms[k];
            }
            for (int c = 0; c < columns; c++) {
                projections[c][j] += terms[j] * uv[i * columns + c];
            }
        }
    }
    /* The inverse of the normal matrix is the sum of the outer products of these rows. */
    struct matrix whitening = inverse_cholesky((struct matrix){normal, size, size});
    for (int k = 0; k < size; k++) {
        const double *factors = row(whitening, k);
        for (int c = 0; c < columns; c++) {
            add_scaled(fit->weights[c], dot(factors, projections[c], size), factors, size);
        }
        for (int h = 0; h < harmonics; h++) {
            fit->spread[h] += energy_of(&factors[2 * h], 2);
        }
    }

    oscillator = start;
    for (int i = 0; i < rows; i++) {
        next_terms(fit, &oscillator, first + i, terms);
        for (int c = 0; c < columns; c++) {
            fit->residual[c] += square(uv[i * columns + c] - dot(terms, fit->weights[c], size));
        }
    }
    return true;
}

/* The Kalman filter's prediction. Returns the samples that have elapsed. */
static double advance(struct hum *hum, double to) {
    double elapsed = to - hum->at;
    hum->at = to;
    for (int h = 0; h < hum->harmonics; h++) {
        double complex turn = turn_by(hum->step * elapsed * order_of(h));
        for (int c = 0; c < hum->columns; c++) {
            hum->phasors[c][h] *= turn;
            hum->variances[c][h] +=
                power_of(hum->phasors[c][h]) * (WANDER_PER_S * elapsed / hum->rate_hz);
        }
    }
    return elapsed;
}

static struct response response_at(const struct hum *hum, int harmonic, double lag) {
    if (lag == 0) {
        return (struct response){1, 1};
    }
    double complex gain = 1 - turn_by(-hum->step * lag * order_of(harmonic));
    double least = square(LEAST_RESPONSE),
           power = power_of(gain) > least ? power_of(gain) : BLOCKED;
    return (struct response){power, conj(gain) / larger(power, least)};
}

/* What the fundamental's corrections, in all columns, say of the frequency. */
struct steering {
    double merit, turned, weight;
};

static void steer(struct steering *steering, double complex old, double complex error, double gain,
                  double noise) {
    double seen = power_of(old + error), missed = power_of(error), power = power_of(old);
    steering->merit += (seen - missed) / (seen + missed + noise);
    if (power > STEERS_FROM * gain * noise) {
        steering->turned += power * gain * carg(power + gain * error * conj(old));
        steering->weight += power;
    }
}

static void correct_column(struct hum *hum, int c, const struct harmonic_fit *fit,
                           const struct response *responses, bool is_difference,
                           struct steering *steering) {
    /* The fit takes much of the EMG with the hum. What was not predicted is the safer measure. */
    double complex errors[HUM_HARMONICS];
    double energy = fit->residual[c], rows = fit->rows;
    for (int h = 0; h < fit->harmonics; h++) {
        double complex seen = fit->weights[c][2 * h] + fit->weights[c][2 * h + 1] * I;
        errors[h] = seen * responses[h].inverse - hum->phasors[c][h];
        energy += responses[h].power * power_of(errors[h]) * rows / 2;
    }
    if (!is_difference) { /* in a difference, a varying M-wave can look just like hum */
        energy =
            smaller(energy, fit->residual[c] * MOST_OVER_RESIDUAL * rows / (rows - fit->terms));
    }
    double colour = larger(1, hum->rate_hz / 2 / EMG_BAND_HZ);
    for (int h = 0; h < fit->harmonics; h++) {
        double noise = fit->spread[h] * colour / rows / responses[h].power * energy + TINY_POWER;
        double variance = hum->variances[c][h];
        if (power_of(errors[h]) > SURPRISE * (variance + noise)) {
            variance *= VARIANCE_AFTER_SURPRISE;
        }
        if (responses[h].power > BLOCKED) {
            variance += LEAST_GAIN * noise;
        }
        double gain = variance / (variance + noise);
        if (h == 0) {
            steer(steering, hum->phasors[c][h], errors[h], gain, noise);
        }
        hum->phasors[c][h] += gain * errors[h];
        hum->variances[c][h] = gain * noise;
    }
}

void hum_observe(struct hum *hum, const double *uv, int rows, int64_t start, double lag) {
    struct harmonic_fit fit;
    if (!fit_harmonics(hum, uv, rows, &fit)) {
        return;
    }
    double elapsed = advance(hum, start + (rows - 1) / 2.0);
    struct response responses[HUM_HARMONICS];
    for (int h = 0; h < fit.harmonics; h++) {
        responses[h] = response_at(hum, h, lag);
    }
    struct steering steering = {0};
    for (int c = 0; c < hum->columns; c++) {
        correct_column(hum, c, &fit, responses, lag != 0, &steering);
    }
    hum->merit += MERIT_SHARE * (steering.merit - hum->merit);
    if (steering.weight > 0 && elapsed > 0) {
        double step = hum->step + LOOP_GAIN * steering.turned / steering.weight / elapsed;
        double nominal = hum->nominal_step;
        hum->step = clamp(step, nominal * (1 - MOST_DETUNING), nominal * (1 + MOST_DETUNING));
    }
}

void hum_subtract(const struct hum *hum, double *uv, int rows, int64_t start) {
    double complex believed[MOST_COLUMNS][HUM_HARMONICS];
    for (int c = 0; c < hum->columns; c++) {
        for (int h = 0; h < hum->harmonics; h++) {
            double power = power_of(hum->phasors[c][h]) + TINY_POWER;
            double uncertainty = SUBTRACTED_FROM * hum->variances[c][h] / power;
            believed[c][h] = hum->phasors[c][h] * larger(0, 1 - square(uncertainty));
        }
    }
    struct oscillator oscillator = oscillator_at(hum->step, start - hum->at);
    for (int i = 0; i < rows; i++, oscillator_advance(&oscillator)) {
        for (int c = 0; c < hum->columns; c++, uv++) {
            for (int h = 0; h < hum->harmonics; h++) {
                *uv -= creal(believed[c][h] * oscillator.now[h]);
            }
        }
    }
}
