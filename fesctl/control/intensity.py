"""Weaker and stronger: each pulse carries a share of the charge that its law asked for.

It acts after the laws, so it is the same in every mode, and no pulse gets more than they ask.
"""

import math
from collections.abc import Mapping

from fesctl.control.gate import Request
from fesctl.control.law import RAISED_LIMIT_MA_PER_S
from fesctl.errors import Refusal
from fesctl_drivers.stimulator import StimulatorModel

# In percent below the configured dose. At the weakest, few muscles still contract.
STEP_PCT, MOST_WEAKER_PCT = 10, 80


def checked_weaker_pct(weaker_pct: int) -> int:
    if weaker_pct < 0:
        raise Refusal("It is at the comfort limit, and goes no stronger.")
    if weaker_pct > MOST_WEAKER_PCT:
        raise Refusal("It goes no weaker. If it is still too strong, stop and calibrate again.")
    return weaker_pct


class Intensity:
    """Weaker holds at once. While there is output, stronger is approached as a raised limit is."""

    def __init__(self, model: StimulatorModel) -> None:
        self._model = model
        self._share: float | None = None

    def apply(
        self, decided: Mapping[str, tuple[Request, ...]], weaker_pct: int, elapsed_s: float
    ) -> Mapping[str, tuple[Request, ...]]:
        share = 1 - weaker_pct / 100
        if self._share is not None and share > self._share:
            most_ma = max((r.current_ma for group in decided.values() for r in group), default=0)
            rise = RAISED_LIMIT_MA_PER_S * elapsed_s / most_ma if most_ma else 0
            share = min(share, self._share + rise)
        self._share = share
        if share == 1:
            return decided
        return {
            name: tuple(self._weakened(request, share) for request in group)
            for name, group in decided.items()
        }

    def _weakened(self, request: Request, share: float) -> Request:
        """Between two steps of current the pulse is shortened, so that every change is felt."""
        step_ma, level_ma = self._model.current_step_ma, round(share * request.current_ma, 9)
        current_ma = step_ma * math.ceil(level_ma / step_ma)
        width_us = max(int(request.width_us * level_ma / current_ma), self._model.widths_us[0])
        return Request(request.channel, current_ma, width_us)
