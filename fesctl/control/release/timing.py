"""The release check's times, which follow from the stimulator and the EMG source."""

import math
from dataclasses import dataclass
from functools import cached_property

from fesctl.config.schema import Config
from fesctl.dsp.plain_rms import least_window_s
from fesctl_drivers.source import BLOCK_S
from fesctl_drivers.stimulator import Rhythm, StimulatorModel

# No pulse comes later than this after the wearer has relaxed.
PROMISE_S = 3.0
# The time limits count samples, and a sample clock may be this slow before it is a fault.
CLOCK_TOLERANCE = 0.03
# Artifact, M-wave and F-waves are taken to be over this long after a period's first pulse, and
# no sooner than the second time after its last.
_ARTIFACT_S, _ARTIFACT_OF_LAST_S = 0.05, 0.045
# At a low rate they last longer, since the chip's filter spreads them over three samples.
_ARTIFACT_UNFILTERED_S, _FILTER_SAMPLES = 0.047, 3
# A long leg's H-reflex or F-wave can last until this long after its pulse.
_REFLEXES_S = 0.062
_WINDOW_S = 0.04
_SHORTEST_WINDOW_S = 0.024
# A window ends this long before the next pulse.
GUARD_S = 0.001
# The calm between two pulses varies by this much, and a step comes this much before a pulse.
JITTER_S = 0.004
# A test impulse has left only a slow tail this long after it.
_IMPULSE_S = 0.005
# Samples are looked for this late even if the source states less, since it may be wrong.
DOUBT_S = 0.1
# One short check can miss an effort. The force has recovered from it after this long.
TRIES, _TRY_EVERY_S = 3, 0.25
# A gap is found by comparing it with this many periods of pulses before it.
PERIODS_BEFORE = 3
# A command that may act this near to a pulse is sent at another moment.
_COMMAND_MARGIN_S = 0.004


@dataclass(frozen=True)
class CheckTiming:
    period_s: float
    delay_s: float  # the most by which a sample is older than it seems
    pulses_s: float  # from a period's first pulse to its last
    artifact_s: float  # from a period's first pulse until the muscle can be seen
    window_s: float  # while there are no pulses
    fill_s: float  # from the first order for pulses until the samples hold enough to find a gap by
    skipped: int  # pulses left out by a short check; none if the period is long enough
    short_window_s: float
    # It is clear of the test impulses that the skipped pulses may still have.
    short_window_between_pulses: bool
    shortest_window_s: float  # that can show a muscle at this sample rate
    gap_within_s: float  # from the first order for zero until the gap has passed in the samples
    lease_s: float
    holds_s: tuple[float, ...]  # how long after its step the order that begins a gap may be sent

    @cached_property
    def hold_s(self) -> float:
        return max(self.holds_s, default=0.0)

    @cached_property
    def interval_s(self) -> float:
        """Between the two pulses around a short check."""
        return (self.skipped + 1) * self.period_s

    @cached_property
    def after_reflexes_s(self) -> float:
        """The last part of a short check's window, which even a late reflex does not reach."""
        return min(self.interval_s - GUARD_S - _REFLEXES_S, self.short_window_s)

    @cached_property
    def pulse_free_s(self) -> float:
        """How long after the last pulse a sample must be read, to end a window without it."""
        return max(self.artifact_s, _REFLEXES_S) + self.window_s + self.delay_s

    @cached_property
    def try_every_s(self) -> float:
        return max(_TRY_EVERY_S, self.gap_within_s)

    @cached_property
    def tries_s(self) -> float:
        """Short checks begin this long before a lease ends."""
        spare_s = 2 * self.period_s  # each begins on a step, and its verdict may be slow
        apart_s = max(self.try_every_s, self.hold_s + self.interval_s + self.fill_s)
        return (TRIES - 1) * (apart_s + spare_s) + self.verdict_s + spare_s

    @cached_property
    def verdict_s(self) -> float:
        """How long a short check usually takes."""
        return self.hold_s + self.delay_s + self.interval_s + 2 * self.period_s


def check_timing(config: Config) -> CheckTiming:
    source, model = config.emg.facts, config.stimulator.kind
    period_s = model.period_ms(config.stimulator.frequency_hz) / 1000
    pulses_s = model.slot_ms * (len(config.outputs) - 1) / 1000
    filtered_s = _ARTIFACT_UNFILTERED_S + _FILTER_SAMPLES / source.rate_hz
    artifact_s = max(_ARTIFACT_S, _ARTIFACT_OF_LAST_S + pulses_s, filtered_s)
    least_s = least_window_s(source.rate_hz, config.emg.mains_hz)
    window_s = max(_WINDOW_S, least_s)
    shortest_window_s = max(_SHORTEST_WINDOW_S, least_s)
    needed_s = artifact_s + shortest_window_s + GUARD_S
    skipped = math.ceil(round(needed_s / period_s, 6)) - 1
    interval_s = (skipped + 1) * period_s
    short_window_s = min(interval_s - artifact_s - GUARD_S, window_s)
    between_s = period_s - GUARD_S - pulses_s - _IMPULSE_S
    if model.test_impulse and between_s >= shortest_window_s:
        short_window_s = min(short_window_s, between_s)
    late_s = max(source.max_delay_s, DOUBT_S)
    # After the effort comes the rest of its window, and after the lease a zero that is slow to act.
    to_stop_s = max(model.zero_patience_s, period_s) + model.command_delay_s
    lease_s = (PROMISE_S - source.max_delay_s - to_stop_s) * (1 - CLOCK_TOLERANCE) - window_s
    holds_s = _holds_s(model, period_s, in_blocks=config.emg.kind.on_network)
    return CheckTiming(
        period_s=period_s,
        delay_s=source.max_delay_s,
        pulses_s=pulses_s,
        artifact_s=artifact_s,
        window_s=window_s,
        fill_s=model.command_delay_s + source.max_delay_s + PERIODS_BEFORE * period_s,
        skipped=skipped,
        short_window_s=short_window_s,
        short_window_between_pulses=short_window_s <= between_s,
        shortest_window_s=shortest_window_s,
        gap_within_s=max((0, *holds_s)) + late_s + model.command_delay_s + period_s + interval_s,
        lease_s=lease_s,
        holds_s=holds_s,
    )


def _holds_s(model: StimulatorModel, period_s: float, *, in_blocks: bool) -> tuple[float, ...]:
    """The likelier first. With one of the two, a command acts well away from any pulse."""
    if model.rhythm is Rhythm.HOST:
        return ()
    apart_s = min(period_s / 2, model.command_jitter_s)
    if in_blocks:  # by then the step has come, wherever in a block its samples ended
        return BLOCK_S, BLOCK_S + apart_s
    # A board's step comes just before a pulse, unless the tracker follows a later one.
    acts_s = (model.command_delay_s - model.command_jitter_s / 2) % period_s
    margin_s = min(acts_s, period_s - acts_s) - model.command_jitter_s / 2
    hold_s = 0.0 if margin_s >= _COMMAND_MARGIN_S else (period_s / 2 - acts_s) % period_s
    return hold_s, hold_s - apart_s if hold_s >= apart_s else hold_s + apart_s
