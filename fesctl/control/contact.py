"""A loose electrode that the amplifier does not flag, found by what it picks up.

Pulses hide most of that, so it takes two steps. A quick sign of it raises a doubt, and output is
held. The signal without pulses then either clears the doubt or shows a fault. While there is no
output a doubt only puts off a start, so far less is enough for one then.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from fesctl.config.schema import Config
from fesctl.control.contact_signs import QUICK_S, ContactSigns
from fesctl.control.contact_verdict import LEAST_NOISE_UV, ContactJudge, Levels, SoundContact
from fesctl.control.faults import Fault
from fesctl.control.records import StepInputs
from fesctl.dsp.estimators.protocol import Mask
from fesctl.dsp.mains_line import ContinuedHum, Line, find_line
from fesctl.dsp.period import Signal
from fesctl.dsp.pickup import MainsFit, Split, UsualHum, any_has_grown, has_grown, rms
from fesctl.dsp.ring import RingBuffer

# A verdict needs a window of the first time. While hum stays up but a knock or loud noise hides
# its line, there is another after each second time, until the third.
_VERDICT_S, _VERDICT_EVERY_S, _LONGEST_VERDICT_S = 0.2, 0.08, 1.6
# If no window is sound, the verdict comes this long after the doubt. The pulses have ended by then.
_UNSOUND_S = 0.5
# In a quick window, the EMG of most muscles seldom has this share of its power at the mains
# frequency. In a longer one it has less, while hum keeps its share. Rougher noise has less too,
# and slower EMG more, within these bounds.
_WARY_SHARE, _ROUGHNESSES = 0.5, (0.85, 2.0)
# A signal has just begun if the older half of a window has under this share of the newer's steps.
_JUST_BEGUN = 0.55
# Hum from this peak up can cancel so much of a loose electrode's that the sum hardly grows. So it
# is continued from a calm stretch of the first time, which ends the second time before a start.
_HIDING_HUM_UV, _CALM_S, _BEFORE_START_S = 45.0, 0.3, 0.12
# It must also fit the stretch before that one, and leave under this share. A second line near it,
# as test impulses make, puts its frequency out, and the drift in phase would pass for new hum.
_LEFT_EARLIER = 0.25
# While armed, the usual hum follows changes that are slower than this.
_HUM_FOLLOWED_S = 2.0
# While disarmed, the usual levels are the median of so many windows. By the time that a loose
# electrode has raised that, it has filled one of them, and so keeps the daemon from arming.
_RESTING_WINDOWS = 3
# A refusal to arm costs little, so a line that stands this far above its neighbours is enough.
_LINE_TO_REFUSE = 2.5
# An order's first pulse and its M-wave take up little of a quick window for this long after it,
# and also at the next step, which comes within this many periods.
_FIRST_PULSE_S, _NEXT_STEP = 0.055, 1.5

_IF_SOUND = (
    "If every electrode is firmly on, `fesctl reload` or a new calibration accepts this level."
)


class Output(Enum):
    OFF = auto()
    ASKED_FOR = auto()  # it is off, but an estimate is over its threshold
    ON = auto()  # even if a release check is holding it back


@dataclass(slots=True)
class _Doubt:
    raised_at: int
    clean_from: int
    # No more than a likeness has raised it, so it ends as soon as that does.
    slight: bool
    judged_at: int = 0


class ContactWatch:
    """It reads the ring that the release check fills.

    While disarmed nothing is doubted, and `fault` says that the contact is worse than it was at
    the last arming.
    """

    def __init__(
        self, config: Config, ring: RingBuffer, hum: UsualHum, sound: SoundContact
    ) -> None:
        self.fault: Fault | None = None
        self._ring, self._hum, self._sound = ring, hum, sound
        self._rate_hz = rate_hz = config.emg.facts.rate_hz
        self._mains_hz = config.emg.mains_hz
        self._judge = ContactJudge(config)
        self._signs = ContactSigns(config, ring, self._judge)
        columns = len(config.emg_channels)
        self._verdict = MainsFit(rate_hz, config.emg.mains_hz, _VERDICT_S, columns)
        period_s = config.stimulator.period_ms / 1000
        self._first_pulse = max(_FIRST_PULSE_S, _NEXT_STEP * period_s) * rate_hz
        self._quick = round(QUICK_S * rate_hz)
        pairs = len(self._judge.pairs)
        self._usual = Levels(hum.peak_uv, np.zeros(2 * pairs), np.zeros(pairs))
        self._resting: deque[tuple[Signal, ...]] = deque(maxlen=_RESTING_WINDOWS)
        self._doubt: _Doubt | None = None
        self._continued: ContinuedHum | None = None
        self._armed, self._output = False, Output.OFF
        self._now = self._silent_from = self._silent_until = self._resting_from = 0

    @property
    def doubtful(self) -> bool:
        return self._doubt is not None

    def advance(self, now: int, inputs: StepInputs, gap_end: int | None, output: Output) -> None:
        """`gap_end` is where a short release check has lately found its gap to end."""
        elapsed_s, self._now = (now - self._now) / self._rate_hz, now
        self._output = output
        if inputs.silent:
            self._silent_until = now
        else:
            self._silent_from = now
        if inputs.armed or not inputs.silent:
            self._resting_from = now
        if inputs.armed != self._armed:
            self._note_arming(armed=inputs.armed)
        if not inputs.armed:
            if now - self._resting_from >= self._verdict.length:
                self._watch_disarmed()
        elif self._doubt is None:
            self._look(gap_end, elapsed_s, silent=inputs.silent)
        elif self.fault is None:
            self._settle(self._doubt, silent=inputs.silent)

    def _note_arming(self, *, armed: bool) -> None:
        self._armed, self._doubt, self._continued = armed, None, None
        self._signs.forget_harmless()
        if armed:
            self.fault = None
            self._resting.clear()
        if armed or self._sound.levels:
            self._sound.levels = replace(self._usual, hum_uv=self._usual.hum_uv.copy())

    def _watch_disarmed(self) -> None:
        self._resting_from = self._now
        split = self._verdict.split(self._ring, self._now)
        mirrored_uv = self._judge.mirrored_by_hum_uv(split)
        window = self._ring.read(self._now - self._verdict.length, self._now)
        self._resting.append((split.hum_uv.copy(), self._judge.cancelled_uv(window), mirrored_uv))
        hums, cancels, mirrors = (np.sort(uv, axis=0) for uv in zip(*self._resting, strict=True))
        median = len(self._resting) // 2
        self._hum.follow(hums[median], 1)
        # The most that was mirrored, since any effort hides it.
        self._usual, self.fault = Levels(self._hum.peak_uv, cancels[median], mirrors[-1]), None
        if (sound := self._sound.levels) is None:
            return
        if any_has_grown(split.hum_uv, sound.hum_uv):
            line = self._line(self._verdict.length)
            self.fault = self._judge.hum_fault(line, sound, _LINE_TO_REFUSE)
        if self.fault is None and split.rest_uv.max() > LEAST_NOISE_UV:
            self.fault = self._judge.noise_fault(split.rest, sound)
        if self.fault:
            cause = f"An EMG electrode seems to be loose. {self.fault.cause} {_IF_SOUND}"
            self.fault = replace(self.fault, cause=cause)

    def _look(self, gap_end: int | None, elapsed_s: float, *, silent: bool) -> None:
        now, signs, usual = self._now, self._signs, self._usual
        clean = now - self._silent_until <= self._first_pulse
        idle = self._output is not Output.ON
        if idle:
            signs.note_idle()
        if (end := now if clean else gap_end) is not None:
            quick = signs.quick(end)
            if signs.without_pulses(quick, usual, silent=silent):
                self._raise_doubt(slight=False)
            elif silent and idle and self._is_like_pickup(quick):
                self._raise_doubt(slight=True)
            elif not idle and (silent or not clean) and signs.across_gaps(end, usual):
                self._raise_doubt(slight=False)
            elif silent:
                self._hum.follow(quick.hum_uv, elapsed_s / _HUM_FOLLOWED_S)
        if not (silent or self._doubt) and signs.under_pulses(now, self._silent_until, usual):
            self._raise_doubt(slight=False)

    def _raise_doubt(self, *, slight: bool) -> None:
        self._doubt = _Doubt(self._now, self._now, slight)

    def _is_like_pickup(self, quick: Split) -> bool:
        usual, hum_uv, share = self._usual, quick.hum_uv, quick.hum_share
        if self._output is Output.ASKED_FOR:
            self._continue_hum()
            if self._may_hide_hum(quick, self._quick):
                return True
            if self._continued:
                hum_uv, share, _ = self._line(self._quick)
                # No later sign shows hum that cancels, so a half filled window must be enough.
                share = 2 * share
        return any_has_grown(hum_uv, usual.hum_uv) and bool(
            self._is_like_hum(hum_uv, share, self._quick, quick).any()
        )

    def _may_hide_hum(self, quick: Split, samples: int) -> bool:
        """Hum can have a small share of broad noise, and takes a full window to show at all."""
        if max(quick.rest_uv.tolist()) < LEAST_NOISE_UV:
            return False
        broad = self._judge.is_broad(quick.rest) & (quick.rest_uv > LEAST_NOISE_UV)
        if not broad.any():
            return False
        older_uv, newer_uv = map(rms, np.array_split(np.diff(quick.rest, axis=0), 2))
        hum_uv = np.maximum(self._line(self._quick).peak_uv, self._line(samples).peak_uv)
        open_question = (older_uv < _JUST_BEGUN * newer_uv) | has_grown(hum_uv, self._usual.hum_uv)
        return bool((broad & open_question).any())

    def _is_like_hum(self, hum_uv: Signal, share: Signal, samples: int, quick: Split) -> Mask:
        """`hum_uv` and `share` are those of so many samples."""
        roughness = self._judge.roughness(quick).clip(*_ROUGHNESSES)
        least_share = _WARY_SHARE * math.sqrt(self._quick / samples) / roughness**1.5
        like_hum = has_grown(hum_uv, self._usual.hum_uv) & (share > least_share)
        if samples > self._quick or self._output is Output.OFF:
            # A start is judged as it comes, on a window that may be half empty.
            like_hum &= ~self._judge.is_spiky(quick.rest)
        return like_hum & ~self._judge.is_like_muscle(quick.rest)

    def _settle(self, doubt: _Doubt, *, silent: bool) -> None:
        now, verdict = self._now, self._verdict.length
        if not silent:
            doubt.clean_from = now
            if now - doubt.raised_at >= _UNSOUND_S * self._rate_hz:
                # Hum that reaches the end of the amplifier's range leaves no window sound.
                self.fault = self._find_fault(verdict)
            return
        clean = now - doubt.clean_from
        if clean >= verdict and now - doubt.judged_at >= _VERDICT_EVERY_S * self._rate_hz:
            doubt.judged_at, self.fault = now, self._find_fault(clean)
        if self.fault is None and not self._stays(doubt, clean):
            self._doubt = None
            self._signs.note_harmless()

    def _stays(self, doubt: _Doubt, clean: int) -> bool:
        """Whether a doubt has still a ground, after so many samples without pulses."""
        if clean >= _LONGEST_VERDICT_S * self._rate_hz:
            return False
        quick, usual, judge = self._signs.quick(self._now), self._usual, self._judge
        if clean < 2 * self._verdict.length and judge.mirrored_uv(quick.rest, usual).any():
            return True
        if self._may_hide_hum(quick, clean + self._quick):
            return True
        if not doubt.slight and self._signs.without_pulses(quick, usual, silent=True):
            return True
        # The window that raised the doubt counts too, if it was free of pulses.
        line = self._line(clean + self._quick)
        if doubt.slight:
            humming = self._is_like_hum(line.peak_uv, line.share, clean + self._quick, quick)
        else:
            humming = has_grown(line.peak_uv + line.chance_uv, usual.hum_uv)
        # Noise hides less of the newest hum than its own RMS.
        newest_uv = self._line(self._quick).peak_uv
        lasting = has_grown(newest_uv, usual.hum_uv) | (newest_uv + quick.rest_uv > line.peak_uv)
        return bool((humming & lasting).any())

    def _find_fault(self, samples: int) -> Fault | None:
        """The newest samples alone may be past a knock, and all of them show a fainter line."""
        for length in sorted({self._verdict.length, samples}):
            if fault := self._judge.hum_fault(self._line(length), self._usual):
                return fault
        return self._judge.noise_fault(self._verdict.split(self._ring, self._now).rest, self._usual)

    def _continue_hum(self) -> None:
        """From just before a start, unless the hum is too small to hide any other."""
        now, known = self._now, self._continued
        end = now - round(_BEFORE_START_S * self._rate_hz)
        calm = round(_CALM_S * self._rate_hz)
        if known and now + self._verdict.length < known.lasts_until:
            return
        self._continued, start = None, end - calm
        if start - calm < self._silent_from or self._usual.hum_uv.max() <= _HIDING_HUM_UV:
            return
        mains = self._rate_hz, self._mains_hz
        known = ContinuedHum(self._ring.read(start, end), end, *mains)
        left = find_line(known.taken_from(self._ring.read(start - calm, start), start), *mains)
        fits = (left.peak_uv < _LEFT_EARLIER * known.peak_uv)[known.peak_uv > 0]
        if fits.size and fits.all():
            self._continued = known

    def _line(self, samples: int) -> Line:
        """In the newest samples. Where the earlier hum is known, a change counts as growth."""
        now, known = self._now, self._continued
        window = self._ring.read(now - samples, now)
        if known is None or now > known.lasts_until:
            return find_line(window, self._rate_hz, self._mains_hz)
        line = find_line(known.taken_from(window, now), self._rate_hz, self._mains_hz)
        return line._replace(peak_uv=line.peak_uv + known.peak_uv)
