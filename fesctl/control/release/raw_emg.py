"""What the raw EMG shows of each muscle where there are no pulses in it."""

import math
from collections.abc import Mapping

import numpy as np

from fesctl.config.schema import Config
from fesctl.control.firing import is_dense
from fesctl.control.records import Effort, StepInputs
from fesctl.control.release.aim import Aim, Skip
from fesctl.control.release.evidence import Evidence, Shows, Sight, least_fast_uv
from fesctl.control.release.evoked import Evoked
from fesctl.control.release.gap import Gap
from fesctl.control.release.impulses import Impulses, ZeroCurrent
from fesctl.control.release.timing import CLOCK_TOLERANCE, GUARD_S, check_timing
from fesctl.dsp.period import Signal
from fesctl.dsp.pickup import UsualHum
from fesctl.dsp.plain_rms import PlainRms, Reading
from fesctl.dsp.ring import RingBuffer

# A muscle is left out where it could not be seen.
Sights = Mapping[str, Sight]

# Test impulses have begun this long after arming, even if two replies were slow.
_IMPULSES_BEGIN_S = 0.22
# The quietest stretch is kept, but an old one counts as this much louder each second.
_STRETCH_AGES = 1.5


class RawEmg:
    """It lasts as long as the stream. `sights` is what the newest window shows."""

    def __init__(self, config: Config, ring: RingBuffer, hum: UsualHum) -> None:
        self.sights: Sights = {}
        # Where a short gap ended, for one step after it was found.
        self.gap_end: int | None = None
        self.timing = timing = check_timing(config)
        self.aim = Aim(timing)
        self._rate_hz, mains_hz = config.emg.facts.rate_hz, config.emg.mains_hz
        self._ring, self._hum = ring, hum
        self._plain = PlainRms(self._rate_hz, mains_hz, timing.window_s)
        self._short = PlainRms(self._rate_hz, mains_hz, timing.short_window_s)
        self._evoked = Evoked(config.emg, timing, ring, self._short)
        self._muscles = {
            name: Evidence(
                sensing,
                [config.emg_channels.index(c) for c in sensing.emg_channels],
                high_passed=config.emg.kind.on_network,
            )
            for name, sensing in config.efforts.items()
        }
        self._now = 0
        self._test_impulse = config.stimulator.kind.test_impulse
        period = math.ceil(timing.period_s * (1 + CLOCK_TOLERANCE) * self._rate_hz)
        self._stretch = self._plain.length + period
        self._arming: int | None = None
        self._impulses_from = 0
        # The first sample from which there has been zero current, and no effort either.
        self._zero_from = self._rest_from = 0
        self._at_rest: ZeroCurrent | None = None
        self._at_rest_uv = math.inf

    def reconfigure(self, config: Config) -> None:
        for name, sensing in config.efforts.items():
            self._muscles[name].sensing = sensing

    def advance(self, now: int, inputs: StepInputs, efforts: tuple[Effort, ...]) -> None:
        """Look at the window that ends at sample `now`, whatever has been written beyond it."""
        self._now, self.sights, self.gap_end = now, {}, None
        self._note_arming(inputs)
        if not inputs.silent:
            self._zero_from = self._rest_from = now
            return
        start = now - self._plain.length
        self._zero_from = min(self._zero_from, start)
        earlier = self._at_rest
        if self._arming is not None:
            if start - self._stretch >= max(self._zero_from, self._impulses_from):
                earlier = self._stretch_until(start)
            elif earlier is None and self._stretch_until(now).may_hold_impulses(self._plain):
                self._rest_from = now
                return
        reading = self._read(self._plain, now, earlier)
        self.sights = self._judge([reading], short=False)
        for effort in efforts:
            self._muscles[effort.name].learn(reading, effort.rms_uv, self.timing.period_s)
        self._remember_rest()

    @property
    def sees_short_gaps(self) -> bool:
        """Test impulses that may fall in the window must have been seen at rest since arming."""
        known = self._arming is None or self._at_rest is not None
        return known or self.timing.short_window_between_pulses

    def gap(self) -> Gap:
        """The one that an order for zero current in this step will leave."""
        return Gap(self._ring, self._rate_hz, self.timing, self._now)

    def has_lasted(self, gap: Gap) -> bool:
        """Whether the signal itself says that the newest window is free of pulses."""
        return gap.has_lasted(self.timing.artifact_s + self.timing.window_s, self._now)

    def within(self, gap: Gap, skip: Skip | None) -> Sights | None:
        """What a short gap showed, or None while it may be still to come.

        Wherever there is doubt about its place, every window that may be it must show effort.
        """
        timing = self.timing
        end = gap.end(timing.interval_s, self._now)
        if end is None and self._now - gap.ordered_at < timing.gap_within_s * self._rate_hz:
            return None
        if not self.sees_short_gaps:
            return {}
        if end is None:
            return self._without_calm(gap, skip)
        self.aim.note(skip, gap.skipped(end))
        return self._before(end, gap)

    def _before(self, end: int, gap: Gap, others_uv2: Signal | None = None) -> Sights:
        """In the window before the pulse at `end`. No calm may be among those other windows."""
        timing, guard = self.timing, math.ceil(GUARD_S * self._rate_hz)
        self.gap_end = gap.onset(timing.interval_s, end) - guard
        ends = sorted({self.gap_end - 1, self.gap_end, end - guard})
        earlier = None if timing.short_window_between_pulses else self._at_rest
        readings = [self._read(self._short, end, earlier) for end in ends]
        sights = self._unless_evoked(self._judge(readings, short=True), readings[0], ends[0], gap)
        return sights if others_uv2 is None else self._unless_calm(sights, others_uv2, readings[0])

    def _without_calm(self, gap: Gap, skip: Skip | None) -> Sights:
        """The pulses are too small to be found and to matter, or the gap is rough, or it failed."""
        # A gap that is only just long enough can lie anywhere.
        each_uv2 = self._evoked.each_window_uv2(gap.ordered_at, self._now)
        # What came before the order may itself have had a gap, so the latest periods count too.
        prominent = gap.prominent() | self.gap().prominent()
        sights: dict[str, Sight] = {}
        if not prominent.any():
            self.gap_end = self._now
        elif missing := gap.missing(self._now):
            self.aim.note(skip, missing.count)
            if missing.count >= self.timing.skipped > 0:
                sights |= self._before(missing.next_at, gap, each_uv2)
        unmarked = [n for n, muscle in self._muscles.items() if not prominent[muscle.columns].any()]
        if unmarked:
            every = range(gap.ordered_at, self._now + 1, self._short.length // 4)
            readings = [self._short.read(self._window(self._short, end)) for end in every]
            seen = self._unless_calm(self._judge(readings, short=True), each_uv2, readings[-1])
            sights |= {name: seen[name] for name in unmarked if name in seen}
        return sights

    def _unless_calm(self, sights: Sights, stretches_uv2: Signal, window: Reading) -> Sights:
        muscles = self._muscles
        return {name: muscles[name].calm(stretches_uv2, window) or s for name, s in sights.items()}

    def _unless_evoked(self, sights: Sights, window: Reading, end: int, gap: Gap) -> Sights:
        """Of the short window that ends at `end`."""
        efforts = [name for name, sight in sights.items() if sight.shows is not Shows.REST]
        if not efforts:
            return sights
        evoked, believed = self._evoked, dict(sights)
        unrepeated_uv2 = evoked.unrepeated_uv2(end)
        late_uv2 = all_uv2 = evoked.after_reflexes_uv2(end)[None]
        if not gap.ends_at_a_spike():
            soonest_end = end - round(self.timing.artifact_s * self._rate_hz)
            all_uv2 = np.vstack([late_uv2, evoked.each_window_uv2(soonest_end, end)])
        for name in efforts:
            muscle = self._muscles[name]
            # A few motor units leave most windows calm.
            if calm := muscle.calm(all_uv2 if is_dense(muscle.sensing) else late_uv2, window):
                believed[name] = calm
            elif muscle.repeats(unrepeated_uv2, window):
                del believed[name]
        return believed

    def _note_arming(self, inputs: StepInputs) -> None:
        """`_arming` is None while there can be no test impulses."""
        arming = inputs.arming if inputs.armed and self._test_impulse else None
        if arming != self._arming:
            begin_s = _IMPULSES_BEGIN_S + self.timing.delay_s
            self._impulses_from = self._now + round(begin_s * self._rate_hz)
            self._arming, self._at_rest, self._at_rest_uv = arming, None, math.inf

    def _remember_rest(self) -> None:
        sights = self.sights.values()
        if len(sights) < len(self._muscles) or any(s.shows is not Shows.REST for s in sights):
            self._rest_from = self._now
        elif self._arming is not None:
            # The newest window is left out, since an effort may be beginning unseen at its end.
            end = self._now - self._plain.length
            self._at_rest_uv *= _STRETCH_AGES**self.timing.period_s
            uv = max(sight.uv for sight in sights)
            whole = end - self._stretch >= max(self._rest_from, self._impulses_from)
            if whole and uv < self._at_rest_uv:
                self._at_rest = self._stretch_until(end)
                self._at_rest_uv = uv

    def _stretch_until(self, end: int) -> ZeroCurrent:
        return ZeroCurrent(self._ring.read(end - self._stretch, end), self._rate_hz)

    def _window(self, plain: PlainRms, end: int) -> Signal:
        return self._ring.read(end - plain.length, end)

    def _read(self, plain: PlainRms, end: int, earlier: ZeroCurrent | None) -> Reading:
        """Only a column that might pass for effort is read closely."""
        window = self._window(plain, end)
        reading = plain.read(window)
        least_uv = min(least_fast_uv(muscle.sensing) for muscle in self._muscles.values())
        columns = [c for c, uv2 in enumerate(reading.fast_uv2) if uv2 > least_uv**2]
        found = earlier.impulses(plain, window, np.array(columns)) if earlier and columns else {}
        for column in columns:
            impulses = found.get(column) or Impulses(np.ones(plain.length, np.bool_), [])
            reading.broad_uv2[column], fast_uv2, reading.sure_shares[column] = plain.read_closely(
                window[:, column], impulses.kept, impulses.shapes, self._hum.peak_uv[column]
            )
            reading.fast_uv2[column] = max(fast_uv2 - impulses.allowance_uv2, 0.0)
        return reading

    def _judge(self, readings: list[Reading], *, short: bool) -> Sights:
        sights = {}
        for name, muscle in self._muscles.items():
            seen = [sight for reading in readings if (sight := muscle.judge(reading, short=short))]
            if len(seen) == len(readings):
                sights[name] = Sight(min(s.shows for s in seen), min(s.uv for s in seen))
        return sights
