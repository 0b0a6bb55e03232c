"""What a loose electrode picks up, and how that differs from a muscle's EMG."""

from ctypes import c_int, c_void_p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fesctl.dsp.compiled import bools, doubles, function
from fesctl.dsp.estimators.protocol import Mask
from fesctl.dsp.period import Signal
from fesctl.dsp.ring import RingBuffer

# Hum counts once its peak has grown by this much and has doubled.
LEAST_GROWTH_UV = 90.0
# pickup.c has the same order.
FINEST = 5

_split = function("pickup_split", None, c_void_p, c_void_p, c_int, c_int, *[c_void_p] * 3, c_int)
_white_level = function("pickup_white_level", None, c_void_p, *[c_int] * 3, c_void_p, c_void_p)


class Split(NamedTuple):
    """A window's hum, a value for each column, and the rest of the window."""

    hum_uv: Signal  # peak
    hum_share: Signal  # of the power
    finest_uv: Signal  # the white level of the rest, by its differences of the order FINEST
    rest_uv: Signal  # its RMS
    rest: Signal


class UsualHum:
    """Each column's peak of mains hum, as it is without pulses. Slow changes are followed."""

    def __init__(self, columns: int) -> None:
        self.peak_uv = np.zeros(columns)

    def follow(self, hum_uv: Signal, share: float) -> None:
        self.peak_uv += min(share, 1.0) * (hum_uv - self.peak_uv)


def has_grown(hum_uv: Signal, usual_uv: Signal) -> Mask:
    return hum_uv - usual_uv > np.maximum(usual_uv, LEAST_GROWTH_UV)


def any_has_grown(hum_uv: Signal, usual_uv: Signal) -> bool:
    """Nearly always false, and this says so without array operations."""
    return max(hum_uv.tolist()) > LEAST_GROWTH_UV and bool(has_grown(hum_uv, usual_uv).any())


class MainsFit:
    """Offset, drift and the mains' fundamental, fitted to windows of one length."""

    def __init__(
        self, rate_hz: float, mains_hz: float, window_s: float, columns: int, whites: int = 0
    ) -> None:
        """Only the last `whites` columns get a `finest_uv`."""
        self.length = round(window_s * rate_hz)
        self.freedom = self.length - 4
        time_s = np.arange(self.length) / rate_hz
        angle = 2 * np.pi * mains_hz * time_s
        terms = [np.ones(self.length), time_s, np.sin(angle), np.cos(angle)]
        basis = np.linalg.qr(np.column_stack(terms))[0].T.copy()
        length, rest, measures = (
            self.length,
            np.zeros((self.length, columns)),
            np.zeros((4, columns)),
        )
        self._result = Split(measures[0], measures[1], measures[2], measures[3], rest)
        self._arguments = (
            *(
                doubles(basis, len(terms) * length),
                doubles(rest, length * columns),
                length,
                columns,
            ),
            *(doubles(np.empty(length), length), bools(np.empty(length, np.bool_), length)),
            doubles(measures, 4 * columns),
            whites,
        )

    def split(self, ring: RingBuffer, end: int, mix: Signal | None = None) -> Split:
        """Of the ring's columns, or of the weighted sums of them that `mix` has as its own.

        Lost samples are bridged. The next call writes over the result.
        """
        window = ring.read(end - self.length, end)
        if mix is None:
            self._result.rest[:] = window
        else:
            window.dot(mix, self._result.rest)
        _split(*self._arguments)
        return self._result


def rms(uv: Signal) -> Signal:
    size: Signal = np.sqrt((uv * uv).mean(axis=0))
    return size


def white_level_uv(uv: Signal, order: int) -> Signal:
    """The RMS of white noise whose differences of that order would be as large, spikes aside."""
    (length, columns), window = uv.shape, np.ascontiguousarray(uv)
    levels_uv, room = np.empty(columns), doubles(np.empty(length), length)
    _white_level(
        doubles(window, uv.size), length, columns, order, room, doubles(levels_uv, columns)
    )
    return levels_uv


def halves(uv: Signal, pairs: NDArray[np.intp]) -> tuple[Signal, Signal]:
    """For each pair of columns, what they see with opposite signs and what with the same."""
    first, second = uv[:, pairs[:, 0]], uv[:, pairs[:, 1]]
    return (first - second) / 2, (first + second) / 2
