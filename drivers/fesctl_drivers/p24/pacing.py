"""The rhythm that the host keeps for a stimulator that is sent each pulse."""

import math

from fesctl_drivers.source import BLOCK_S
from fesctl_drivers.values import Pulse

# Orders come once a period on average, but amplifiers deliver blocks of up to 30 ms. An order
# may be this much later than usual before a pulse is left out.
ORDER_JITTER_S = BLOCK_S
# A pulse up to this late leaves the later pulse times alone, so that the mean frequency is exact.
# A later one moves them, since the next interval would otherwise be short.
ON_TIME_S = 0.001
# A pulse later than this share of a period is left out.
LATEST_SHARE = 0.25
# The rhythm outlasts the gaps within a contraction. After a longer pause a new one is started,
# which answers sooner.
_RHYTHM_KEPT_S = 0.7


class Pacer:
    """Decides at each pulse time whether pulses are sent, and which. It reads no clock.

    Every period uses up one order, so there are never more pulses than orders. An order that comes
    early is counted towards the next period, but the dose is always the newest order's.
    """

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self._pulse_time_s = math.inf
        self._most_orders = 1 + math.ceil(ORDER_JITTER_S / period_s)
        self._pulses: tuple[Pulse, ...] = ()
        self._orders = self._pauses = 0
        self._new_order = self._vouched_for = False
        self._ordered_s = self._last_wanted_s = -math.inf

    @property
    def wanted(self) -> bool:
        """The next period may have pulses."""
        return bool(self._pulses and self._orders)

    @property
    def due_s(self) -> float:
        """When `take` next needs calling."""
        return -math.inf if self._new_order else self._pulse_time_s

    def order(self, pulses: tuple[Pulse, ...]) -> None:
        """It is dated by the next call of `take`."""
        self._pulses = tuple(pulse for pulse in pulses if pulse.current_ma)
        self._new_order = self._vouched_for = True
        if self._pulse_time_s == math.inf:
            self._orders, self._pauses = 1, 0
            return
        self._orders = min(self._orders + 1, self._most_orders)
        if not self._pulses:
            # A pause must cost its pulse even if the next order overtakes it before it is due.
            self._pauses = min(self._pauses + 1, self._most_orders)

    def vouch(self) -> None:
        """Whoever gives the orders is still healthy. Each pulse needs that said since the last."""
        self._vouched_for = True

    def take(self, now_s: float) -> tuple[Pulse, ...]:
        """The pulses to send now. Those that the caller cannot send are lost, never kept."""
        if self._new_order:
            self._date_order(now_s)
        if now_s < self._pulse_time_s:
            return ()
        late_s = now_s - self._pulse_time_s
        if now_s - self._ordered_s > self.period_s + ORDER_JITTER_S:
            self._orders = 0
        in_time = late_s <= LATEST_SHARE * self.period_s
        fires = self.wanted and self._vouched_for and in_time and not self._pauses
        self._orders, self._pauses = max(self._orders - 1, 0), max(self._pauses - 1, 0)
        if fires and late_s > ON_TIME_S:
            self._pulse_time_s = now_s + self.period_s
        else:
            self._pulse_time_s += (late_s // self.period_s + 1) * self.period_s
        if not fires:
            if now_s - self._last_wanted_s > _RHYTHM_KEPT_S + self.period_s:
                self._pulse_time_s = math.inf
            return ()
        self._vouched_for = False
        return self._pulses

    def _date_order(self, now_s: float) -> None:
        self._new_order, self._ordered_s = False, now_s
        if self._pulses:
            self._last_wanted_s = now_s
            if self._pulse_time_s == math.inf:
                # Midway between two orders, the pulse is as safe as can be from their jitter.
                self._pulse_time_s = now_s + min(self.period_s / 2, ORDER_JITTER_S)
