#include "fit.h"

/* Keeps the equations solvable when regressors are equal or zero. */
static const double RELATIVE_RIDGE = 1e-10, TINY = 1e-12;

void fit_lay_out(struct fit *self, const struct sizes *sizes, struct arena *arena) {
    int channels = sizes->channels, coefficients = sizes->coefficients, orders = sizes->orders;
    int across = channels * MOST_TEMPLATES, side = imax(MOST_TEMPLATES, imax(orders, coefficients));
    self->target = take_matrix(arena, channels, coefficients);
    self->templates = take_matrix(arena, MOST_TEMPLATES, channels * coefficients);
    self->polynomials = take_matrix(arena, orders, coefficients);
    self->spatial = take_matrix(arena, channels, channels);
    self->spectral = take_matrix(arena, coefficients, coefficients);
    self->penalty = take_matrix(arena, MOST_TEMPLATES, MOST_TEMPLATES);
    self->columns = take_matrix(arena, coefficients, across);
    self->mixed = take_matrix(arena, coefficients, across);
    self->units = take_matrix(arena, orders, coefficients);
    self->halves = take_matrix(arena, orders, coefficients);
    self->on_units = take_matrix(arena, orders, across);
    self->on_halves = take_matrix(arena, orders, across);
    self->gram = take_matrix(arena, MOST_TEMPLATES, MOST_TEMPLATES);
    self->driven = take_matrix(arena, MOST_TEMPLATES, MOST_TEMPLATES);
    self->square_rooms[0] = take_doubles(arena, side * side);
    self->square_rooms[1] = take_doubles(arena, side * side);
    for (int i = 0; i < 3; i++) {
        self->wide_rooms[i] = take_doubles(arena, coefficients * across);
    }
}

void solution_lay_out(struct solution *self, struct arena *arena) {
    self->scatter = take_matrix(arena, MOST_TEMPLATES, MOST_TEMPLATES);
    self->inverse = take_matrix(arena, MOST_TEMPLATES, MOST_TEMPLATES);
}

/* Rows `first` to `end` of a matrix over (row, channel, template), with a column a template. */
static struct matrix by_template(const struct fit *self, struct matrix a, int first, int end) {
    return (struct matrix){row(a, first), (end - first) * self->target.rows, self->templates.rows};
}

static struct matrix all_by_template(const struct fit *self, struct matrix a) {
    return by_template(self, a, 0, a.rows);
}

static void arrange_templates(struct fit *self) {
    int count = self->templates.rows, channels = self->target.rows;
    int coefficients = self->target.columns;
    self->columns.columns = self->mixed.columns = channels * count;
    for (int k = 0; k < coefficients; k++) {
        struct matrix one = by_template(self, self->columns, k, k + 1);
        for (int channel = 0; channel < channels; channel++) {
            for (int i = 0; i < count; i++) {
                row(one, channel)[i] = row(self->templates, i)[channel * coefficients + k];
            }
        }
        product(row(self->mixed, k), self->spatial, one);
    }
}

static void orthonormalise_polynomials(struct fit *self) {
    struct matrix across = transposed(self->square_rooms[0], self->polynomials);
    struct matrix gram = symmetric_cross_product(self->square_rooms[1], across, across);
    for (int i = 0; i < gram.rows; i++) {
        row(gram, i)[i] += RELATIVE_RIDGE * row(gram, i)[i] + TINY;
    }
    struct matrix mixing = inverse_cholesky(gram);
    struct matrix units = self->units = product(self->units.at, mixing, self->polynomials);
    struct matrix halves = self->halves = product(self->halves.at, units, self->spectral);
    for (int i = 0; i < units.rows; i++) {
        for (int j = 0; j <= i; j++) {
            double shared = dot(row(halves, i), row(units, j), units.columns);
            add_scaled(row(halves, i), j < i ? -shared : -shared / 2, row(units, j), units.columns);
        }
    }
}

/* The least that a set of coefficients costs, if the mean may bear any part of them. */
static void share_out_penalty(struct fit *self) {
    int count = self->penalty.rows = self->penalty.columns = self->templates.rows;
    double own[MOST_TEMPLATES], pulls[MOST_TEMPLATES], mean_energy = 0;
    for (int i = 0; i < count; i++) {
        own[i] = self->penalties[i] + RELATIVE_RIDGE * row(self->gram, i)[i] + TINY;
        pulls[i] = own[i] * self->shares[i];
        mean_energy += self->shares[i] * dot(row(self->gram, i), self->shares, count);
    }
    double total = self->penalties[count] + RELATIVE_RIDGE * mean_energy + TINY +
                   dot(pulls, self->shares, count);
    for (int i = 0; i < count; i++) {
        double share = pulls[i] / total;
        for (int j = 0; j < count; j++) {
            row(self->penalty, i)[j] = -share * pulls[j];
        }
        row(self->penalty, i)[i] += own[i];
    }
}

void fit_begin(struct fit *self) {
    arrange_templates(self);
    orthonormalise_polynomials(self);
    self->on_units = product(self->on_units.at, self->units, self->columns);
    self->on_halves = product(self->on_halves.at, self->halves, self->mixed);
    struct matrix columns = all_by_template(self, self->columns);
    struct matrix driven = product(self->wide_rooms[0], self->spectral, self->mixed);
    self->gram = symmetric_cross_product(self->gram.at, columns, columns);
    self->driven = symmetric_cross_product(self->driven.at, columns, all_by_template(self, driven));
    for (int i = 0; i < self->templates.rows; i++) {
        self->shared[i] = dot(row(self->templates, i), self->target.at, self->templates.columns);
    }
    share_out_penalty(self);
    self->orders = 0;
    self->explained = self->chance = 0;
}

static void project_out(struct fit *self, int orders) {
    int count = self->templates.rows, channels = self->target.rows, width = self->target.columns;
    struct matrix on_units = by_template(self, self->on_units, self->orders, orders);
    struct matrix on_halves = by_template(self, self->on_halves, self->orders, orders);
    struct matrix lost = cross_product(self->square_rooms[0], on_units, on_units);
    add_scaled(self->gram.at, -1, lost.at, size_of(lost));
    lost = cross_product(self->square_rooms[0], on_units, on_halves);
    for (int i = 0; i < count; i++) {
        for (int j = 0; j < count; j++) {
            row(self->driven, i)[j] -= row(lost, i)[j] + row(lost, j)[i];
        }
    }
    for (int at = 0; self->orders < orders; self->orders++) {
        const double *unit = row(self->units, self->orders);
        self->chance += 2 * dot(unit, row(self->halves, self->orders), width);
        for (int channel = 0; channel < channels; channel++, at++) {
            double found = dot(unit, row(self->target, channel), width);
            self->explained += square(found);
            add_scaled(self->shared, -found, row(on_units, at), count);
        }
    }
}

/* With N the inverse, P the penalty and Z = X'QSQX, the templates take tr NZ + tr PNZN. */
void fit_solve(struct fit *self, int orders, struct solution *out) {
    project_out(self, orders);
    int count = self->templates.rows, size = count * count;
    struct matrix equations = {self->square_rooms[1], count, count};
    for (int i = 0; i < size; i++) {
        equations.at[i] = self->gram.at[i] + self->penalty.at[i];
    }
    struct matrix mixing = inverse_cholesky(equations);
    double found[MOST_TEMPLATES];
    for (int i = 0; i < count; i++) {
        found[i] = dot(row(mixing, i), self->shared, i + 1);
    }
    product(out->coefficients, as_row(found, count), mixing);
    out->inverse = symmetric_cross_product(out->inverse.at, mixing, mixing);
    struct matrix taken = product(self->square_rooms[0], self->driven, out->inverse);
    out->scatter = product(out->scatter.at, out->inverse, taken);
    out->orders = orders;
    out->explained = self->explained + energy_of(found, count);
    out->chance = self->chance + trace(taken);
    double kept =
        trace(self->spectral) - out->chance - dot(self->penalty.at, out->scatter.at, size);
    out->kept = larger(kept, TINY);
}

double fit_residual(const struct fit *self, const struct solution *solution, double *residual) {
    int size = size_of(self->target), width = self->target.columns;
    memcpy(residual, self->target.at, (size_t)size * sizeof *residual);
    for (int i = 0; i < self->templates.rows; i++) {
        add_scaled(residual, -solution->coefficients[i], row(self->templates, i), size);
    }
    for (int order = 0; order < solution->orders; order++) {
        const double *unit = row(self->units, order);
        for (double *channel = residual; channel < residual + size; channel += width) {
            add_scaled(channel, -dot(unit, channel, width), unit, width);
        }
    }
    return energy_of(residual, size);
}

/* With E = QX, this is the diagonal of QSQ - 2 QSEN E' + E NZN E', summed over the channels. */
void fit_expected_spectrum(struct fit *self, const struct solution *solution, double *expected) {
    struct matrix units = first_rows(self->units, solution->orders);
    struct matrix lost =
        cross_product(self->square_rooms[0], units, first_rows(self->halves, units.rows));
    struct matrix spectral = {self->square_rooms[1], lost.rows, lost.columns};
    for (int i = 0; i < lost.rows; i++) {
        for (int j = 0; j < lost.rows; j++) {
            row(spectral, i)[j] = row(self->spectral, i)[j] - row(lost, i)[j] - row(lost, j)[i];
        }
    }
    struct matrix driven = product(self->wide_rooms[0], spectral, self->mixed);
    struct matrix taken =
        product(self->wide_rooms[1], all_by_template(self, driven), solution->inverse);
    struct matrix left =
        cross_product(self->wide_rooms[0], units, first_rows(self->on_units, units.rows));
    for (int i = 0; i < size_of(left); i++) {
        left.at[i] = self->columns.at[i] - left.at[i];
    }
    struct matrix returned =
        product(self->wide_rooms[2], all_by_template(self, left), solution->scatter);
    add_scaled(returned.at, -2, taken.at, size_of(taken));
    for (int k = 0; k < left.rows; k++) {
        expected[k] =
            row(spectral, k)[k] + dot(row(left, k), returned.at + k * left.columns, left.columns);
    }
}
