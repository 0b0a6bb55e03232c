"""Whatever like stretches of the recent signal can explain of the newest one is not effort.

The signal is read in windows of one length, which end where the frames end and hold the pulse at
any place. The tracker's findings are a help, and nothing is lost when it finds no pulse.

This file chooses the sizes and works out the constant tables. For each window, estimator.c then
goes through templates.c, weights.c, regression.c and transients.c, whose headers give the method.
"""

import math
from ctypes import POINTER, Structure, addressof, c_bool, c_double, c_int, c_size_t, c_void_p

import numpy as np

from fesctl.dsp.band import cosine_basis, polynomial_basis
from fesctl.dsp.compiled import bools, doubles, function, state
from fesctl.dsp.emg_model import EmgModel
from fesctl.dsp.estimators.protocol import Cleaned, Frame, Setup
from fesctl.errors import Refusal

# A longer period is read in parts, since a few polynomials must span a heartbeat in a window.
_LONGEST_WINDOW_S = 0.055
# An offset and a slope take two samples, and effort cannot be read from under four.
_LEAST_LENGTH = 6
# The polynomials follow a sinusoid of this frequency to a hundredth, given so many spare orders.
_SLOW_HZ, _SPARE_ORDERS = 35.0, 5
_MOST_ORDERS = 16
# The model's bands. The lowest is that of a few large motor units under wide electrodes.
_BANDS_HZ = (28.0, 55.0, 105.0, 200.0, 380.0)


class _Sizes(Structure):
    """`struct sizes` in window.h."""

    _fields_ = (
        ("rate_hz", c_double),
        ("stim_hz", c_double),
        ("channels", c_int),
        ("length", c_int),
        ("coefficients", c_int),
        ("orders", c_int),
    )


class _Tables(Structure):
    """`struct tables` in regression.h."""

    _fields_ = (
        ("cosines", c_void_p),
        ("polynomials", c_void_p),
        ("covariances", c_void_p),
        ("members", c_void_p),
        ("emg", c_void_p),
    )


_bytes = function("adaptive_bytes", c_size_t, POINTER(_Sizes))
_start = function("adaptive_start", None, c_void_p, POINTER(_Sizes), POINTER(_Tables))
_learn = function("adaptive_learn", None, c_void_p)
_estimate = function(
    "adaptive_estimate", c_bool, c_void_p, c_void_p, c_void_p, c_size_t, c_bool, c_void_p, c_void_p
)


class Adaptive:
    def __init__(self, setup: Setup) -> None:
        rate_hz, self._channels = setup.rate_hz, setup.channels
        parts = math.ceil(1 / setup.stim_hz / _LONGEST_WINDOW_S)
        length = max(round(rate_hz / setup.stim_hz / parts), _LEAST_LENGTH)
        orders = round(math.pi * _SLOW_HZ * length / rate_hz) + _SPARE_ORDERS
        orders = min(orders, length, _MOST_ORDERS)
        cosines = cosine_basis(length, rate_hz)
        sizes = _Sizes(rate_hz, setup.stim_hz, setup.channels, length, cosines.shape[1], orders)
        if not (size := _bytes(sizes)):
            raise Refusal(
                f"adaptive cannot read {setup.channels} channel(s) sampled at {rate_hz:g} Hz "
                f"under {setup.stim_hz:g} Hz stimulation"
            )
        # The C code keeps pointers to these.
        self._emg = EmgModel(rate_hz, _BANDS_HZ)
        tables = cosines, polynomial_basis(length, orders).T, *self._emg.parts(length)
        self._tables = [np.ascontiguousarray(table) for table in tables]
        addresses = [table.ctypes.data for table in self._tables]
        self._state = state(size)
        _start(self._state, sizes, _Tables(*addresses, addressof(self._emg.state)))

    def estimate(self, frame: Frame) -> Cleaned:
        count = len(frame.uv)
        vemg_uv, usable = np.empty(count), np.empty(count, dtype=np.bool_)
        trusted = _estimate(
            self._state,
            doubles(np.ascontiguousarray(frame.uv), count * self._channels),
            bools(frame.usable, count),
            count,
            frame.pulse_at is not None,
            doubles(vemg_uv, count),
            bools(usable, count),
        )
        return Cleaned(vemg_uv, usable, trusted)

    def prepare(self) -> None:
        _learn(self._state)
