"""Finding, in the raw EMG, the gap that skipped pulses leave.

The host knows neither how late the samples are nor exactly which pulses the stimulator left out.
The signal tells: it is steep at each pulse, and in a gap it stays calm for longer than usual. The
tracker is not asked, as it may be what is fooled.
"""

import math

import numpy as np

from fesctl.control.release.missing import Missing, longest_run
from fesctl.control.release.timing import CLOCK_TOLERANCE, JITTER_S, PERIODS_BEFORE, CheckTiming
from fesctl.dsp.estimators.protocol import Mask
from fesctl.dsp.gaps import without_losses
from fesctl.dsp.period import Signal
from fesctl.dsp.ring import RingBuffer

# Steepness is summed over a whole spike, whose samples depend on where it falls between two.
_SPIKE_S, _LEAST_SPIKE_SAMPLES = 0.002, 3
# A pulse has at least this share of the steepness of the weakest one before the gap.
_PULSE_SHARE = 0.25
# An M-wave with this share of that may pass it next time, and so shorten the calm.
_M_WAVE_SHARE = 0.4
# A pulse may be steep only at its M-wave, this much later. It begins where a channel first has
# this many times the steepness that it had in the gap.
_STEEP_AFTER_S, _ONSET_OVER_CALM = 0.011, 12.0
# A window begins at least this long after anything as steep as a pulse, whatever came before.
_CALM_BEFORE_WINDOW_S = 0.015
# EMG is never this much steeper than usual in every period, nor this much like itself a period
# earlier.
_SPIKE_OVER_MEDIAN, _REPEATING = 40.0, 0.85
# No M-wave or reflex is as fast as this.
_SPIKE_FROM_HZ = 300
# So much of what follows a pulse's steep part is compared with later pulses.
_SHAPE_S = 0.016


class Gap:
    """The one that follows an order for zero current, given when `ordered_at` samples had come."""

    def __init__(
        self, ring: RingBuffer, rate_hz: float, timing: CheckTiming, ordered_at: int
    ) -> None:
        self.ordered_at = ordered_at
        self._ring, self._rate_hz = ring, rate_hz
        self._period = timing.period_s * rate_hz
        self._spike = max(round(_SPIKE_S * rate_hz), _LEAST_SPIKE_SAMPLES)
        self._tolerance = JITTER_S * rate_hz
        self._onset_within = math.ceil((_STEEP_AFTER_S + timing.pulses_s) * rate_hz) + 1
        self._least_gap = (_CALM_BEFORE_WINDOW_S + timing.short_window_s) * rate_hz
        self._calm_sample = round(timing.short_window_s * rate_hz / 2)
        period = math.ceil(self._period * (1 + CLOCK_TOLERANCE))
        self._start = ordered_at - PERIODS_BEFORE * period
        self._before = without_losses(ring.read(self._start - self._spike, ordered_at))
        steepness = self._steepness(self._before).sum(axis=1)
        self._pulse = _PULSE_SHARE * _weakest_peak(steepness)
        self._longest_calm = _calm_so_far(steepness >= self._pulse).max()
        self._shortest_calm = _calm_so_far(steepness >= _M_WAVE_SHARE * self._pulse).max()

    def end(self, interval_s: float, now: int) -> int | None:
        """Where the signal has first been calm for as long as that interval between two pulses.

        That is the next pulse. Calm with no end may be only pulses that have become weaker.
        """
        calm = self._calm(now)[self.ordered_at - self._start :]
        skipped = interval_s * self._rate_hz - self._period
        least = max(skipped + max(self._shortest_calm - self._tolerance, 1), self._least_gap)
        ends = np.flatnonzero((calm[:-1] >= least) & (calm[1:] == 0))
        return self.ordered_at + int(ends[0]) + 1 if len(ends) else None

    def onset(self, interval_s: float, end: int) -> int:
        """A weak spike may come before the steep part of the pulses that end the gap at `end`.

        It is told from a motor unit's potential by having come before the gap too.
        """
        calm = np.median(self._steepness_until(end - self._onset_within, self._calm_sample), axis=0)

        def lead(pulse: int) -> int:
            steep = self._steepness_until(pulse, self._onset_within) > _ONSET_OVER_CALM * calm
            return len(steep) - int(steep.any(axis=1).argmax()) if steep.any() else 0

        # The gap may have been a period longer than was meant.
        last = end - interval_s * self._rate_hz
        before = max(lead(math.floor(last)), lead(math.floor(last - self._period)))
        return end - min(lead(end), before + self._spike)

    def ends_at_a_spike(self) -> bool:
        """Whether what is steepest is surely a pulse, and not the muscle's answer to one."""
        change = np.diff(self._before, axis=0)
        first = max(int(self._steepness(self._before).sum(axis=1).argmax()) - 1, 0)
        steepest = change[first : first + self._spike + 2]
        # By this much, taking differences changes the size of a wave of that frequency.
        gain = 2 * math.sin(math.pi * min(_SPIKE_FROM_HZ / self._rate_hz, 0.5))
        return bool(np.linalg.norm(np.diff(steepest, axis=0)) > gain * np.linalg.norm(steepest))

    def has_lasted(self, interval_s: float, now: int) -> bool:
        """Whether the last pulse before `now` is at least that long ago."""
        return bool(self._calm(now)[-1] >= self._least_calm(interval_s))

    def skipped(self, end: int) -> int:
        """How many pulses were left out before that end."""
        return round(float(self._calm(end)[-1] - self._longest_calm) / self._period)

    def missing(self, now: int) -> Missing | None:
        """Without relying on calm. None if the pulses before the gap were not alike."""
        uv = without_losses(self._ring.read(self._start - self._spike, now))
        steepness = self._steepness(uv).sum(axis=1)
        starts = np.rint(self._period * np.arange(PERIODS_BEFORE)).astype(int)
        in_each = steepness[starts[:, None] + np.arange(math.ceil(self._period))].min(axis=0)
        length = round(min(_SHAPE_S * self._rate_hz, self._period))
        change = uv[self._spike :] - uv[: -self._spike]
        run = longest_run(change, starts + in_each.argmax(), length, self._period)
        # Steepness is dated by the last sample of its sum, and the steep part began with the first.
        return run and Missing(run.count, self._start + run.next_at - self._spike + 1)

    def prominent(self) -> Mask:
        """The columns in which the pulses stood out before the gap: as spikes, or by repeating."""
        steepness = self._steepness(self._before)
        spiky = _weakest_peak(steepness) > _SPIKE_OVER_MEDIAN * np.median(steepness, axis=0)
        smooth = _moving_sum(_moving_sum(self._before, self._spike), self._spike)
        change = np.diff(smooth, axis=0)
        slack = CLOCK_TOLERANCE * self._period
        lags = range(math.floor(self._period - slack), math.ceil(self._period + slack) + 1)
        likeness = [_correlation(change[lag:], change[:-lag]) for lag in lags]
        prominent: Mask = spiky | (np.max(likeness, axis=0) > _REPEATING)
        return prominent

    def _least_calm(self, interval_s: float) -> float:
        skipped = interval_s * self._rate_hz - self._period
        return float(skipped + self._longest_calm - self._tolerance)

    def _calm(self, now: int) -> Signal:
        """A lost sample may have held a pulse."""
        steepness = self._steepness(self._ring.read(self._start - self._spike, now)).sum(axis=1)
        return _calm_so_far(~(steepness < self._pulse))

    def _steepness_until(self, end: int, count: int) -> Signal:
        return self._steepness(without_losses(self._ring.read(end - count - self._spike, end)))

    def _steepness(self, uv: Signal) -> Signal:
        return _moving_sum(np.diff(uv, axis=0) ** 2, self._spike)


def _moving_sum(values: Signal, length: int) -> Signal:
    count = len(values) - length + 1
    sums = values[:count].copy()
    for first in range(1, length):
        sums += values[first : first + count]
    return sums


def _weakest_peak(steepness: Signal) -> Signal:
    """Of the periods before the gap."""
    peak: Signal = steepness.reshape(PERIODS_BEFORE, -1, *steepness.shape[1:]).max(1).min(0)
    return peak


def _calm_so_far(steep: Mask) -> Signal:
    """For each sample, how many have passed since the last steep one."""
    counts = np.arange(1.0, len(steep) + 1)
    calm: Signal = counts - np.maximum.accumulate(counts * steep)
    return calm


def _correlation(these: Signal, those: Signal) -> Signal:
    sizes = np.sqrt((these * these).sum(axis=0) * (those * those).sum(axis=0))
    correlation: Signal = (these * those).sum(axis=0) / np.maximum(sizes, 1e-12)
    return correlation
