/* The little linear algebra that the estimator needs. Sums are taken in a fixed order, in lanes
 * that a compiler may vectorise without changing the result. */
#pragma once

#include "compiled.h"

/* Row after row, without gaps. */
struct matrix {
    double *at;
    int rows, columns;
};

static inline double *row(struct matrix a, int index) {
    return a.at + (ptrdiff_t)index * a.columns;
}
static inline struct matrix as_row(double *values, int count) {
    return (struct matrix){values, 1, count};
}
static inline struct matrix first_rows(struct matrix a, int count) {
    return (struct matrix){a.at, count, a.columns};
}
static inline int size_of(struct matrix a) { return a.rows * a.columns; }
static inline struct matrix reshaped(struct matrix a, int columns) {
    return (struct matrix){a.at, a.rows * a.columns / columns, columns};
}

double sum(const double *values, int count);
double dot(const double *a, const double *b, int count);
static inline double energy_of(const double *values, int count) {
    return dot(values, values, count);
}
/* to = factor * from */
void set_scaled(double *restrict to, double factor, const double *restrict from, int count);
/* to += factor * from */
void add_scaled(double *restrict to, double factor, const double *restrict from, int count);
double trace(struct matrix a);
/* For each column, the sum of its squares. */
void column_energies(double *restrict energies, struct matrix a);
/* The value that `rank` others come before in ascending order. Reorders the values. */
double order_statistic(double *values, int count, int rank);

/* Each of these puts its result in `room`, which must not overlap an operand. */
struct matrix transposed(double *room, struct matrix a);
struct matrix product(double *room, struct matrix a, struct matrix b);
/* The transpose of `a`, times `b`. */
struct matrix cross_product(double *room, struct matrix a, struct matrix b);
/* Takes half the time, for one that is known to be symmetric. */
struct matrix symmetric_cross_product(double *room, struct matrix a, struct matrix b);

/* Replaces `a`, of which the lower triangle is enough, by the inverse of its lower Cholesky factor.
 * A row that rounding has made dependent on those before it gives a row of zeros. */
struct matrix inverse_cholesky(struct matrix a);
