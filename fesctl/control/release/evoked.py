"""Measures that tell effort from what the pulses evoked, around a short check's window.

A reflex can outlast the wait before the window. It can also be steeper than its pulse and be taken
for it, so that the window holds the next M-wave, or is in no gap at all. But what is evoked repeats
from pulse to pulse, and leaves part of a real gap calm. Each measure is a mean square for each
column, of what is neither slow nor mains.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fesctl.config.schema import Emg
from fesctl.control.release.impulses import explained
from fesctl.control.release.timing import JITTER_S, CheckTiming
from fesctl.dsp.gaps import without_losses
from fesctl.dsp.period import Signal
from fesctl.dsp.plain_rms import PlainRms
from fesctl.dsp.ring import RingBuffer

# A window with few samples to spare is like some earlier one by chance.
_LEAST_FREEDOM_TO_COMPARE = 8


class Evoked:
    def __init__(self, emg: Emg, timing: CheckTiming, ring: RingBuffer, short: PlainRms) -> None:
        rate_hz = emg.facts.rate_hz
        self._ring, self._short = ring, short
        self._shortest = PlainRms(rate_hz, emg.mains_hz, timing.shortest_window_s)
        self._interval = round(timing.interval_s * rate_hz)
        self._jitter = math.ceil(JITTER_S * rate_hz)
        self._late = round(timing.after_reflexes_s * rate_hz)
        # The mains' harmonics would leave nothing of so short a stretch.
        turn = 2 * np.pi * emg.mains_hz * np.arange(self._late) / rate_hz
        terms = np.column_stack([np.ones(self._late), turn, np.sin(turn), np.cos(turn)])
        self._slow = np.linalg.qr(terms).Q

    def after_reflexes_uv2(self, end: int) -> Signal:
        """In the last part of the window that ends at `end`. Infinite if that is too short."""
        uv = self._read(end - self._late, end)
        freedom = self._late - self._slow.shape[1]
        if freedom <= 0:
            return np.full(uv.shape[1], np.inf)
        fast_uv2: Signal = ((uv - self._slow @ (self._slow.T @ uv)) ** 2).sum(axis=0) / freedom
        return fast_uv2

    def each_window_uv2(self, first_end: int, last_end: int) -> Signal:
        """A row for each of the shortest windows that end between the two."""
        fast = self._fast(self._shortest, first_end, last_end)
        fast_uv2: Signal = (fast * fast).sum(axis=2) / self._shortest.freedom
        return fast_uv2

    def unrepeated_uv2(self, end: int) -> Signal:
        """What is left of a window without its likeness before the gap. Infinite if unknown."""
        (now,) = self._fast(self._short, end, end)
        if self._short.freedom < _LEAST_FREEDOM_TO_COMPARE:
            return np.full(len(now), np.inf)
        then = end - self._interval
        earlier = self._fast(self._short, then - self._jitter, then + self._jitter)
        left = (now * now).sum(axis=1) * np.maximum(1 - explained(earlier, now), 0)
        left_uv2: Signal = left[left.sum(axis=1).argmin()] / self._short.freedom
        return left_uv2

    def _fast(self, plain: PlainRms, first_end: int, last_end: int) -> Signal:
        """Window x column x sample."""
        uv = self._read(first_end - plain.length, last_end)
        return plain.fast_part(sliding_window_view(uv, plain.length, axis=0))

    def _read(self, start: int, end: int) -> Signal:
        return without_losses(self._ring.read(start, end))
