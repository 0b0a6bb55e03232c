"""Each muscle's own effort drives its own channel: in proportion, or as a triggered cycle."""

import math
from collections.abc import Set

from fesctl.config.schema import Config, Muscle
from fesctl.control import law
from fesctl.control.firing import BRIDGE_S, Firing
from fesctl.control.gate import Request
from fesctl.control.policy import NeedsEffort, source_for
from fesctl.control.records import Effort
from fesctl.dsp.period import Period, Source
from fesctl_drivers.stimulator import StimulatorModel


def triggered_level_ma(muscle: Muscle, since_s: float) -> float:
    """Ramp from the least to the greatest current, hold, fall back; zero once that is over."""
    ramp_s, hold_s, fall_s = muscle.ramp_s or 0, muscle.hold_s or 0, muscle.fall_s or 0
    left_s = ramp_s + hold_s + fall_s - since_s
    if left_s <= 1e-9:
        return 0.0
    share = min(since_s / ramp_s if ramp_s else 1, left_s / fall_s if fall_s else 1, 1)
    least_ma = min(muscle.min_current_ma or 0, muscle.max_current_ma)
    # Never quite zero, which would end the cycle as it begins.
    return max(least_ma + (muscle.max_current_ma - least_ma) * share, 1e-6)


class _Channel:
    def __init__(self, muscle: Muscle, model: StimulatorModel) -> None:
        self.drive = law.Drive(muscle, model)
        self.on = False
        self._began_s, self._bridged_until_s = 0.0, -math.inf
        self._has_relaxed = False

    @property
    def needs_effort(self) -> NeedsEffort:
        if self.drive.output.mode != "triggered":
            return NeedsEffort.THROUGHOUT
        return NeedsEffort.NEVER if self.on else NeedsEffort.TO_START

    def wants_output(self, effort: Effort, now_s: float) -> bool:
        muscle, rms_uv = self.drive.output, effort.rms_uv
        if muscle.mode != "triggered":
            if asks := law.is_on(muscle, rms_uv, was_on=self.on):
                self._bridged_until_s = now_s + BRIDGE_S * effort.sparse
            return asks or (self.on and now_s < self._bridged_until_s)
        if self.on:
            return triggered_level_ma(muscle, now_s - self._began_s) > 0
        self._has_relaxed |= rms_uv < law.release_uv(muscle)
        return self._has_relaxed and rms_uv > muscle.threshold_uv

    def advance(self, on: bool, rms_uv: float, elapsed_s: float, now_s: float) -> None:
        muscle, self._began_s = self.drive.output, self._began_s if self.on else now_s
        self.on = on
        if muscle.mode != "triggered":
            target_ma = self.drive.level_for(rms_uv - muscle.threshold_uv) if on else 0
            self.drive.move(target_ma, elapsed_s)
        elif on:
            self._has_relaxed = False
            self.drive.move(triggered_level_ma(muscle, now_s - self._began_s), elapsed_s)
        else:
            self.drive.cut()  # no release check would end a cycle that outran its time


class MuscleSenses:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._firing = {name: Firing(config.stimulator.period_ms / 1000) for name in config.muscles}

    @property
    def sources(self) -> tuple[Source, ...]:
        muscles = self._config.muscles.values()
        return tuple(source_for(self._config, muscle, muscle.emg_channels) for muscle in muscles)

    def sense(self, period: Period) -> tuple[Effort, ...]:
        efforts = []
        for (name, muscle), e in zip(self._config.muscles.items(), period.estimates, strict=True):
            m_wave = e.m_wave_uv, e.m_wave_latency_ms
            sparse = self._firing[name].is_sparse(muscle, e)
            efforts.append(Effort(name, e.rms_uv, muscle.threshold_uv, *m_wave, sparse=sparse))
        return tuple(efforts)

    def reconfigure(self, config: Config) -> None:
        self._config = config


class MusclePolicy:
    def __init__(self, config: Config) -> None:
        model = config.stimulator.kind
        self._channels = {name: _Channel(muscle, model) for name, muscle in config.muscles.items()}

    def needs_effort(self, name: str) -> NeedsEffort:
        return self._channels[name].needs_effort

    def decide(
        self, efforts: tuple[Effort, ...], blocked: Set[str], elapsed_s: float, now_s: float
    ) -> dict[str, tuple[Request, ...]]:
        wanting = [e for e in efforts if self._channels[e.name].wants_output(e, now_s)]
        on = self._uninhibited([e for e in wanting if e.name not in blocked])
        inhibited = {other for name in on for other in self._inhibited_by(name)}
        decided = {}
        for effort in efforts:
            channel = self._channels[effort.name]
            if effort.name in blocked or effort.name in inhibited:
                channel.drive.cut()
            channel.advance(effort.name in on, effort.rms_uv, elapsed_s, now_s)
            if requests := channel.drive.requests():
                decided[effort.name] = requests
        return decided

    def _uninhibited(self, wanting: list[Effort]) -> set[str]:
        """Of two that inhibit each other, the one already on wins, or else the stronger."""
        if len(wanting) < 2:
            return {effort.name for effort in wanting}
        wanting.sort(key=lambda e: (not self._channels[e.name].on, -e.rms_uv / e.threshold_uv))
        on: set[str] = set()
        for effort in wanting:
            if not [name for name in on if effort.name in self._inhibited_by(name)]:
                on.difference_update(self._inhibited_by(effort.name))
                on.add(effort.name)
        return on

    def _inhibited_by(self, name: str) -> tuple[str, ...]:
        return self._channels[name].drive.output.inhibits

    def reconfigure(self, config: Config) -> None:
        for name, channel in self._channels.items():
            channel.drive.retune(config.muscles[name])
