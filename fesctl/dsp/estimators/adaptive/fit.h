/* A ridge regression on a window's cosine coefficients, and what it does to the wearer's EMG.
 *
 * A template spans all channels and has a penalty. A polynomial is free, and is fitted to each
 * channel apart. So the polynomials are projected out, and equations are solved for the templates
 * alone. The EMG's covariance is the product of one over channels and one over coefficients.
 *
 * In the comments X is the templates, U the polynomials made orthonormal, Q = I - U'U, and S the
 * covariance of EMG of unit energy. */
#pragma once

#include "templates.h"

/* The fit by all templates and the first so many polynomials. */
struct solution {
    int orders;
    double explained; /* of the target's energy, less the penalty */
    double chance;    /* the same for EMG of unit energy, on average */
    double kept;      /* the share of the EMG's energy that is left */
    double coefficients[MOST_TEMPLATES];
    struct matrix scatter; /* their covariance, for EMG of unit energy */
    struct matrix inverse; /* of X'QX and the penalty */
};

struct fit {
    /* Filled in before `fit_begin`. */
    struct matrix target;      /* (channel, coefficient) */
    struct matrix templates;   /* a row like the whole target for each */
    struct matrix polynomials; /* (order, coefficient) */
    /* The templates' mean, with these shares, is a regressor too. Its penalty comes last. */
    double shares[MOST_TEMPLATES], penalties[MOST_TEMPLATES + 1];
    struct matrix spatial;  /* the channels' covariance, of unit trace */
    struct matrix spectral; /* one channel's coefficients' covariance, for EMG of unit energy */

    struct matrix penalty;        /* on the coefficients, once the mean's is shared out */
    struct matrix columns, mixed; /* X as (coefficient, channel, template), and `spatial` X */
    struct matrix units, halves;  /* U, and the H with QSQ = S - U'H - H'U for any first rows */
    struct matrix on_units, on_halves; /* UX and HX, as (order, channel, template) */
    /* With the first `orders` polynomials projected out. */
    int orders;
    struct matrix gram, driven;    /* X'QX and X'QSQX */
    double shared[MOST_TEMPLATES]; /* X'Q times the target */
    double explained, chance;      /* by those polynomials alone */
    double *square_rooms[2], *wide_rooms[3];
};

void fit_lay_out(struct fit *self, const struct sizes *sizes, struct arena *arena);
void solution_lay_out(struct solution *self, struct arena *arena);
void fit_begin(struct fit *self);
/* `orders` is no less than in the call before. */
void fit_solve(struct fit *self, int orders, struct solution *solution);
/* What is left of the target. Returns its energy. */
double fit_residual(const struct fit *self, const struct solution *solution, double *residual);
/* For each cosine, the share of the EMG's energy that is left in it. */
void fit_expected_spectrum(struct fit *self, const struct solution *solution, double *expected);
