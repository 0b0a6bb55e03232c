"""What every EMG source's driver provides: a description of the source, and a stream from it.

Nothing here or in a description loads a driver or a library, so both import on any system.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Protocol

from fesctl_drivers import ads1299
from fesctl_drivers.addresses import LOCALHOST

if TYPE_CHECKING:
    from fesctl_drivers.lsl.description import Inlet
    from fesctl_drivers.values import Samples

# A crystal is far better than this. It is narrow enough to tell 2000 Hz from 1926 and from 2048.
_AMPLIFIER_CLOCK_TOLERANCE = 0.01

# Samples are this overdue just before an amplifier's longest block comes, and its stamps may jump
# by as much.
BLOCK_S = 0.035


@dataclass(frozen=True, slots=True)
class SourceFacts:
    """What the signal path, the checks and the time limits need to know of a source as set up."""

    rate_hz: float
    full_scale_uv: float
    # From skin to host: the newest sample of a block that comes on time is no older than this.
    max_delay_s: float
    senses_contact: bool


@dataclass(frozen=True, slots=True)
class SourceSettings:
    """What is asked of a source. `channels` count from 1 and ascend."""

    rate_hz: float
    channels: tuple[int, ...]
    port: str = "auto"
    gain: int = 12
    lead_off: bool = True
    bias_drive: bool = True
    shared_electrodes: tuple[str, ...] = ()
    host: str = LOCALHOST
    stream: str | None = None
    unit: str | None = None


@dataclass(frozen=True, slots=True)
class Arrival:
    """Samples, and what their time stamps add, where a source has any."""

    samples: Samples
    # When the last of them was taken, at the latest, on the reader's clock.
    taken_s: float | None = None
    # The longest stretch that the stamps skip. It was lost, or else is late: only time tells.
    skipped_s: float = 0.0
    # That is more than the stamps usually skip, so the signal may jump where some was dropped.
    spliced: bool = False


class EmgSource(Protocol):
    """A source from its first contact until `close`. It reads no clock, and is not thread-safe."""

    @property
    def name(self) -> str:
        """Where it is, such as a port's path."""

    @property
    def bad_frames(self) -> int: ...

    def read(self, now_s: float, wanted: int = 0) -> Arrival | None:
        """What has come since the last call, in microvolts. It never blocks.

        Blocks follow one another from index 0, with a row of NaN for each sample known to be lost.
        None comes until the source is set up, which these calls do. While fewer than `wanted`
        samples have come it may keep them, if that saves work. Raises DeviceError if the source
        is gone, is not what the settings say, or takes too long to start.
        """

    def wait(self, timeout_s: float) -> None:
        """Sleep until there may be something to read."""

    def close(self) -> None:
        """Ask the source to stop, and let go of it. It never raises, and may be repeated."""


class Channel(Protocol):
    """Bytes both ways, over a serial port or TCP. Errors are DeviceError."""

    @property
    def path(self) -> str: ...

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def wait(self, timeout_s: float) -> None: ...

    def close(self) -> None: ...


class Transport(Protocol):
    """A driver's only way to the outside, so that the same driver runs on virtual time."""

    def serial(self, board: str, port: str) -> Channel: ...

    def tcp(self, host: str, port: int) -> Channel: ...

    def lsl(self, host: str, stream: str) -> Inlet: ...


@dataclass(frozen=True, slots=True, kw_only=True)
class SourceKind:
    """One kind of source, and what it can do."""

    title: str
    # Raises DeviceError, and may take a second or two to find the source.
    connect: Callable[[SourceSettings, Transport], EmgSource]
    # Those it has, or with `any_rate` the least and the most.
    rates_hz: tuple[int, ...]
    any_rate: bool = False
    default_rate_hz: int
    # How far its clock may be from the computer's, as a share.
    clock_tolerance: float
    channels: int
    max_delay_s: float
    # The settings that it heeds, besides the rate, the channels and the bound on delay.
    settings: frozenset[str]
    # Where the amplifier is set up in its maker's program. Otherwise the gain gives the range.
    full_scale_uv: float | None = None
    senses_contact: bool = False
    has_button: bool = False
    on_network: bool = False

    def has_rate(self, rate_hz: float) -> bool:
        if self.any_rate:
            return min(self.rates_hz) <= rate_hz <= max(self.rates_hz)
        return rate_hz in self.rates_hz

    def range_uv(self, gain: int) -> float:
        """The input at which it clips."""
        return self.full_scale_uv or ads1299.REFERENCE_UV / gain


# What the network amplifiers have in common. Each is set up in its maker's program, at any rate.
amplifier_kind = partial(
    SourceKind,
    rates_hz=(1000, 5000),
    any_rate=True,
    default_rate_hz=2000,
    clock_tolerance=_AMPLIFIER_CLOCK_TOLERANCE,
    on_network=True,
)
