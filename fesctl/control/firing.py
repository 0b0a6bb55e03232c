"""Whether an effort is the separate potentials of a few motor units.

Several in a row can fall under M-waves, where no estimator sees them. An empty RMS window then says
little about such a muscle, so its output outlasts one for a moment.
"""

import math

import numpy as np

from fesctl.config.schema import Sensing
from fesctl.dsp.period import Estimate

# An RMS window longer than this is how the settings say that a muscle may have only a few units.
DENSE_WINDOW_MS = 160
# It covers one or two more potentials, and after a window of 250 ms output ends within 500 ms.
BRIDGE_S = 0.19
# A period is empty below this share of the window's RMS. Dense EMG is seldom so low.
_EMPTY_SHARE = 0.35
# Effort must have followed an empty period more than once lately, since any effort begins so.
_LEAST_RETURNS, _FORGET_S = 1.5, 2.0


def is_dense(sensing: Sensing) -> bool:
    return sensing.window_ms <= DENSE_WINDOW_MS


class Firing:
    def __init__(self, period_s: float) -> None:
        self._fading = math.exp(-period_s / _FORGET_S)
        self._returns = 0.0
        self._was_empty = False

    def is_sparse(self, sensing: Sensing, estimate: Estimate) -> bool:
        """Call it for every period."""
        if is_dense(sensing):
            return False
        period_uv = math.sqrt(np.mean(estimate.vemg_uv**2))
        self._returns *= self._fading
        if period_uv < _EMPTY_SHARE * estimate.rms_uv:
            self._was_empty = True
        elif self._was_empty and period_uv > max(estimate.rms_uv, sensing.threshold_uv):
            self._returns, self._was_empty = self._returns + 1, False
        return self._returns > _LEAST_RETURNS
