"""Whether a source's samples arrive on time: their count, held against the computer's clock.

A read can be late but never early, so the earliest reads show when each sample is due. Only a
change of delay shows in this way. The constant part is bounded by the source's `max_delay_s`.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np

from fesctl.control.faults import Fault
from fesctl.control.interruptions import LONGEST_S
from fesctl_drivers.source import BLOCK_S, Arrival, SourceFacts
from fesctl_drivers.values import Samples

# For the boards the promise is 150 ms, and the rest is for the stimulator's delay and one busy
# reply. A source with a longer bound on its delay is promised 250 ms.
_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 0.08, 0.15
# A backlog comes in one burst. Samples that keep their pace for this long have none behind them.
_STEADY_S = 0.05
# A read this close to the earliest ones is late only by the host's usual jitter.
_ON_TIME_S = 0.005
# The rate is judged from the earliest read of each window, over 1.5 to 4 s.
_WINDOW_S, _LEAST_WINDOWS, _MOST_WINDOWS = 0.5, 4, 9
# Even the earliest read of a window can be this late, where samples come in blocks.
_JITTER_S = 0.02


def patience_s(facts: SourceFacts) -> float:
    """How overdue a sample may be before it is stale."""
    return min(max(facts.max_delay_s, _LEAST_PATIENCE_S), _MOST_PATIENCE_S)


@dataclass(slots=True)
class _Interruption:
    since_s: float
    cause: Fault
    # When samples began to come again at their own pace, and how far behind they then were.
    steady_s: float = math.inf
    behind_s: float = math.inf


class Arrivals:
    """`interruption` stands while samples are missing or stale. A `failure` is for good."""

    def __init__(self, facts: SourceFacts, clock_tolerance: float) -> None:
        self._facts, self._tolerance = facts, clock_tolerance
        self._patience_s = patience_s(facts)
        self.count = 0
        self.failure: Fault | None = None
        self._interruption: _Interruption | None = None
        self._origin_s = self._read_s = self._watched_s = math.inf
        self._on_time = (0.0, 0)  # the latest read that was, and the count then
        self._skipped_s = 0.0
        self._windows: deque[tuple[int, float]] = deque(maxlen=_MOST_WINDOWS)
        self._window = (0, math.inf)  # its number, and the earliest origin in it

    @property
    def due_s(self) -> float:
        """When the newest sample would have been read, had nothing held it up."""
        return self._origin_s + self.count / self._facts.rate_hz

    @property
    def interruption(self) -> Fault | None:
        return self._interruption.cause if self._interruption else None

    def watch(self, now_s: float) -> None:
        """Look at the time, whether or not anything has come."""
        away_s, self._watched_s = now_s - self._watched_s, now_s
        if self._interruption is None and now_s - self.due_s >= self._patience_s:
            self._interruption = _Interruption(self.due_s, self._why_overdue(now_s, away_s))
        if (stall := self._interruption) is None:
            return
        end_s = stall.since_s + LONGEST_S + BLOCK_S
        if self._skipped_s and stall.steady_s <= end_s:
            end_s += _STEADY_S + BLOCK_S  # what was lost ended in time, but that has yet to show
        if now_s > end_s and self.failure is None:
            self.failure = self._why_given_up(stall, now_s)

    def admit(self, arrival: Arrival, now_s: float) -> tuple[Samples, Fault | None]:
        """The samples; or as many lost ones, and why they are stale. `now_s` follows the read."""
        self.watch(now_s)
        first, rate_hz = self.count, self._facts.rate_hz
        behind_s = self._count(len(arrival.samples.uv), now_s)
        self._skipped_s += arrival.skipped_s * (arrival.skipped_s > BLOCK_S)
        old = self._too_old(arrival.taken_s)
        if old and not first:
            self.failure = old
        if old:
            self._interruption = self._interruption or _Interruption(now_s, old)
        if (stall := self._interruption) is None:
            self._judge_rate(now_s)
            samples = arrival.samples
            in_step = samples.first_index == first  # until samples are found to have been lost
            return samples if in_step else replace(samples, first_index=first), None
        if not old and self._was_lost(stall, behind_s, now_s):
            behind_s = self._count(round(behind_s * rate_hz), now_s)
        if not old and behind_s < self._patience_s / 2:
            self._interruption = None
        shape = self.count - first, arrival.samples.uv.shape[1]
        lost, contact = np.full(shape, np.nan, np.float32), np.zeros(shape, np.bool_)
        return Samples(first, lost, contact, arrival.samples.button_down), stall.cause

    def _count(self, samples: int, now_s: float) -> float:
        """Returns how far behind the newest of them is."""
        lasted_s = samples / self._facts.rate_hz
        self.count += samples
        origin_s = now_s - self.count / self._facts.rate_hz
        # A slow clock makes every sample a little later than the one before.
        self._origin_s = min(origin_s, self._origin_s + self._tolerance * lasted_s)
        self._read_s = now_s
        if origin_s - self._origin_s < _ON_TIME_S:
            self._on_time, self._skipped_s = (now_s, self.count), 0.0
        return origin_s - self._origin_s

    def _was_lost(self, stall: _Interruption, behind_s: float, now_s: float) -> bool:
        """Whether what is missing will never come. Only time stamps that skip it can say so."""
        if abs(behind_s - stall.behind_s) > BLOCK_S:
            stall.steady_s, stall.behind_s = now_s, behind_s
        return now_s - stall.steady_s >= _STEADY_S and self._skipped_s > behind_s - BLOCK_S > 0

    def _too_old(self, taken_s: float | None) -> Fault | None:
        if taken_s is None or (delay_s := self.due_s - taken_s) <= self._facts.max_delay_s:
            return None
        return Fault(
            "emg_late",
            f"By its own time stamps the EMG is {1000 * delay_s:.0f} ms old when it arrives, and "
            f"emg.max_delay_ms is {1000 * self._facts.max_delay_s:g}.",
        )

    def _why_overdue(self, now_s: float, away_s: float) -> Fault:
        if away_s >= self._patience_s:
            return Fault("emg_silent", "The computer was too busy to read the EMG.")
        if now_s - self._read_s > self._patience_s / 2:
            return Fault("emg_silent", "The EMG has gone silent.")
        return Fault("emg_late", f"The EMG is {1000 * (now_s - self.due_s):.0f} ms behind.")

    def _why_given_up(self, stall: _Interruption, now_s: float) -> Fault:
        silent = now_s - self._read_s > self._patience_s
        if silent or now_s - self.due_s < self._patience_s / 2:
            lasted = f"That lasted for {1000 * (now_s - stall.since_s):.0f} ms."
            return Fault(stall.cause.code, f"{stall.cause.cause} {lasted}")
        if stall.cause.code == "emg_silent":
            behind_ms = 1000 * (now_s - self.due_s)
            return Fault("emg_late", f"After a stall the EMG stays {behind_ms:.0f} ms behind.")
        since_s, count = self._on_time
        return self._wrong_rate((self.count - count) / (self._read_s - since_s))

    def _judge_rate(self, now_s: float) -> None:
        rate_hz = self._facts.rate_hz
        number, origin_s = int(self.count / rate_hz / _WINDOW_S), now_s - self.count / rate_hz
        if number == self._window[0]:
            self._window = number, min(origin_s, self._window[1])
            return
        self._windows.append(self._window)
        self._window = number, origin_s
        if len(self._windows) < _LEAST_WINDOWS:
            return
        # The median is not moved by one step, as a loss makes, and the whole span not by jitter.
        drift = median((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(self._windows))
        (oldest, from_s), (newest, to_s) = self._windows[0], self._windows[-1]
        allowed_s = self._tolerance * _WINDOW_S
        if abs(drift) > allowed_s and abs(to_s - from_s) > (
            allowed_s * (newest - oldest) + _JITTER_S
        ):
            self.failure = self._wrong_rate(rate_hz / (1 + drift / _WINDOW_S))

    def _wrong_rate(self, measured_hz: float) -> Fault:
        return Fault(
            "emg_rate",
            f"About {measured_hz:.0f} samples arrive each second, not {self._facts.rate_hz:.7g}.",
        )
