"""The safety gate. Every command that can cause a pulse is made here and nowhere else.

It knows the configured limits and the stimulator's, and nothing of estimators or laws. It refuses
rather than clamps, because a request beyond a limit means that the code before it is wrong.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from fesctl.config import dose
from fesctl.config.schema import Config, Output
from fesctl_drivers.values import Pulse


@dataclass(frozen=True, slots=True)
class Request:
    """What a law would like one stimulator channel to deliver."""

    channel: int
    current_ma: float
    width_us: float


class LimitExceeded(Exception):
    """A request was refused, and with it all the others of that period."""


class Gate:
    def __init__(self, config: Config) -> None:
        self._outputs, self._model = config.outputs, config.stimulator.kind
        self._frequency_hz = config.stimulator.real_frequency_hz

    def admit(self, requests: Iterable[Request], *, armed: bool) -> tuple[Pulse, ...]:
        """One pulse for every configured channel, rounded down to what the device delivers."""
        admitted: dict[int, Pulse] = {}
        for request in requests:
            if request.channel in admitted:
                raise LimitExceeded(f"{request} is the second request for its channel")
            self._check(request, armed)
            current_ma = self._model.step_below_ma(request.current_ma)
            admitted[request.channel] = Pulse(request.channel, current_ma, int(request.width_us))
        least_us = self._model.widths_us[0]
        return tuple([admitted.get(c) or Pulse(c, 0, least_us) for c in self._outputs])

    def _check(self, request: Request, armed: bool) -> None:
        if not armed:
            raise LimitExceeded(f"{request} was made while not armed")
        if not (math.isfinite(request.current_ma) and math.isfinite(request.width_us)):
            raise LimitExceeded(f"{request} is not finite")
        if request.current_ma < 0 or request.width_us < self._model.widths_us[0]:
            raise LimitExceeded(f"{request} is below the stimulator's range")
        if not any(self._fits(request, o) for o in self._outputs.get(request.channel, ())):
            raise LimitExceeded(f"{request} is beyond the limits of its channel")

    def _fits(self, request: Request, output: Output) -> bool:
        ma, us = request.current_ma, request.width_us
        hz, cm2 = self._frequency_hz, output.electrode_area_cm2
        return (
            ma <= min(output.max_current_ma, self._model.max_current_ma)
            and us <= min(output.pulse_width_us, self._model.widths_us[-1])
            and dose.current_density_ma_cm2(ma, us, hz, cm2) <= dose.MAX_CURRENT_DENSITY_MA_CM2
            and dose.power_density_w_cm2(ma, us, hz, cm2) <= dose.MAX_POWER_DENSITY_W_CM2
        )
