"""One muscle's permission for output, which only effort seen without artifact renews."""

import math

from fesctl.config.schema import Sensing
from fesctl.control.firing import DENSE_WINDOW_MS
from fesctl.control.law import release_uv
from fesctl.control.release.evidence import Shows, Sight
from fesctl.control.release.timing import CheckTiming

# A timed cycle can outlast any lease, so it starts only on effort seen this lately.
_FRESH_S = 0.3
# One short window can miss a weak effort, so a muscle counts as relaxed only after this long, or
# after its RMS window if that is longer: a few motor units are silent most of the time.
_RELAXED_S = DENSE_WINDOW_MS / 1000
# An effort is over once its estimate has been low for longer than a check can make it.
_LOW_S = 0.25
# Knocks come further apart than this, so two windows that may each be one show effort. Short checks
# are further apart too, but two of them seldom both meet a knock's start.
_BETWEEN_KNOCKS_S = 0.3


class Lease:
    def __init__(self, sensing: Sensing, timing: CheckTiming) -> None:
        self.sensing = sensing
        self.seen_uv = 0.0
        # Short checks that have shown rest since effort was last seen.
        self.misses = 0
        self._timing = timing
        self.strongest_uv = 0.0  # seen in this effort
        # When the newest window, and a short check's, last showed what may have been a knock.
        self._unsure_s = self._unsure_check_s = -math.inf
        self._until_s = self._fresh_until_s = -math.inf
        self._relaxed_for_s = 0.0
        self._high_s = -math.inf
        # Whether the estimate still asks for output. If not, the output is only ramping down.
        self.wanted = False

    @property
    def relaxed_after_s(self) -> float:
        return max(_RELAXED_S, self.sensing.window_ms / 1000)

    @property
    def relaxed(self) -> bool:
        return self._relaxed_for_s >= self.relaxed_after_s - 1e-9

    @property
    def shows_rest(self) -> bool:
        return self._relaxed_for_s > 0

    def covers(self, time_s: float) -> bool:
        return time_s <= self._until_s

    def is_fresh(self, now_s: float) -> bool:
        return now_s <= self._fresh_until_s

    def end(self) -> None:
        self._until_s = self._fresh_until_s = self._unsure_check_s = -math.inf

    def look(self, sight: Sight | None, now_s: float) -> None:
        """At the newest window, which is None while pulses may be in it."""
        if sight is None:
            self._relaxed_for_s = 0.0
        elif sight.shows is Shows.EFFORT:
            self._grant(sight, now_s, now_s)
        elif sight.shows is Shows.EFFORT_OR_KNOCK:
            if now_s - self._unsure_s > _BETWEEN_KNOCKS_S:
                self._unsure_s = now_s
            elif now_s - self._unsure_s > self._timing.window_s:
                self._grant(sight, self._unsure_s, now_s)
        else:
            self.seen_uv = sight.uv
            self._relaxed_for_s += self._timing.period_s
            if self.relaxed:
                self.end()

    def look_back(self, sight: Sight, after_s: float, now_s: float) -> None:
        """At a short check's window, which lies somewhere between those two times."""
        if sight.shows is Shows.REST:
            self.seen_uv = sight.uv
            self.misses += 1
        elif sight.shows is Shows.EFFORT:
            self._grant(sight, after_s, now_s)
        elif after_s - self._unsure_check_s < self._timing.tries_s:
            self._grant(sight, self._unsure_check_s, now_s)
        else:
            self._unsure_check_s = after_s

    def note_estimate(self, rms_uv: float, now_s: float) -> None:
        if rms_uv >= release_uv(self.sensing):
            self._high_s = now_s
        self.wanted = now_s - self._high_s < _LOW_S
        if not self.wanted:
            self.misses, self.strongest_uv = 0, 0.0

    def _grant(self, sight: Sight, seen_s: float, now_s: float) -> None:
        self.seen_uv, self.misses, self._relaxed_for_s = sight.uv, 0, 0.0
        self._until_s = max(self._until_s, seen_s + self._timing.lease_s)
        self.strongest_uv, self._unsure_check_s = max(self.strongest_uv, sight.uv), -math.inf
        self._fresh_until_s = now_s + _FRESH_S
