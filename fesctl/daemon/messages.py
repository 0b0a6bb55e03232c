"""What the threads tell the engine, which alone holds the daemon's state."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass

from fesctl.control.faults import Fault
from fesctl.control.orders import Stop, StopOutOfReach
from fesctl.control.per_period import per_period
from fesctl.errors import Refusal
from fesctl_drivers.source import SourceSettings
from fesctl_drivers.values import Samples


@dataclass(frozen=True, slots=True)
class Streaming:
    settings: SourceSettings


@per_period
class Block:
    read_s: float
    samples: Samples
    # When its last sample would have been read, had nothing held it up. That sample was taken
    # before then, by at most the source's bound on delay.
    due_s: float
    stale: bool = False  # it came too late, and its samples have been replaced by lost ones
    spliced: bool = False  # samples may be missing from it without being marked


@dataclass(frozen=True, slots=True)
class Interruption:
    """Samples are missing or stale, or with no `cause` they are on time again.

    The reader times it, and ends one that is too long with Trouble.
    """

    cause: Fault | None


@dataclass(frozen=True, slots=True)
class Pulsed:
    """A period's pulses were sent then, to a stimulator whose rhythm the host keeps."""

    time_s: float


@dataclass(frozen=True, slots=True)
class Trouble:
    """Something went wrong with the "emg", "stimulator", "switch", "guardian" or "host"."""

    part: str
    fault: Fault
    details: str = ""

    @classmethod
    def from_exception(cls, part: str, error: BaseException) -> Trouble:
        unexpected = f"Unexpected {type(error).__name__}: {error}."
        fault = Fault("internal_error", str(error) if isinstance(error, Refusal) else unexpected)
        return cls(part, fault, "".join(traceback.format_exception(error)))


@dataclass(frozen=True, slots=True)
class Call:
    """Run this between two periods; it is given the time."""

    function: Callable[[float], object]
    only_reads: bool = False  # so any thread may run it, and no tick need follow


Message = Streaming | Block | Interruption | Pulsed | Stop | StopOutOfReach | Trouble | Call
Post = Callable[[Message], None]

# A device that is plugged in is found with no wait to speak of, and looking for it costs little.
RECONNECT_S = 0.25
