"""Which pulses of a train are missing, judged by each period's likeness to the known pulses.

It serves where a gap is not calm, because the effort or a late wave is nearly as steep as a pulse.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fesctl.control.release.timing import CLOCK_TOLERANCE
from fesctl.dsp.period import Signal

# A pulse is missing if less than this share of the known ones' mean is in its place.
_SHARE = 0.45
# Each known pulse must have this share of their mean, or they are not alike.
_SHARE_IF_KNOWN = 0.7
_LEAST_SLACK = 2  # samples


@dataclass(frozen=True, slots=True)
class Missing:
    count: int
    next_at: int  # the pulse after them


def longest_run(
    change: Signal, known_at: NDArray[np.intp], length: int, period: float
) -> Missing | None:
    """After the known pulses, each that long, in the signal's differences.

    None if they are not alike. A run that no pulse follows does not count.
    """
    pulse = change[known_at[:, None] + np.arange(length)].mean(axis=0)
    likeness = np.einsum("tcs,sc->t", sliding_window_view(change, length, axis=0), pulse)
    shares = likeness / max(float((pulse * pulse).sum()), 1e-12)
    if shares[known_at].min() < _SHARE_IF_KNOWN:
        return None
    last, periods = int(known_at[-1]), 1
    longest = Missing(0, last)
    while True:
        slack = max(CLOCK_TOLERANCE * periods * period, _LEAST_SLACK)
        first = math.floor(last + periods * period - slack)
        if len(near := shares[first : math.ceil(first + 2 * slack) + 1]) <= 2 * slack:
            return longest
        at = first + int(near.argmax())
        if shares[at] < _SHARE:
            periods += 1
        else:
            if periods - 1 > longest.count:
                longest = Missing(periods - 1, at)
            last, periods = at, 1
