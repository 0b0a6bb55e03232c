#include "transients.h"

/* The factor in power over the recent effort that makes a jump. */
static const double JUMP = 9.0;
/* No jump counts for more than this factor or this power, whichever is greater. That is enough to
 * cross a threshold from rest at once, and bounds the harm of a pulse that is taken for effort. */
static const double GREATEST_JUMP = 64.0, GREATEST_FROM_REST = 90.0 * 90.0;
/* Under a first pulse, a knock or a novel response that dominates the reading, even this rise in
 * power is not trusted. Under any other novel response it takes this rise over the recent peak,
 * which a motor unit's next potential does not make. */
static const double RISE = 2.0, RISE_OVER_PEAK = 6.0;
/* What was removed is plainly there, or dominates the reading, at these factors over it. */
static const double PLAIN = 5.0, DOMINANT = 16.0;
/* The polynomials cannot follow a knock's abrupt start, and leave up to one part in this many. */
static const double KNOCK = 10.0;
/* A response may leave this many times its power in the next window, if it grows or comes early. */
static const double MOST_LEFT = 3.0;
/* Effort that has begun is still there in a window's last third. These are jumps that no motor unit
 * and hardly any effort makes, each with the share of the window's power that must be found there.
 */
static const double UNIT_JUMP = 256.0, UNIT_ENDING = 1.0 / 8;
static const double EFFORT_JUMP = 1e4, EFFORT_ENDING = 0.6;
/* A second jump between these factors of the first confirms it. */
static const double LIKE_BELOW = 1.0 / 3, LIKE_ABOVE = 6.0;
/* Not under a dominant response that has grown by this factor in power: each step leaves a jump. */
static const double GROWING = 1.3;
/* An effort was unbroken if the last two windows each held this share of this one's power. It has
 * stopped if the ending has under this share of its power, and is weaker than chance allows by
 * this many standard deviations. */
static const double UNBROKEN = 0.6, STOPPED = 0.15, STOPPED_DEVIATIONS = 1.5;
/* What is left of a response makes every ending this weak. A motor unit seldom does so twice. */
static const double WEAK_ENDING = 0.3;

/* A low quantile of chi-squared over its degrees of freedom, after Wilson and Hilferty. */
static double least_by_chance(double dof) {
    double spread = 2 / (9 * larger(1.5, dof));
    double root = larger(0, 1 - spread - STOPPED_DEVIATIONS * sqrt(spread));
    return root * square(root);
}

static double believed_power(struct transients *self, const struct reading *reading) {
    double found = reading->power, at_end = smaller(reading->ending, 1) * found;
    double held = smaller(self->last_found[0], self->last_found[1]);
    double least = smaller(STOPPED, least_by_chance(reading->ending_dof)) * larger(found, held);
    bool stopped = held > UNBROKEN * found && at_end < least;
    bool left_over = larger(reading->ending, self->last_ending) < WEAK_ENDING;
    self->last_found[1] = self->last_found[0];
    self->last_found[0] = found;
    self->last_ending = reading->ending;
    return stopped || left_over ? at_end : found;
}

static bool has_other_cause(const struct transients *self, const struct reading *reading) {
    double found = reading->power, removed = reading->evoked_power + reading->slow_power;
    if (removed > PLAIN * found || MOST_LEFT * self->evoked_power > found) {
        return true;
    }
    int length = reading->uv.columns, third = length / 3;
    double ending = sum(reading->energies, third) / third;
    double whole = sum(reading->energies, length) / length;
    return (found > UNIT_JUMP * self->peak_power && ending < UNIT_ENDING * whole) ||
           (found > EFFORT_JUMP * self->peak_power && ending < EFFORT_ENDING * whole);
}

struct verdict transients_judge(struct transients *self, const struct reading *reading,
                                enum pulses pulses, bool novel) {
    double peak = self->peak_power, last = self->trusted_power;
    double found = believed_power(self, reading);
    double power = smaller(found, larger(GREATEST_JUMP * peak, GREATEST_FROM_REST));
    bool dominant = reading->evoked_power > DOMINANT * found;
    bool confirmed = LIKE_BELOW * self->pending_power <= found &&
                     found <= LIKE_ABOVE * self->pending_power &&
                     !(dominant && reading->evoked_power > GROWING * self->evoked_power);
    bool jump = found > JUMP * peak, first = pulses == FIRST_PULSE;
    bool suspect =
        jump && !confirmed && (pulses == IN_TRAIN || peak == 0 || has_other_cause(self, reading));
    bool dominated = (novel || first) && dominant;
    bool knocked =
        reading->slow_power > found && reading->slow_power + reading->evoked_power > KNOCK * found;
    suspect |= (first || dominated || knocked) && found > RISE * last;
    suspect |= novel && found > RISE_OVER_PEAK * peak;
    /* A reading that a novel response accounts for is no evidence for the next one. */
    bool pending = jump && (suspect || power < found) && !dominated;
    self->pending_power = pending ? found : self->pending_power * self->decay;
    self->peak_power = larger(peak * self->decay, suspect ? 0 : power);
    /* What is left of a new shape is not effort, and must not count against the shape. */
    self->assumed_power = suspect && last > 0 ? smaller(power, RISE * last) : power;
    self->trusted_power = suspect ? smaller(last, power) : power;
    self->evoked_power = reading->evoked_power > PLAIN * found ? reading->evoked_power : 0;
    return (struct verdict){power, !suspect};
}
