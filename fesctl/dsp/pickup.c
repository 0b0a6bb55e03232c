/* The measures of pickup.py. A window is (samples, columns). */
#include "gaps.h"
#include "linear.h"

/* This quantile of a difference's size is not moved by the pulses' spikes. For Gaussian noise it
 * is this many standard deviations. */
static const double QUANTILE = 0.4, QUANTILE_DEVIATIONS = 0.524;
/* The basis: offset, drift, and the two phases of the mains. */
enum { TREND = 2, TERMS = 4 };
/* pickup.py has the same order. */
enum { FINEST = 5 };
static const double TINY_UV2 = 1e-9;

static void take_column(double *to, const double *window, int length, int columns, int column) {
    for (int i = 0; i < length; i++) {
        to[i] = window[i * columns + column];
    }
}

/* The RMS of white noise whose differences of that order would be as large. Spoils the values. */
static double white_level(double *values, int count, int order) {
    double gain = 1;
    for (int pass = 1; pass <= order; pass++) {
        count--;
        for (int i = 0; i < count; i++) {
            values[i] = values[i + 1] - values[i];
        }
        gain *= (4.0 * pass - 2) / pass; /* to the central binomial coefficient */
    }
    for (int i = 0; i < count; i++) {
        values[i] = fabs(values[i]);
    }
    double size = count > 0 ? order_statistic(values, count, (int)(QUANTILE * count)) : 0;
    return size / (sqrt(gain) * QUANTILE_DEVIATIONS);
}

/* Takes the basis out of the window. `measures` gets a row for each of the first fields of Split.
 * The white level takes most of the time, so only the last `whites` columns get theirs. */
EXPORT void pickup_split(const double *basis, double *window, int length, int columns, double *room,
                         bool *present, double *measures, int whites) {
    for (int c = 0; c < columns; c++) {
        double energy = 0;
        take_column(room, window, length, columns, c);
        if (!is_present(sum(room, length))) {
            for (int i = 0; i < length; i++) {
                present[i] = is_present(room[i]);
            }
            gaps_bridge(room, length, 1, present, 1);
        }
        for (int k = 0; k < TERMS; k++) {
            double fitted = dot(room, basis + k * length, length);
            add_scaled(room, -fitted, basis + k * length, length);
            energy += k >= TREND ? square(fitted) : 0;
        }
        for (int i = 0; i < length; i++) {
            window[i * columns + c] = room[i];
        }
        measures[c] = sqrt(2 * energy / length);
        double rest = energy_of(room, length);
        measures[columns + c] = energy / larger(energy + rest, TINY_UV2);
        measures[3 * columns + c] = sqrt(rest / length);
        measures[2 * columns + c] = c < columns - whites ? NAN : white_level(room, length, FINEST);
    }
}

EXPORT void pickup_white_level(const double *window, int length, int columns, int order,
                               double *room, double *levels_uv) {
    for (int c = 0; c < columns; c++) {
        take_column(room, window, length, columns, c);
        levels_uv[c] = white_level(room, length, order);
    }
}
