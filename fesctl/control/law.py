"""From effort to one channel's pulse: hysteresis, the proportional law, rise and fall limits.

A level is the current in mA that carries the wanted charge at the full `pulse_width_us`, so one
pair of rate limits serves both current and pulse-width control.
"""

import math

from fesctl.config.schema import Muscle, Output, Sensing
from fesctl.control.gate import Request
from fesctl_drivers.stimulator import StimulatorModel

# A limit that was raised by mistake is then felt, and can be stopped, long before it hurts.
RAISED_LIMIT_MA_PER_S = 2.0
# A level is first rounded this finely, or 6 + 0.1 * 20 could fall to the step below 8.
_GRAINS_PER_MA = 1e9


def release_uv(sensing: Sensing) -> float:
    """Output that is on stays on down to this effort."""
    return sensing.threshold_uv * (1 - sensing.hysteresis)


def is_on(sensing: Sensing, rms_uv: float, *, was_on: bool) -> bool:
    return rms_uv > (release_uv(sensing) if was_on else sensing.threshold_uv)


def _fixed_current_ma(output: Output, model: StimulatorModel) -> float | None:
    if isinstance(output, Muscle) and output.mode == "pulse_width":
        return model.step_below_ma(output.max_current_ma)
    return None


def proportional_level_ma(output: Output, excess_uv: float, model: StimulatorModel) -> float:
    """The level for an effort `excess_uv` above the threshold. At zero it is the starting level."""
    excess_uv = max(excess_uv, 0.0)
    fixed_ma = _fixed_current_ma(output, model)
    if fixed_ma is not None and isinstance(output, Muscle):
        width_us = (output.min_pulse_width_us or 0) + (output.gain_us_per_uv or 0) * excess_uv
        return fixed_ma * min(width_us / output.pulse_width_us, 1.0)
    level_ma = (output.min_current_ma or 0) + (output.gain_ma_per_uv or 0) * excess_uv
    return min(level_ma, output.max_current_ma)


def _doses_of(output: Output) -> dict[str, float]:
    keys = ("max_current_ma", "pulse_width_us", "min_current_ma", "min_pulse_width_us")
    return {key: getattr(output, key, None) or 0 for key in keys}


class Drive[T: Output]:
    """One output's level, which moves no faster than its rise and fall limits.

    `output` has the least and the greatest current and width that are in force, which after a raise
    are lower than the configured ones.
    """

    def __init__(self, output: T, model: StimulatorModel) -> None:
        self._configured, self._model = output, model
        self.level_ma = 0.0
        self._allow(_doses_of(output))

    def level_for(self, excess_uv: float) -> float:
        return proportional_level_ma(self.output, excess_uv, self._model)

    def cut(self) -> None:
        self.level_ma = 0.0

    def retune(self, output: T) -> None:
        """Lower limits hold at once. Higher ones are approached while there is output."""
        self._configured = output
        self._allow(self._in_force)
        self.level_ma = min(self.level_ma, self.output.max_current_ma)

    def _allow(self, doses: dict[str, float]) -> None:
        configured = _doses_of(self._configured)
        self._in_force = {key: min(doses[key], most) for key, most in configured.items()}
        lower = {
            key: int(value) if key.endswith("_us") else value
            for key, value in self._in_force.items()
            if value < configured[key]
        }
        self.output = self._configured.model_copy(update=lower) if lower else self._configured
        self._start_ma = self.level_for(0.0)
        self._fixed_ma = _fixed_current_ma(self.output, self._model)

    def _approach_limits(self, elapsed_s: float) -> None:
        """The greatest current first, and then the greatest width by the same charge."""
        doses, raise_ma = dict(self._in_force), RAISED_LIMIT_MA_PER_S * elapsed_s
        most_ma = doses["max_current_ma"]
        raise_us = doses["pulse_width_us"] * raise_ma / most_ma
        fixed = self._fixed_ma is not None
        if (fixed or self.level_ma >= most_ma) and most_ma < self._configured.max_current_ma:
            doses["max_current_ma"] += raise_ma
        else:
            doses["pulse_width_us"] += raise_us
        doses["min_current_ma"] += raise_ma
        doses["min_pulse_width_us"] += raise_us
        self._allow(doses)

    def move(self, target_ma: float, elapsed_s: float) -> None:
        start_ma = self._start_ma
        if target_ma > self.level_ma:
            reach_ma = self.level_ma + self.output.rise_ma_per_s * elapsed_s
            # Nothing contracts below the starting level, so creeping up to it only adds delay.
            if self.level_ma == 0 and start_ma >= self._model.current_step_ma:
                reach_ma = start_ma
            self.level_ma = min(target_ma, reach_ma)
        else:
            self.level_ma = max(target_ma, self.level_ma - self.output.fall_ma_per_s * elapsed_s)
            if target_ma == 0 and self.level_ma < start_ma:
                self.level_ma = 0.0
        if (self.level_ma or target_ma) and self.output is not self._configured:
            self._approach_limits(elapsed_s)

    def requests(self) -> tuple[Request, ...]:
        """Empty when the level is too low for any pulse."""
        output, step_ma = self.output, self._model.current_step_ma
        level_ma = round(self.level_ma * _GRAINS_PER_MA) / _GRAINS_PER_MA
        current_ma = self._fixed_ma
        if current_ma is None:
            steps = level_ma / step_ma
            current_ma = step_ma * (math.ceil if output.fill_steps else math.floor)(steps)
            if current_ma > output.max_current_ma:
                current_ma -= step_ma
        if current_ma == 0:
            return ()
        width_us = round(output.pulse_width_us * min(level_ma / current_ma, 1.0))
        if width_us < self._model.widths_us[0]:
            return ()
        return (Request(output.stim_channel, current_ma, width_us),)
