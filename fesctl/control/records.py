"""What the loop tells the recorder, the status feed and the LSL outlets.

`time_s` is the daemon's monotonic clock. Sample indices count from the latest `StreamStarted`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from fesctl.config.schema import Config
from fesctl.control.per_period import per_period
from fesctl_drivers.values import Pulse, Samples


@per_period
class Effort:
    """One muscle, or the forearm as a whole under movement control, at the end of a period."""

    name: str
    rms_uv: float
    threshold_uv: float
    m_wave_uv: float | None = None
    m_wave_latency_ms: float | None = None
    movement: str | None = None
    # It comes as the separate potentials of a few motor units.
    sparse: bool = False


@per_period
class StepInputs:
    """All that a step depends on beside the samples and the configuration."""

    armed: bool
    # The newest samples are sound and, by the stimulator's own word, free of pulses and M-waves.
    silent: bool
    # Armings so far. It tells two apart that have no step between them.
    arming: int = 0
    resting: frozenset[str] = frozenset()
    # The EMG has had a gap, so whatever output there was has to start afresh.
    interrupted: bool = False
    # By how much the therapist has turned every pulse down.
    weaker_pct: int = 0
    # Where the host keeps the rhythm: the sample that was due when it sent its next pulses.
    sent_at: int | None = None


@dataclass(frozen=True, slots=True)
class Notice:
    code: str
    message: str


@per_period
class Step:
    """One period's decision. `pulses` has passed the gate and follows `Config.outputs`."""

    known_at: int
    pulse_at: int | None
    inputs: StepInputs
    efforts: tuple[Effort, ...]
    pulses: tuple[Pulse, ...]
    checking_release: bool = False
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, slots=True)
class StreamStarted:
    """The board began to stream, and a new `Controller` was made from `config`."""

    time_s: float
    config: Config


@dataclass(frozen=True, slots=True)
class Reconfigured:
    """`Controller.reconfigure(config)` was called between the last step and the next."""

    time_s: float
    config: Config


@per_period
class SamplesRead:
    """`time_s` is when the last of them was read."""

    time_s: float
    samples: Samples


@per_period
class StepTaken:
    time_s: float
    step: Step


@dataclass(frozen=True, slots=True)
class Event:
    """`kind` is "state" (the code is the new state), "fault", "warning" or "info"."""

    time_s: float
    kind: str
    code: str
    message: str
    details: Mapping[str, str] = field(default_factory=dict)


# Said at the start of a simulation, so that its recording is never taken for a person's.
SIMULATED = ("info", "simulated", "This run is a simulation: no real device and no person.")
# Codes of events that a guided procedure acts on.
ARMING_REFUSED, STOP_REQUESTED = "arming_refused", "stop_requested"
# Said when a calibration begins, whose pulses follow no effort.
CALIBRATING = ("info", "calibrating", "A calibration: pulses come only on request.")

Record = StreamStarted | Reconfigured | SamplesRead | StepTaken | Event


class Sink(Protocol):
    def offer(self, record: Record) -> None:
        """Called from the control thread, so it must neither block nor raise."""
