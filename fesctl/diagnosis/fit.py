"""Whether a timing is good enough. Each limit is one at which the daemon does something."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fesctl.config.schema import Config
from fesctl.daemon.arrivals import patience_s
from fesctl.daemon.board_worker import LONGEST_NAP_S
from fesctl.diagnosis.findings import Verdict
from fesctl.diagnosis.timing import Timing
from fesctl_drivers.p24.pacing import LATEST_SHARE, ON_TIME_S
from fesctl_drivers.stimulator import Rhythm

# Lateness in fewer than one of twenty is a hitch. More often, about once a second, it is the rule.
_OFTEN = 0.05
# The console, the report and the kernel's USB work, none of which is timed, need the other half.
_MOST_LOAD = 0.5


@dataclass(frozen=True, slots=True)
class Limits:
    period_s: float  # a command that takes this long is a missed period
    stall_s: float  # a stall this long cuts the output
    # Where the host times the pulses, a later one shifts the rhythm, or is left out.
    pulse_shifted_s: float | None
    pulse_left_out_s: float | None


@dataclass(frozen=True, slots=True)
class Shortfall:
    verdict: Verdict
    text: str


def limits_of(config: Config) -> Limits:
    period_s = config.stimulator.period_ms / 1000
    # The newest sample is already a nap old when the reader is due to wake.
    stall_s = patience_s(config.emg.facts) - min(period_s, LONGEST_NAP_S)
    if config.stimulator.kind.rhythm is Rhythm.HOST:
        return Limits(period_s, stall_s, ON_TIME_S, LATEST_SHARE * period_s)
    return Limits(period_s, stall_s, None, None)


def needs_too_much(timing: Timing, limits: Limits) -> bool:
    """Whether the work itself is the trouble, however promptly the host gets to it."""
    cpu_s = [period.cpu_s for period in timing.periods]
    return timing.load > _MOST_LOAD or _share(cpu_s, limits.period_s) >= _OFTEN


def shortfalls(timing: Timing, limits: Limits) -> Iterator[Shortfall]:
    periods = timing.periods
    if (stall_s := max(period.stall_s for period in periods)) >= limits.stall_s:
        text = f"The host stalled for {ms(stall_s)}, which would cut the output."
        yield Shortfall(Verdict.PROBLEM, text)
    delays_s = [period.late_s + period.work_s for period in periods]
    if missed := _share(delays_s, limits.period_s):
        yield _by_share(missed, f"{percent(missed)} of the periods would be missed.")
    if limits.pulse_left_out_s and (share := _share(timing.wake_ups_s, limits.pulse_left_out_s)):
        yield _by_share(share, f"{percent(share)} of the pulses would be left out.")
    shifted = _share(timing.wake_ups_s, limits.pulse_shifted_s) if limits.pulse_shifted_s else 0
    if shifted >= _OFTEN:
        text = f"{percent(shifted)} of the pulses would be late enough to make the rhythm uneven."
        yield Shortfall(Verdict.NOTE, text)
    if timing.load > _MOST_LOAD:
        yield Shortfall(Verdict.NOTE, f"It needs {percent(timing.load)} of a core.")


def figures(timing: Timing, limits: Limits) -> list[str]:
    allowed = f"{ms(limits.stall_s)} cuts the output"
    if limits.pulse_shifted_s and limits.pulse_left_out_s:
        allowed = (
            f"{ms(limits.pulse_shifted_s)} shifts the rhythm, {ms(limits.pulse_left_out_s)} leaves "
            f"a pulse out, and {allowed}"
        )
    work = _spread([period.work_s for period in timing.periods])
    lines = [
        f"Work in each period of {ms(limits.period_s)}: {work}. "
        f"That is {percent(timing.load)} of a core.",
        f"Timed over {len(timing.periods)} periods, {percent(timing.stimulated_share)} of them "
        "with pulses.",
    ]
    if timing.wake_ups_s:  # a host that is always behind never sleeps
        lines.insert(1, f"Wake-up delay: {_spread(timing.wake_ups_s)}. A delay of {allowed}.")
    return lines


def ms(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.2g}') if seconds < 0.01 else round(1000 * seconds):g} ms"


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.1g}') if share < 0.01 else round(100 * share):g} %"


def _spread(times_s: Sequence[float]) -> str:
    median_s, usual_s = np.quantile(times_s, [0.5, 1 - _OFTEN])
    return (
        f"median {ms(median_s)}, {percent(1 - _OFTEN)} within {ms(usual_s)}, "
        f"longest {ms(max(times_s))}"
    )


def _share(times_s: Sequence[float], limit_s: float) -> float:
    return sum(time_s >= limit_s for time_s in times_s) / max(len(times_s), 1)


def _by_share(share: float, text: str) -> Shortfall:
    return Shortfall(Verdict.PROBLEM if share >= _OFTEN else Verdict.NOTE, text)
