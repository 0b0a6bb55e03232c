/* Finds the templates: earlier stretches of signal that look like the newest, at whatever lag.
 *
 * The past is divided into spans of one period, and each offers its best match. Choosing among
 * many lags would find chance likenesses in the wearer's own EMG and subtract them, so a lag must
 * either keep the rhythm of the last periods or match far better than the one that does. */
#pragma once

#include "window.h"

enum { MOST_SPANS = 32, MOST_TEMPLATES = 16 };

struct matches {
    int count;                     /* none while nothing has repeated */
    struct matrix uv;              /* a window for each */
    double powers[MOST_TEMPLATES]; /* of the effort that was found in each */
    double fits[MOST_TEMPLATES];   /* 1 for a good match, and less for a poor one */
    int closest;
    bool has_last; /* the first is the period before this one */
};

struct templates {
    int channels, length, period, spans, first_lag, slope_step, rate_slack;
    /* The past has its newest sample at `newest`, so that a stretch's place from there is its lag.
     * It grows towards index 0, and is then moved back to the end of its `capacity`. */
    int newest, kept, capacity;
    struct matrix uv;
    double *powers;
    float *slopes, *energies; /* single precision is enough to choose by, and twice as fast */
    unsigned char *kinds;
    /* For each lag from `first_lag` on. */
    float *products, *distances, *rhythm;
    int expected[MOST_SPANS]; /* where the rhythm is strongest in each span */
    double ages[MOST_SPANS];  /* the factor on the distance of each span's match */
    struct matrix window;
    struct matches matches;
};

void templates_lay_out(struct templates *self, const struct sizes *sizes, struct arena *arena);
/* `uv` is (sample, channel), in the order of time and at most two windows long. Renews `window`. */
void templates_add(struct templates *self, const double *uv, int samples);
/* `in_train` says that pulses are known to be coming. */
const struct matches *templates_match(struct templates *self, bool in_train);
/* The effort that was found in the samples added last. */
void templates_note_effort(struct templates *self, int samples, double power);
/* Follows the rhythm, from the window that was matched last. */
void templates_learn(struct templates *self);
