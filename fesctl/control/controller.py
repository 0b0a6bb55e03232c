"""One step of the loop: samples in, gated pulses out.

Its only clock is the sample count, so the same samples, inputs and configurations always give
the same decisions, in the daemon, in a simulation and in a replay.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from fesctl.config.schema import Config
from fesctl.control.arming import Arming, Sensed
from fesctl.control.contact import ContactWatch, Output
from fesctl.control.contact_verdict import SoundContact
from fesctl.control.faults import Fault
from fesctl.control.gate import Gate, LimitExceeded
from fesctl.control.movement_policy import ForearmSenses
from fesctl.control.muscles import MuscleSenses
from fesctl.control.policy import Senses
from fesctl.control.records import Effort, Step, StepInputs
from fesctl.control.release.raw_emg import RawEmg
from fesctl.dsp.path import SignalPath
from fesctl.dsp.period import PathSettings, Source
from fesctl.dsp.pickup import UsualHum
from fesctl_drivers.values import Pulse

# What the signal path's own buffer holds, and the longest release check.
_HISTORY_S = 5.0


def path_settings(config: Config, sources: tuple[Source, ...]) -> PathSettings:
    return PathSettings(
        rate_hz=config.emg.sample_rate_hz,
        columns=len(config.emg_channels),
        stim_hz=1 / (config.stimulator.period_ms / 1000),
        mains_hz=config.emg.mains_hz,
        sources=sources,
        slots_ms=tuple(
            config.stimulator.kind.slot_ms * slot for slot in range(len(config.outputs))
        ),
        full_scale_uv=config.emg.facts.full_scale_uv,
        pulse_lag_s=config.emg.facts.max_delay_s + config.stimulator.kind.command_delay_s,
    )


def _output(efforts: tuple[Effort, ...], arming: Arming | None) -> Output:
    if arming and arming.has_output:
        return Output.ON
    return Output.ASKED_FOR if any(e.rms_uv > e.threshold_uv for e in efforts) else Output.OFF


class Controller:
    """Lasts as long as the stream, and holds nothing that could make a pulse: that is `Arming`."""

    def __init__(self, config: Config, sound: SoundContact | None = None) -> None:
        self._senses: Senses = ForearmSenses(config) if config.movements else MuscleSenses(config)
        self._rate_hz = config.emg.sample_rate_hz
        self._period_s = config.stimulator.period_ms / 1000
        self._path = SignalPath(path_settings(config, self._senses.sources), _HISTORY_S)
        hum = UsualHum(len(config.emg_channels))
        self._raw = RawEmg(config, self._path.ring, hum)
        self._contact = ContactWatch(config, self._path.ring, hum, sound or SoundContact())
        self._gate = Gate(config)
        self._last_step_s = 0.0
        self._unnoted: tuple[Pulse, ...] | None = None  # the last step's, until `prepare`
        self._backlog: deque[NDArray[np.float32]] = deque()
        self._note_pulse(None)

    @property
    def needed(self) -> int:
        """No step can be taken before this many samples have been written in all."""
        return self._path.needed

    @property
    def contact_fault(self) -> Fault | None:
        return self._contact.fault

    def write(self, uv: NDArray[np.float32]) -> None:
        """Any number of samples. Call `step` until it gives None before writing more."""
        piece = int(self._rate_hz / 2)  # the ring buffer is sized for a live stream, not a backlog
        if len(uv) > piece:
            uv, *later = np.split(uv, range(piece, len(uv), piece))
            self._backlog += later
        self._path.write(uv)

    def reconfigure(self, config: Config) -> None:
        sources = self._senses.sources
        self._senses.reconfigure(config)
        if self._senses.sources != sources:
            self._path.retune(self._senses.sources)
        self._raw.reconfigure(config)
        self._gate = Gate(config)

    def step(
        self, inputs: StepInputs, arming: Arming | None, delivered: tuple[Pulse, ...] | None = None
    ) -> Step | None:
        """The next period's decision, or None until more samples are written.

        A replay under other settings passes what was really `delivered` into these samples.
        """
        self.prepare()
        if inputs.sent_at != self._sent_at:
            self._note_pulse(inputs.sent_at)
        while (period := self._path.next_period()) is None:
            if not self._backlog:
                return None
            self._path.write(self._backlog.popleft())
        efforts = self._senses.sense(period)
        for effort in efforts:
            if not math.isfinite(effort.rms_uv):
                raise LimitExceeded(f"an estimate is not finite in {efforts}")
        sensed = self._sensed(efforts, inputs, period.known_at, arming)
        requests, notices = arming.decide(sensed, inputs) if arming else ([], [])
        pulses = self._gate.admit(requests, armed=inputs.armed)
        self._unnoted = pulses if delivered is None else delivered
        checking = arming is not None and arming.checking_release
        return Step(
            period.known_at, period.pulse_at, inputs, efforts, pulses, checking, tuple(notices)
        )

    def prepare(self) -> None:
        """The part of the next step that needs no new sample. It may be done ahead of it."""
        if self._unnoted is not None:
            sent, self._unnoted = self._unnoted, None
            self._path.note_command(tuple([p.current_ma * p.width_us for p in sent]))
            self._path.prepare()

    def _note_pulse(self, sent_at: int | None) -> None:
        self._sent_at = sent_at
        self._path.note_pulse(sent_at)

    def _sensed(
        self, efforts: tuple[Effort, ...], inputs: StepInputs, now: int, arming: Arming | None
    ) -> Sensed:
        now_s = now / self._rate_hz
        # A long period, while the tracker finds the pulses, must not allow a larger rise.
        elapsed_s = min(now_s - self._last_step_s, 1.02 * self._period_s)
        self._last_step_s = now_s
        self._contact.advance(now, inputs, self._raw.gap_end, _output(efforts, arming))
        self._raw.advance(now, inputs, efforts)
        return Sensed(now_s, elapsed_s, efforts, self._raw, self._contact.doubtful)
