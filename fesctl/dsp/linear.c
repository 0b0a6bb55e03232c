#include "linear.h"

#include "vectors.h"

/* So many rows of so many sums fit the vector registers of x86-64 and of ARM, or the wide ones. */
enum { LANES = 8, ROWS = 2, WIDE_ROWS = 4 };

double sum(const double *values, int count) {
    double total = 0;
    for (int i = 0; i < count; i++) {
        total += values[i];
    }
    return total;
}

double dot(const double *a, const double *b, int count) {
    double lanes[4] = {0};
    int i = 0;
    for (; i + 4 <= count; i += 4) {
        for (int lane = 0; lane < 4; lane++) {
            lanes[lane] += a[i + lane] * b[i + lane];
        }
    }
    double total = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
    for (; i < count; i++) {
        total += a[i] * b[i];
    }
    return total;
}

void set_scaled(double *restrict to, double factor, const double *restrict from, int count) {
    for (int i = 0; i < count; i++) {
        to[i] = factor * from[i];
    }
}

void add_scaled(double *restrict to, double factor, const double *restrict from, int count) {
    for (int i = 0; i < count; i++) {
        to[i] += factor * from[i];
    }
}

double trace(struct matrix a) {
    double total = 0;
    for (int i = 0; i < a.rows; i++) {
        total += row(a, i)[i];
    }
    return total;
}

void column_energies(double *restrict energies, struct matrix a) {
    memset(energies, 0, (size_t)a.columns * sizeof *energies);
    for (int i = 0; i < a.rows; i++) {
        for (int j = 0; j < a.columns; j++) {
            energies[j] += square(row(a, i)[j]);
        }
    }
}

/* Puts the values under `limit` first, or those up to it if `inclusive`, and returns their count.
 * No branch depends on a value, since a processor could not foretell it. */
INLINED int partition(double *values, int count, double limit, bool inclusive) {
    int before = 0;
    for (int i = 0; i < count; i++) {
        double value = values[i];
        values[i] = values[before];
        values[before] = value;
        before += inclusive ? !(value > limit) : value < limit;
    }
    return before;
}

/* Quickselect, on the median of three. */
double order_statistic(double *values, int count, int rank) {
    while (count > 1) {
        double a = values[count / 4], b = values[count / 2], c = values[count - 1 - count / 4];
        double pivot = clamp(c, smaller(a, b), larger(a, b));
        int before = partition(values, count, pivot, false);
        if (rank < before) {
            count = before;
            continue;
        }
        if (before == 0 && (before = partition(values, count, pivot, true)) > rank) {
            return pivot;
        }
        values += before;
        count -= before;
        rank -= before;
    }
    return values[rank];
}

struct matrix transposed(double *room, struct matrix a) {
    struct matrix out = {room, a.columns, a.rows};
    for (int i = 0; i < a.rows; i++) {
        for (int j = 0; j < a.columns; j++) {
            row(out, j)[i] = row(a, i)[j];
        }
    }
    return out;
}

/* A product's left factor, which may be a matrix's transpose. */
struct factor {
    const double *at;
    ptrdiff_t row_step, column_step;
};

/* So many rows from `i` on and LANES columns from `j` on, of a product. */
INLINED void multiply_block(struct matrix out, struct factor a, struct matrix b, int i, int j,
                            int rows) {
    double sums[WIDE_ROWS][LANES] = {{0}};
    const double *left = a.at + i * a.row_step, *right = b.at + j;
    for (int k = 0; k < b.rows; k++, left += a.column_step, right += b.columns) {
        for (int r = 0; r < rows; r++) {
            for (int lane = 0; lane < LANES; lane++) {
                sums[r][lane] += left[r * a.row_step] * right[lane];
            }
        }
    }
    for (int r = 0; r < rows; r++) {
        memcpy(row(out, i + r) + j, sums[r], sizeof sums[r]);
    }
}

/* From row `i` on, as far as whole blocks of `rows` go. Returns the next row. A row's last block
 * overlaps the one before it. If `lower`, blocks above the diagonal are left out. */
INLINED int multiply_rows(struct matrix out, struct factor a, struct matrix b, bool lower, int i,
                          int rows) {
    for (; i + rows <= out.rows; i += rows) {
        for (int j = 0; j < (lower ? i + rows : out.columns); j += LANES) {
            multiply_block(out, a, b, i, imin(j, out.columns - LANES), rows);
        }
    }
    return i;
}

WIDE static void multiply_widely(struct matrix out, struct factor a, struct matrix b, bool lower) {
    multiply_rows(out, a, b, lower, multiply_rows(out, a, b, lower, 0, WIDE_ROWS), 1);
}

static struct matrix multiply(struct matrix out, struct factor a, struct matrix b, bool lower) {
    if (out.columns < LANES) {
        for (int i = 0; i < out.rows; i++) {
            memset(row(out, i), 0, (size_t)out.columns * sizeof *out.at);
            for (int k = 0; k < b.rows; k++) {
                double factor = a.at[i * a.row_step + k * a.column_step];
                add_scaled(row(out, i), factor, row(b, k), b.columns);
            }
        }
    } else if (has_wide_vectors) {
        multiply_widely(out, a, b, lower);
    } else {
        multiply_rows(out, a, b, lower, multiply_rows(out, a, b, lower, 0, ROWS), 1);
    }
    for (int i = 0; lower && i < out.rows; i++) {
        for (int j = 0; j < i; j++) {
            row(out, j)[i] = row(out, i)[j];
        }
    }
    return out;
}

struct matrix product(double *room, struct matrix a, struct matrix b) {
    struct matrix out = {room, a.rows, b.columns};
    return multiply(out, (struct factor){a.at, a.columns, 1}, b, false);
}

struct matrix cross_product(double *room, struct matrix a, struct matrix b) {
    struct matrix out = {room, a.columns, b.columns};
    return multiply(out, (struct factor){a.at, 1, a.columns}, b, false);
}

struct matrix symmetric_cross_product(double *room, struct matrix a, struct matrix b) {
    struct matrix out = {room, a.columns, b.columns};
    return multiply(out, (struct factor){a.at, 1, a.columns}, b, true);
}

/* Gaussian elimination, with the same steps applied to a unit matrix. A row holds that matrix up to
 * its diagonal and what remains of `a` beyond it, so each step is one pass over whole rows. */
INLINED void eliminate(struct matrix a) {
    for (int i = 0; i < a.rows; i++) {
        double *restrict lead = row(a, i);
        double scale = lead[i] > 0 ? 1 / sqrt(lead[i]) : 0;
        lead[i] = 1;
        for (int j = i + 1; j < a.rows; j++) {
            lead[j] = row(a, j)[i];
        }
        for (int k = 0; k < a.columns; k++) {
            lead[k] *= scale;
        }
        for (int j = i + 1; j < a.rows; j++) {
            double *restrict other = row(a, j);
            double factor = lead[j];
            for (int k = 0; k < a.columns; k++) {
                other[k] -= factor * lead[k];
            }
            other[i] = -factor * scale;
        }
        memset(lead + i + 1, 0, (size_t)(a.columns - i - 1) * sizeof *lead);
    }
}

WIDE static void eliminate_widely(struct matrix a) { eliminate(a); }

struct matrix inverse_cholesky(struct matrix a) {
    (has_wide_vectors ? eliminate_widely : eliminate)(a);
    return a;
}
