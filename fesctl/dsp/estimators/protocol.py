"""What an estimator is given once per stimulation period, and what it returns.

An estimator is a class built from a `Setup`, with one method. See docs/python.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from fesctl.dsp.period import Signal

Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Setup:
    rate_hz: float
    stim_hz: float
    channels: int
    # Frames are exactly round(rate_hz / stim_hz) samples long and `pulse_at` is always None.
    textbook: bool = False


@dataclass(frozen=True, slots=True)
class Frame:
    """One period, free of offset and mains. Frames are contiguous and vary in length.

    `uv` is (samples, channels), finite and not to be written to. `usable` is false on the spike and
    on lost or clipped samples. `pulse_at` is the pulse's place in samples.

    `earlier(k)` is the k-th period before this one, for k from 1 to 8, aligned with this one and
    of the same shape. A period with a pulse is only paired with others that had one, and likewise
    without. It is None if there is no such recent period.
    """

    uv: Signal
    usable: Mask
    pulse_at: float | None
    earlier: Callable[[int], tuple[Signal, Mask] | None]


@dataclass(frozen=True, slots=True)
class Cleaned:
    """Voluntary EMG, (samples,), with the RMS of one clean channel over its `usable` samples.

    A result that is not `trusted` counts for little more than the last one that was.
    """

    vemg_uv: Signal
    usable: Mask
    trusted: bool = True


class Estimator(Protocol):
    def estimate(self, frame: Frame) -> Cleaned: ...


@runtime_checkable
class Preparing(Protocol):
    """A built-in estimator with work that can be done between two periods."""

    def prepare(self) -> None:
        """Does now what the next `estimate` would otherwise begin with, to the same result."""
