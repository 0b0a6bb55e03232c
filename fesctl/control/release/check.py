"""When pulses are skipped, and what follows from what the gap shows.

Output is a lease on effort that was seen in the raw EMG while no pulses were being given. Well
before a lease ends, a short check skips too few pulses for the muscle to give way, resumes, and
judges the gap afterwards. If a few of those show no effort, the lease runs out and a long check
holds the pulses until it knows. A relaxed muscle ends the output, whatever the estimator says.
"""

import math
from collections.abc import Callable, Set
from dataclasses import dataclass, replace

from fesctl.config.schema import Config
from fesctl.control.policy import NeedsEffort
from fesctl.control.records import Effort, Notice
from fesctl.control.release.aim import Skip
from fesctl.control.release.asks import Asks
from fesctl.control.release.blame import Blame
from fesctl.control.release.evidence import Shows
from fesctl.control.release.gap import Gap
from fesctl.control.release.lease import Lease
from fesctl.control.release.raw_emg import RawEmg, Sights
from fesctl.control.release.timing import DOUBT_S, PERIODS_BEFORE, check_timing

# A long check that has still seen nothing this long after it could have ends the output, which
# must not resume at full strength.
_PATIENCE_S = 0.35


@dataclass(slots=True)
class _ShortCheck:
    gap: Gap
    began_s: float
    to_skip: int
    skip: Skip | None
    judged_s: float | None = None


@dataclass(slots=True)
class _LongCheck:
    gap: Gap
    began_s: float
    # The muscles that it still waits for, with their estimates when it began.
    awaited_uv: dict[str, float]
    after_short: bool  # short checks could have shown the effort
    silent_s: float = math.inf


class ReleaseCheck:
    def __init__(self, config: Config, needs_effort: Callable[[str], NeedsEffort]) -> None:
        self._timing = timing = check_timing(config)
        self._needs_effort = needs_effort
        self._leases = {name: Lease(s, timing) for name, s in config.efforts.items()}
        self._blames = {name: Blame(name, lease, timing) for name, lease in self._leases.items()}
        self._asks = Asks()
        self._on: Set[str] = frozenset()
        self._short: _ShortCheck | None = None
        self._long: _LongCheck | None = None
        self._pulsed_from_s = math.inf
        self._found_no_gap = False  # in any try since a check fell due
        self._confirmed_uv: dict[str, float] = {}

    @property
    def skipping(self) -> bool:
        return self._long is not None or bool(self._short and self._short.to_skip)

    @property
    def has_output(self) -> bool:
        return bool(self._on)

    @property
    def skip(self) -> Skip | None:
        """While a short check skips pulses of a stimulator that keeps the rhythm."""
        return self._short.skip if self._short and self._short.to_skip else None

    def reconfigure(self, config: Config) -> None:
        for name, sensing in config.efforts.items():
            self._leases[name].sensing = sensing

    def advance(self, efforts: tuple[Effort, ...], raw: RawEmg, now_s: float) -> list[Notice]:
        sights = self._believed(raw, now_s)
        for effort in efforts:
            lease, blame = self._leases[effort.name], self._blames[effort.name]
            lease.note_estimate(effort.rms_uv, now_s)
            if not lease.wanted:
                self._asks.renew(effort.name)
            blame.note_estimate(effort.rms_uv)
            lease.look(sights.get(effort.name), now_s)
            if lease.is_fresh(now_s):
                blame.note_effort()
        if self._long:
            return self._conclude_long(self._long, now_s)
        said = self._follow_short(self._short, raw, now_s) if self._short else []
        self._begin_if_due(efforts, raw, now_s)
        for name, blame in self._blames.items():
            said += blame.while_blocked(not (self._on or self._backed(name, now_s)), now_s)
        return said

    def blocked(self, now_s: float) -> set[str]:
        """The efforts that may have no output now."""
        blocked = {name for name in self._leases if not self._backed(name, now_s)}
        short = self._short
        if short and short.skip and now_s < short.began_s + short.skip.until_s:
            # The gap would swallow the first steps of a rise, and the first pulse be a strong one.
            blocked |= self._leases.keys() - self._on
        return blocked

    def bridged(self, efforts: tuple[Effort, ...]) -> tuple[Effort, ...]:
        """For the step that ends a long check, whose gap can make an estimator read low."""
        seen_uv, self._confirmed_uv = self._confirmed_uv, {}
        if not seen_uv:
            return efforts
        return tuple(replace(e, rms_uv=max(e.rms_uv, seen_uv.get(e.name, 0))) for e in efforts)

    def note_output(self, on: Set[str], now_s: float) -> None:
        self._on = on
        self._pulsed_from_s = min(self._pulsed_from_s, now_s) if on else math.inf

    def _backed(self, name: str, now_s: float) -> bool:
        needs, lease = self._needs_effort(name), self._leases[name]
        if needs is NeedsEffort.TO_START:
            return lease.is_fresh(now_s)
        # The next step may come a period later, and its order for zero be held.
        next_s = now_s + self._timing.period_s + self._timing.hold_s
        return needs is NeedsEffort.NEVER or lease.covers(next_s)

    def _believed(self, raw: RawEmg, now_s: float) -> Sights:
        """In a long check, the stimulator's word is doubted while pulses are still to be seen."""
        if not (self._long and raw.sights):
            return raw.sights
        self._long.silent_s = min(self._long.silent_s, now_s)
        doubted = now_s - self._long.silent_s < DOUBT_S - self._timing.delay_s
        return {} if doubted and not raw.has_lasted(self._long.gap) else raw.sights

    def _begin_if_due(self, efforts: tuple[Effort, ...], raw: RawEmg, now_s: float) -> None:
        timing = self._timing
        held = [e for e in efforts if self._is_held(e.name)]
        if not all(self._backed(effort.name, now_s) for effort in held):
            self._begin_long(held, raw, now_s)
            return
        if self._short or not self._on:
            return
        leases = self._leases
        due = [e for e in held if not leases[e.name].covers(now_s + timing.tries_s)]
        asking = [e for e in efforts if self._waits_to_start(e, now_s)]
        self._found_no_gap &= bool(due)
        for effort in due:
            self._blames[effort.name].note_check_due()
        if not raw.sees_short_gaps:
            self._ask_without_short(held, asking, raw, now_s)
            return
        # A gap that ran into the long check would only make that longer.
        if not (due or asking) or not self._all_covered(held, now_s + timing.verdict_s):
            return
        if now_s - self._pulsed_from_s < timing.fill_s:
            return
        # The commands' varying delay can leave a gap a pulse short.
        last_try = not self._all_covered(held, now_s + timing.try_every_s + timing.verdict_s)
        to_skip = timing.skipped + (last_try and self._found_no_gap)
        self._short = _ShortCheck(raw.gap(), now_s, to_skip, raw.aim.skip(to_skip))
        self._asks.spend([effort.name for effort in asking], now_s)

    def _all_covered(self, efforts: list[Effort], time_s: float) -> bool:
        return all(self._leases[effort.name].covers(time_s) for effort in efforts)

    def _begin_long(self, awaited: list[Effort], raw: RawEmg, now_s: float) -> None:
        for effort in awaited:
            self._blames[effort.name].note_long_check()
        awaited_uv = {effort.name: effort.rms_uv for effort in awaited}
        self._short, self._pulsed_from_s = None, math.inf
        self._long = _LongCheck(raw.gap(), now_s, awaited_uv, raw.sees_short_gaps)

    def _ask_without_short(
        self, held: list[Effort], asking: list[Effort], raw: RawEmg, now_s: float
    ) -> None:
        """A muscle that waits to start gets one long check, unless it has asked in vain before."""
        asking = [effort for effort in asking if not self._blames[effort.name].suspected]
        for effort in asking:
            self._asks.end(effort.name)
        if asking:
            self._begin_long(held + asking, raw, now_s)

    def _is_held(self, name: str) -> bool:
        """Whether its output is meant to go on, and needs a lease for that."""
        meant = name in self._on and self._leases[name].wanted and not self._blames[name].named
        return meant and self._needs_effort(name) is NeedsEffort.THROUGHOUT

    def _waits_to_start(self, effort: Effort, now_s: float) -> bool:
        name = effort.name
        if name in self._on or effort.rms_uv <= effort.threshold_uv or self._backed(name, now_s):
            return False
        return self._asks.allow(name, now_s) and not self._blames[name].asks_in_vain

    def _follow_short(self, check: _ShortCheck, raw: RawEmg, now_s: float) -> list[Notice]:
        check.to_skip = max(check.to_skip - 1, 0)
        if check.judged_s is None and (sights := raw.within(check.gap, check.skip)) is not None:
            check.judged_s = now_s
            self._found_no_gap |= not sights
            return self._judge_short(sights, check.began_s, now_s)
        if check.judged_s is not None:
            # The next gap is found by the pulses before it, and late samples must hold them too.
            filled_s = check.judged_s + PERIODS_BEFORE * self._timing.period_s
            if now_s >= max(check.began_s + self._timing.try_every_s, filled_s) - 1e-9:
                self._short = None
        return []

    def _judge_short(self, sights: Sights, began_s: float, now_s: float) -> list[Notice]:
        said = []
        for name, sight in sights.items():
            lease, blame = self._leases[name], self._blames[name]
            lease.look_back(sight, began_s, now_s)
            if lease.is_fresh(now_s):
                self._asks.end(name)
                blame.clear()
            elif sight.shows is Shows.REST and self._is_plainly_fooled(name):
                # A long check would tell nothing new.
                lease.end()
                self._asks.end(name)
                said += blame.name_once()
        return said

    def _is_plainly_fooled(self, name: str) -> bool:
        blame = self._blames[name]
        if name not in self._on:
            return blame.is_plain_while_off()
        return self._is_held(name) and blame.is_plain_while_on(alone=len(self._on) == 1)

    def _conclude_long(self, check: _LongCheck, now_s: float) -> list[Notice]:
        said = []
        for name, estimate_uv in list(check.awaited_uv.items()):
            lease, blame = self._leases[name], self._blames[name]
            patience_s = self._timing.pulse_free_s + lease.relaxed_after_s + _PATIENCE_S
            if lease.is_fresh(now_s) and lease.covers(check.began_s + self._timing.lease_s):
                self._confirmed_uv[name] = min(estimate_uv, lease.seen_uv)
                blame.clear()
            elif name not in self._on and lease.shows_rest:
                blame.suspected = True  # it only asked to start, and must not keep the others off
            elif lease.relaxed:
                said += blame.after_long_rest(after_short=check.after_short)
            elif now_s - check.began_s >= patience_s:
                lease.end()
                said += blame.after_nothing_seen()
            else:
                continue
            del check.awaited_uv[name]
        if not check.awaited_uv:
            self._long = None
        return said
