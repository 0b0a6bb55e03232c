"""Taking a stimulator's test impulses out of the plain measure.

They may go on at zero current, so no gap is free of them. But they repeat: a window is compared
with a stretch of earlier signal that had zero current too, at the phase that matches best.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fesctl.control.release.timing import CLOCK_TOLERANCE
from fesctl.dsp.estimators.protocol import Mask
from fesctl.dsp.gaps import widened, without_losses
from fesctl.dsp.period import Signal
from fesctl.dsp.plain_rms import PlainRms

# A spike looks different each time that it is sampled, so it is left out and not subtracted. It
# has this many times the roughness of the stretch's lower quartile, and this share of its most.
_SPIKE_OVER_QUARTILE, _SPIKE_SHARE = 40.0, 0.002
# A phase is possible if its spikes cover this share of the roughness that the best phase's do.
_COVERED = 0.9
# A blunt impulse has no spike. It is known by explaining this share of the window's power.
_REPEATED = 0.6
# The first of all has nothing to repeat, but leaves this many times the power of a period before.
_NEW_OVER_EARLIER = 4.0
# Below this rate a spike fills the period. A window must then pass the stretch's loudest, by this
# factor in power.
_SPIKES_FROM_HZ, _LOUDEST_MARGIN = 1000, 1.5
_TINY = 1e-9


@dataclass(frozen=True, slots=True)
class Impulses:
    """In one column of a window: the samples that are free of spikes, and the rest's shapes."""

    kept: Mask
    shapes: list[Signal]
    allowance_uv2: float = 0.0


class ZeroCurrent:
    """A stretch that is a period longer than a window."""

    def __init__(self, uv: Signal, rate_hz: float) -> None:
        self._uv = without_losses(uv)
        self._lost = np.isnan(uv)
        self._rate_hz = rate_hz

    def may_hold_impulses(self, plain: PlainRms) -> bool:
        """Whether the stretch has spikes, or its last window something new or repeated."""
        if self._rate_hz < _SPIKES_FROM_HZ or self._spikes.any():
            return True
        windows = self._at_each_phase(plain, np.arange(self._uv.shape[1]))
        earlier, last = windows[: math.ceil(2 * CLOCK_TOLERANCE * len(windows)) + 1], windows[-1]
        new = (last * last).sum(axis=1) > _NEW_OVER_EARLIER * (earlier[0] ** 2).sum(axis=1)
        return bool(new.any() or (explained(earlier, last) > _REPEATED).any())

    def impulses(
        self, plain: PlainRms, window: Signal, columns: NDArray[np.intp]
    ) -> dict[int, Impulses]:
        """For those of the columns that have any."""
        if self._rate_hz < _SPIKES_FROM_HZ:
            energies = (self._at_each_phase(plain, columns) ** 2).sum(axis=2).max(axis=0)
            every = np.ones(plain.length, np.bool_)
            return {
                int(column): Impulses(every, [], _LOUDEST_MARGIN * energy / plain.freedom)
                for column, energy in zip(columns, energies, strict=True)
            }
        earlier = self._at_each_phase(plain, columns)
        now = plain.fast_part(without_losses(window[:, columns]).T)
        likeness = explained(earlier, now)
        # Sampled at another instant, a spike can be less like itself than like its own tail.
        covered = self._covered(window, columns)
        possible = (covered >= _COVERED * covered.max()) | (likeness.min(axis=1) > _REPEATED)
        phase = int((likeness.sum(axis=1) * possible).argmax())
        columns = columns[self._spikes[:, columns].any(axis=0) | (likeness[phase] > _REPEATED)]
        matched = slice(phase, phase + plain.length)
        uv, spikes = self._uv[matched], self._spikes[matched]
        # The slope makes up for the part of a sample by which the two are out of step.
        return {int(c): Impulses(~spikes[:, c], [uv[:, c], np.gradient(uv[:, c])]) for c in columns}

    def _covered(self, window: Signal, columns: NDArray[np.intp]) -> Signal:
        """For each phase, how much of the window's roughness lies under the stretch's spikes."""
        rough = _roughness(without_losses(window[:, columns]))
        spikes = sliding_window_view(self._spikes[:, columns], len(window), axis=0)
        covered: Signal = np.einsum("pcs,sc->p", spikes, rough / (rough.sum(axis=0) + _TINY))
        return covered

    def _at_each_phase(self, plain: PlainRms, columns: NDArray[np.intp]) -> Signal:
        """Phase x column x sample."""
        return plain.fast_part(sliding_window_view(self._uv[:, columns], plain.length, axis=0))

    @cached_property
    def _spikes(self) -> Mask:
        rough = _roughness(self._uv)
        usual = _SPIKE_OVER_QUARTILE * np.partition(rough, len(rough) // 4, axis=0)[len(rough) // 4]
        # A lost sample may have held one.
        spikes = self._lost | (rough > np.maximum(usual, _SPIKE_SHARE * rough.max(axis=0)))
        return np.column_stack([widened(column, 1, 0) for column in spikes.T])


def explained(earlier: Signal, now: Signal) -> Signal:
    """Phase x column: the share of a window's power that each earlier one explains."""
    energies = (earlier * earlier).sum(axis=2) * (now * now).sum(axis=1)
    shares: Signal = np.maximum((earlier * now).sum(axis=2), 0) ** 2 / np.maximum(energies, _TINY)
    return shares


def _roughness(uv: Signal) -> Signal:
    rough = np.diff(uv, 2, axis=0) ** 2
    return np.pad(rough[:-2] + rough[1:-1] + rough[2:], ((2, 2), (0, 0)), mode="edge")
