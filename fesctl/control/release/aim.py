"""When in the period a short check's commands are sent, if the stimulator keeps the rhythm.

A command takes a varying time to act. If it may act on either side of a pulse, a gap is now and
then a pulse too long or too short. The host knows the pulses' times only through samples of unknown
delay, so it has two moments to choose from, and takes the one that has gone wrong less often.
"""

from dataclasses import dataclass

from fesctl.control.release.timing import CheckTiming

# Each moment starts with one miss in so many checks, so that a late reply does not drive the
# commands from a moment that has served well.
_PRIOR_CHECKS = 3


@dataclass(frozen=True, slots=True)
class Skip:
    """Zero current from this long after the step, and for this long."""

    hold_s: float
    length_s: float

    @property
    def until_s(self) -> float:
        return self.hold_s + self.length_s


class Aim:
    def __init__(self, timing: CheckTiming) -> None:
        self._period_s, holds_s = timing.period_s, timing.holds_s
        self._checks = dict.fromkeys(holds_s, 0)
        self._misses = dict.fromkeys(holds_s, 0)

    def skip(self, pulses: int) -> Skip | None:
        """None if the host sends each pulse, and can simply leave some out."""
        if not (self._checks and pulses):
            return None
        return Skip(min(self._checks, key=self._miss_rate), pulses * self._period_s)

    def note(self, skip: Skip | None, skipped: int) -> None:
        """How many pulses it really left out."""
        if skip:
            self._checks[skip.hold_s] += 1
            self._misses[skip.hold_s] += skipped != round(skip.length_s / self._period_s)

    def _miss_rate(self, hold_s: float) -> float:
        return (self._misses[hold_s] + 1) / (self._checks[hold_s] + _PRIOR_CHECKS)
