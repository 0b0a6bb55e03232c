"""What the safety state machine is told, and what it has done in return."""

from dataclasses import dataclass
from enum import Enum, auto

from fesctl.config.schema import Config
from fesctl.control.faults import Fault
from fesctl.control.per_period import per_period
from fesctl.control.trains import TrainRequest
from fesctl_drivers.stimulator import Phase


@per_period
class Situation:
    """What the daemon sees when it hands the machine a command or an event."""

    now_s: float
    # The device that is still awaited, and why.
    missing: str | None = None
    # By the stimulator's own word, as last heard.
    stimulator: Phase = Phase.IDLE
    signal_fault: Fault | None = None
    # Why arming now could start with a jolt.
    not_at_rest: str | None = None


@dataclass(frozen=True, slots=True)
class Arm:
    """`stops_seen` is the count of stops when it was sent, or None if it cannot have waited."""

    who: str = "on request"
    stops_seen: int | None = None
    # In a calibration, and only there: pulses follow this request instead of effort.
    train: TrainRequest | None = None


ARM_BY_BUTTON = Arm("by the board's button")


@dataclass(frozen=True, slots=True)
class RenewTrain:
    """It never starts one, nor brings back one that has lapsed."""

    train: TrainRequest


@dataclass(frozen=True, slots=True)
class EndTrain:
    """The train has run its course."""


@dataclass(frozen=True, slots=True)
class Stop:
    why: str = "Stopped on request."


@dataclass(frozen=True, slots=True)
class Pause:
    """A stop that is meant to be followed by an arming."""


@dataclass(frozen=True, slots=True)
class ChangeIntensity:
    """By one step. It never goes above the configuration."""

    stronger: bool


class Use(Enum):
    """What the settings in force may be used for."""

    RUN = auto()
    CALIBRATION = auto()  # only trains, since its currents are ceilings and not yet a dose
    NONE = auto()
    # Nothing until a reload, as the wearer of the last visit may still have the electrodes on.
    SET_ASIDE = auto()


@dataclass(frozen=True, slots=True)
class Prepare:
    """Begin afresh, as for another wearer. `count` is sets and repetitions that are done."""

    use: Use
    config: Config | None = None
    count: tuple[int, int] = (0, 0)
    weaker_pct: int = 0


@dataclass(frozen=True, slots=True)
class Reset:
    """Clear the faults. `stops_seen` is as in `Arm`, so that none is cleared unseen."""

    stops_seen: int | None = None


@dataclass(frozen=True, slots=True)
class Reconfigure:
    """`tuning` is an adjustment typed while it runs, as opposed to a file."""

    config: Config
    tuning: bool = False


@dataclass(frozen=True, slots=True)
class SetProgress:
    """Go on with the programme after so many whole sets, and repetitions of the next."""

    sets: int
    repetitions: int


@dataclass(frozen=True, slots=True)
class Button:
    """With each block that finds the board's button down or let go. `first` begins a stream."""

    down: bool
    first: bool = False


@dataclass(frozen=True, slots=True)
class Failed:
    fault: Fault
    traceback: str = ""


@dataclass(frozen=True, slots=True)
class Interrupted:
    """No sound EMG has come since `since_s`. `fault` is what it means if that lasts or recurs."""

    fault: Fault
    since_s: float


@dataclass(frozen=True, slots=True)
class Resumed:
    """Sound EMG comes again."""


@dataclass(frozen=True, slots=True)
class StopOutOfReach:
    """One of the ways to stop, such as the socket, does not work; with no reason, it does again."""

    way: str
    reason: str | None


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed."""


Order = (
    Arm
    | RenewTrain
    | EndTrain
    | Stop
    | Pause
    | ChangeIntensity
    | Prepare
    | Reset
    | Reconfigure
    | SetProgress
    | Button
    | Failed
    | Interrupted
    | Resumed
    | StopOutOfReach
    | Tick
)


class Action(Enum):
    """What the daemon must now do."""

    BEGIN_OUTPUT = auto()
    CUT_OUTPUT = auto()
    STOP_OUTPUT = auto()
    # Give the order of this name, as a client would: it may have to wait for a recording.
    ARM_BY_BUTTON = auto()
    SET_UP_DEVICES = auto()
    RETUNE = auto()
