"""Quick signs of a loose electrode. They raise a doubt, and prove nothing."""

import math

import numpy as np

from fesctl.config.schema import Config
from fesctl.control.contact_verdict import LEAST_NOISE_UV, NOISE_JUMP, ContactJudge, Levels
from fesctl.dsp.estimators.protocol import Mask
from fesctl.dsp.mains_line import Glimpses
from fesctl.dsp.pickup import LEAST_GROWTH_UV, MainsFit, Split, any_has_grown, has_grown
from fesctl.dsp.pickup_change import PickupChange
from fesctl.dsp.ring import RingBuffer

# The windows: without pulses, and under them.
QUICK_S, _UNDER_PULSES_S = 0.04, 0.1
# Once new hum can be told from the pulses, the second is looked at only this often.
_SPLIT_EVERY_S = 0.115
# In a quick window EMG hardly ever has this share of its power at the mains frequency. With few
# samples the share is raised until white noise passes it only by this chance.
_QUICK_HUM_SHARE, _CHANCE = 0.85, 1e-3
# Slow EMG has it more often, but the rest of it is slow too. It never has this share.
_PURE_HUM_SHARE = 0.98
# For this long after an order the longer window has few and weak pulses, and a cut costs no force.
# So this share is enough then.
_FIRST_PULSES_S, _STARTING_HUM_SHARE = 0.06, 0.6
# So many release checks are enough to show hum whose peak is the noise's RMS.
_GLIMPSES = 16
# Pulses have less than this share at the mains frequency, unless theirs is this near to it.
_HUM_SHARE_UNDER_PULSES, _NEAR_MAINS_HZ = 0.9, 8.0
# Hum that begins with a train soon repeats as the pulses do. It shows in the half of a pair that
# sees less of them, once its peak is over the RMS of the rest there plus two margins: so many times
# the pulses' own hum, going by the other half, and so much for a weak effort's chance.
_PULSES_HUM, _CHANCE_UV = 1.6, 80.0
# That sum is scaled by the first number until a train is so old, as a cut then costs little force.
_IN_A_YOUNG_TRAIN, _IN_AN_OLDER_TRAIN, _YOUNG_S = 0.8, 1.05, 0.5
# Under pulses an effort may come on top of mirrored noise, so this share may be seen alike.
_MIRRORED_UNDER_PULSES, _MIRROR_FROM_HZ = 0.45, 1000
# Two channels on one muscle mostly see its pulses with this many times more power in one half than
# in the other. Those on two muscles seldom do.
_SEEN_ALIKE = 10.0
# New hum in one half of a muscle's two channels is a sign once it has this many times the power of
# all that is new in the other.
_OVER_THE_OTHER_HALF = 1.3
# A shared electrode shows in the opposite half, which sees less of effort and spikes than the other
# by the third number. Hum must then be the first share of what is new in it. A channel that is
# wired the other way round swaps the halves, but the spikes alone can be mirrored too. So a half
# that is only one of opposite and quiet may hold the effort, and needs more than slow EMG has.
_OF_ITS_HALF, _OF_A_DOUBTFUL_HALF, _FEWER_SPIKES = 1 / 3, 0.8, 2.0
# Some wearers' M-waves pass for hum in one half in every train. After each needless cut for that,
# a half's hum must be the first number times larger, up to the second in all.
_MORE_AFTER_NEEDLESS, _MOST_MARGIN = 2.0, 4.0
# The two show this share of that hum themselves. Otherwise one's response has changed its size,
# which the fit of a half cannot follow.
_IN_THE_COLUMNS = 0.7
# One channel has only its own noise to hold new hum against. An M-wave that changes looks far more
# like hum in a period with few mains cycles or few samples, hence the second ratio.
_LONE_HUM, _LONE_HUM_IN_FEW = 6.0, 60.0
_FEW_CYCLES, _FEW_SAMPLES = 1.5, 20
# An earlier stretch in the opposite phase leaves twice the usual hum, and more where it is scaled
# up to fit a response that has grown. A half counts with its own hum, which is often far less.
_USUAL_HUM_LEFT = 3.5


def _is_new(hum_uv: float, usual_uv: float) -> bool:
    return hum_uv > max(_USUAL_HUM_LEFT * usual_uv, LEAST_GROWTH_UV)


class ContactSigns:
    def __init__(self, config: Config, ring: RingBuffer, judge: ContactJudge) -> None:
        self._ring, self._judge = ring, judge
        self._columns = columns = len(config.emg_channels)
        rate_hz, mains_hz = config.emg.facts.rate_hz, config.emg.mains_hz
        self._rate_hz, period_s = rate_hz, config.stimulator.period_ms / 1000
        self._quick = MainsFit(rate_hz, mains_hz, QUICK_S, columns)
        # The columns and then their halves, in the order that `Change` has.
        self._mix = np.hstack([np.eye(columns), *judge.halves(np.eye(columns))])
        pairs, signals = len(judge.pairs), self._mix.shape[1]
        self._under_pulses = MainsFit(rate_hz, mains_hz, _UNDER_PULSES_S, signals, 2 * pairs)
        self._change = PickupChange(rate_hz, mains_hz, period_s, columns, judge.pairs)
        self._halves = [(columns + n, columns + pairs + n) for n in range(pairs)]
        self._in_muscles = judge.pairs[: judge.pairs_in_muscles]
        self._glimpses = Glimpses(rate_hz, mains_hz, _GLIMPSES)
        self._quick_share = max(_QUICK_HUM_SHARE, 1 - _CHANCE ** (2 / self._quick.freedom))
        near_mains = abs(config.stimulator.frequency_hz - mains_hz) < _NEAR_MAINS_HZ
        self._share_under_pulses = math.inf if near_mains else _HUM_SHARE_UNDER_PULSES
        few = period_s * mains_hz < _FEW_CYCLES or period_s * rate_hz < _FEW_SAMPLES
        self._lone_hum = _LONE_HUM_IN_FEW if few else _LONE_HUM
        self._delay = config.emg.facts.max_delay_s * rate_hz
        self._split_at = 0
        self.forget_harmless()

    def forget_harmless(self) -> None:
        self._least_noise_uv, self._doubted_noise_uv = LEAST_NOISE_UV, 0.0
        self._margin = self._margin_if_harmless = 1.0

    def note_harmless(self) -> None:
        """What proved harmless must not keep interrupting the output."""
        self._margin = self._margin_if_harmless
        self._least_noise_uv = max(self._least_noise_uv, 2 * self._doubted_noise_uv)

    def note_idle(self) -> None:
        self._glimpses.clear()

    def quick(self, end: int) -> Split:
        return self._quick.split(self._ring, end)

    def without_pulses(self, quick: Split, usual: Levels, *, silent: bool) -> bool:
        """Unless it is `silent`, the window may hold a first pulse, or the tail of a last one."""
        if self._hums(quick, usual, self._quick_share):
            return True
        if max(quick.rest_uv.tolist()) < LEAST_NOISE_UV:
            return False
        mirrored_uv = self._judge.mirrored_uv(quick.rest, usual)
        if silent or not mirrored_uv.any():
            return bool(mirrored_uv.any())
        trusted = self._sees_pulses_alike()
        # Channels on two muscles do not mirror a pulse so exactly, however they are wired.
        trusted[len(self._in_muscles) :] = True
        return self._is_loud(float(mirrored_uv[trusted].max(initial=0)))

    def across_gaps(self, end: int, usual: Levels) -> bool:
        """Hum that noise hides in each of them. `end` is where the latest one ends."""
        self._glimpses.add(self._ring.read(end - self._quick.length, end), end)
        return any_has_grown(self._glimpses.steady(_CHANCE), usual.hum_uv)

    def under_pulses(self, now: int, since: int, usual: Levels) -> bool:
        """The pulses were ordered at sample `since`."""
        if now - since < self._change.reach + self._delay:
            self._change.restart()
        else:
            self._change.add_period(self._ring, now)
        if self._change.is_whole:
            if self._new_hum(usual):
                return True
            if now - self._split_at < _SPLIT_EVERY_S * self._rate_hz:
                return False
        self._split_at = now
        split = self._under_pulses.split(self._ring, now, self._mix)
        age_s = (now - since - self._delay) / self._rate_hz
        strictness = _IN_A_YOUNG_TRAIN if age_s < _YOUNG_S else _IN_AN_OLDER_TRAIN
        share = _STARTING_HUM_SHARE if age_s < _FIRST_PULSES_S else self._share_under_pulses
        return (
            self._half_hums(split, usual, strictness)
            or self._hums(split, usual, share)
            # Until then the noise would be held against the rest before the effort.
            or (self._change.is_whole and self._new_noise(split, now))
        )

    def _half_hums(self, split: Split, usual: Levels, strictness: float) -> bool:
        hums_uv, rests_uv = split.hum_uv.tolist(), split.rest_uv.tolist()
        for pair, halves in zip(self._in_muscles, self._halves, strict=False):
            quiet, loud = sorted(halves, key=rests_uv.__getitem__)
            pulses_uv = hums_uv[loud] * rests_uv[quiet] / (rests_uv[loud] or 1.0)
            least_uv = strictness * (rests_uv[quiet] + _PULSES_HUM * pulses_uv + _CHANCE_UV)
            if hums_uv[quiet] > self._margin * least_uv:
                usual_uv = usual.half_hum_uv(pair, quiet - self._columns)
                if hums_uv[quiet] - usual_uv > max(usual_uv, least_uv, LEAST_GROWTH_UV):
                    return self._doubt_a_half()
        return False

    def _doubt_a_half(self) -> bool:
        self._margin_if_harmless = min(_MORE_AFTER_NEEDLESS * self._margin, _MOST_MARGIN)
        return True

    def _hums(self, split: Split, usual: Levels, least_share: float) -> bool:
        """In any one column. Halves that follow the columns are passed over."""
        columns = self._columns
        if max(split.hum_share.tolist()[:columns]) < least_share:
            return False
        if not any_has_grown(hum_uv := split.hum_uv[:columns], usual.hum_uv):
            return False
        rough = self._judge.roughness(split)[:columns] > 1
        plain = split.hum_share[:columns] > np.where(rough, least_share, _PURE_HUM_SHARE)
        return bool((plain & has_grown(hum_uv, usual.hum_uv)).any())

    def _new_hum(self, usual: Levels) -> bool:
        peaks_uv, hums, news, steps = self._change.change
        if max(peaks_uv) < LEAST_GROWTH_UV:
            return False
        for column in range(self._columns):
            pure = hums[column] > self._lone_hum * (news[column] - hums[column])
            if pure and _is_new(peaks_uv[column], usual.hum_uv[column]):
                return True
        for (a, b), halves in zip(self._in_muscles, self._halves, strict=False):
            half, other = sorted(halves, key=hums.__getitem__, reverse=True)
            opposite, quiet = half == halves[0], steps[other] > _FEWER_SPIKES * steps[half]
            share = _OF_ITS_HALF if opposite and quiet else _OF_A_DOUBTFUL_HALF
            least_uv2 = _OVER_THE_OTHER_HALF * self._margin**2 * news[other]
            if (
                (opposite or quiet)
                and hums[half] > max(least_uv2, share * news[half])
                and (peaks_uv[a] + peaks_uv[b]) / 2 > _IN_THE_COLUMNS * peaks_uv[half]
                and _is_new(peaks_uv[half], usual.half_hum_uv((a, b), half - self._columns))
            ):
                return self._doubt_a_half()
        return False

    def _sees_pulses_alike(self) -> Mask:
        """For each pair. Where one channel is wired the other way round, pulses are mirrored."""
        steps = self._change.change.steps_uv2
        return np.array([steps[a] > _SEEN_ALIKE * steps[o] for o, a in self._halves], np.bool_)

    def _new_noise(self, split: Split, now: int) -> bool:
        if self._rate_hz < _MIRROR_FROM_HZ:
            return False
        fit, levels_uv = self._under_pulses, split.finest_uv.tolist()
        for pair, (opposite, alike) in enumerate(self._halves):
            noise_uv = levels_uv[opposite]
            if (
                noise_uv > self._least_noise_uv
                and levels_uv[alike] < _MIRRORED_UNDER_PULSES * noise_uv
                and self._sees_pulses_alike()[pair]
            ):
                earlier = fit.split(self._ring, now - 2 * fit.length, self._mix)
                if noise_uv > NOISE_JUMP * earlier.finest_uv[opposite]:
                    return self._is_loud(noise_uv)
        return False

    def _is_loud(self, noise_uv: float) -> bool:
        if loud := noise_uv > self._least_noise_uv:
            self._doubted_noise_uv = noise_uv
        return loud
