"""One unbroken stream of samples: its controller, its health and how long it has been at rest."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from fesctl.config.schema import Config
from fesctl.control.contact_verdict import SoundContact
from fesctl.control.controller import Controller
from fesctl.control.faults import Fault
from fesctl.control.health import SignalHealth
from fesctl.control.machine import SafetyMachine
from fesctl.control.orders import Interrupted
from fesctl.control.records import Effort, Step
from fesctl.control.release.timing import check_timing
from fesctl.daemon.arrivals import patience_s
from fesctl.daemon.messages import Block
from fesctl_drivers.source import BLOCK_S
from fesctl_drivers.values import Samples

# The reader notices late samples this much sooner, unless it or the control thread has stalled.
_BEHIND_THE_READER_S = 0.05
# A new signal path's filters and envelopes are still filling for this long.
_SETTLE_S = 0.4
# An effort that wavers about its threshold must not pass for rest between two of its peaks.
_RELAXED_S = 0.25
# The longest period that the tracker cuts is within these.
_NO_RESULT_PERIODS, _NO_RESULT_S = 3, 0.05


class Stream:
    """Its samples count from 0, and the first of them is the board's `board_index`."""

    def __init__(self, config: Config, now_s: float, board_index: int, sound: SoundContact) -> None:
        self.controller = Controller(config, sound)
        self._origin = board_index
        self._rate_hz = config.emg.sample_rate_hz
        self._period_s = 1 / config.stimulator.frequency_hz
        self._patience_s = patience_s(config.emg.facts) + _BEHIND_THE_READER_S
        self.health = SignalHealth(
            self._rate_hz, config.emg_channels, config.emg.facts.full_scale_uv
        )
        self._pulse_free_s = check_timing(config).pulse_free_s
        self._written = 0
        self._pulses_s: deque[float] = deque()
        # A step may take several tries, and replays exactly only if each is told the same.
        self._sent_at: int | None = None
        self._step_begun = False
        self._read_s = self._due_s = self._stepped_s = now_s
        self.reader_interruption: Fault | None = None
        self.step: Step | None = None
        self._tense_at = 0
        self._tense: Effort | None = None  # the latest that was over its threshold

    @property
    def board_index(self) -> int:
        """Of the next sample."""
        return self._origin + self._written

    @property
    def board_index_needed(self) -> int:
        return self._origin + self.controller.needed

    def write(self, block: Block) -> Samples:
        samples = (
            replace(block.samples, first_index=self._written) if self._origin else block.samples
        )
        self.health.observe(samples, block.due_s, stale=block.stale)
        if block.spliced:
            self.health.doubt()
        self._written += len(samples.uv)
        self._read_s, self._due_s = block.read_s, block.due_s
        self.controller.write(samples.uv)
        return samples

    def note_pulse(self, sent_s: float) -> None:
        self._pulses_s.append(sent_s)

    def next_step(self, machine: SafetyMachine, last_pulse_s: float) -> Step | None:
        if self._written < (needed := self.controller.needed):
            return None
        pulse_free_s = self.sampled_s(needed) - last_pulse_s
        silent = pulse_free_s >= self._pulse_free_s and not self.health.doubtful
        if not self._step_begun:
            self._sent_at = self._index_at(self._pulses_s.popleft()) if self._pulses_s else None
        inputs = machine.step_inputs(silent, self._read_s, self._sent_at)
        step = self.controller.step(inputs, machine.arming)
        self._step_begun = step is None
        return step

    def note_step(self, step: Step) -> None:
        """Once its command has gone."""
        self.step, self._stepped_s = step, self._due_s
        self._note_tension(step.efforts, step.known_at)

    def reconfigure(self, config: Config) -> None:
        self.controller.reconfigure(config)
        if step := self.step:  # an arming may come before the first step under the new thresholds
            sensing = config.efforts
            efforts = [replace(e, threshold_uv=sensing[e.name].threshold_uv) for e in step.efforts]
            self._note_tension(efforts, step.known_at)

    def sampled_s(self, index: int) -> float:
        """When that many samples would have been read, had nothing held them up."""
        return self._due_s - (self._written - index) / self._rate_hz

    def is_late(self, step: Step, now_s: float) -> bool:
        """Whether the next period was already over when this one's command went out."""
        return now_s - self.sampled_s(step.known_at) >= self._period_s

    def interruption(self, now_s: float) -> Interrupted | None:
        """Why the samples cannot be acted on for the moment."""
        # The reader and the count of losses each know when theirs has lasted too long.
        if cause := self.reader_interruption or self.health.losses.interruption:
            return Interrupted(cause, now_s)
        if now_s - self._due_s > self._patience_s:
            return Interrupted(Fault("emg_silent", "No EMG is being read."), self._due_s + BLOCK_S)
        return None

    def problem(self) -> Fault | None:
        if self._due_s - self._stepped_s > _NO_RESULT_PERIODS * self._period_s + _NO_RESULT_S:
            return Fault("internal_error", "Samples arrive, but the signal path gives no result.")
        return self.health.problem() or self.controller.contact_fault

    def not_at_rest(self, now_s: float) -> str | None:
        """Why arming now could start with a jolt."""
        if interruption := self.interruption(now_s):
            return interruption.fault.cause
        known_at = self.step.known_at if self.step else 0
        if known_at < _SETTLE_S * self._rate_hz or self.health.doubtful:
            return "The EMG is still settling; try again in a moment."
        if (tense := self._tense) and known_at - self._tense_at < _RELAXED_S * self._rate_hz:
            return (
                f"{tense.name} is not relaxed: it reads {tense.rms_uv:.0f} uV against a threshold "
                f"of {tense.threshold_uv:g} uV. If the wearer is at rest, the signal is noisy or "
                "threshold_uv is too low."
            )
        return None

    def _note_tension(self, efforts: Iterable[Effort], known_at: int) -> None:
        for effort in efforts:
            if effort.rms_uv > effort.threshold_uv:
                self._tense, self._tense_at = effort, known_at

    def _index_at(self, time_s: float) -> int:
        return self._written + round((time_s - self._due_s) * self._rate_hz)
