"""The values that cross the drivers' boundary."""

# Otherwise inspect.signature() would evaluate the numpy names, and fail.
from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # sending a stop must not have to wait for numpy
    import numpy as np
    from numpy.typing import NDArray

FTDI_VENDOR = 0x0403
ST_VENDOR = 0x0483


@dataclass(frozen=True, slots=True)
class Pulse:
    """What one stimulator channel (from 1) delivers each period. Zero current is off."""

    channel: int
    current_ma: float
    width_us: int


@dataclass(frozen=True, slots=True)
class SerialSettings:
    """Always with 8 data bits."""

    baud: int
    even_parity: bool = False
    stop_bits: int = 1
    rts_cts: bool = False


@dataclass(frozen=True, slots=True)
class UsbIdentity:
    """How a device shows on USB. Unrelated products often have the same numbers."""

    vendor: int
    product: int | None = None  # None where it is not known
    names: tuple[str, ...] = ()  # lower-case words in its maker's or product's name that tell it

    def fits(self, vendor: int | None, product: int | None) -> bool:
        return vendor == self.vendor and self.product in (None, product)


@dataclass(frozen=True, slots=True)
class BoardSettings:
    """How an EMG board is to sample. `channels` count from 1 and ascend."""

    rate_hz: int
    channels: tuple[int, ...]
    gain: int = 12
    lead_off: bool = True
    bias_drive: bool = True
    input: str = "electrodes"  # or "shorted", "test", "supply", "temperature"
    shared_electrodes: tuple[str, ...] = ()  # the inputs on each, such as "1N+2P"

    def __setstate__(self, state: list[Any]) -> None:
        """One that an earlier release pickled lacks the later fields, which get their defaults."""
        BoardSettings.__init__(self, *state)


@dataclass(frozen=True, slots=True)
class Samples:
    """Consecutive conversions: one row each, one column for each configured channel.

    A conversion lost on the way is a row of NaN, so blocks follow one another without holes.
    """

    first_index: int
    uv: NDArray[np.float32]
    lead_off: NDArray[np.bool_]
    button_down: bool


@dataclass(frozen=True, slots=True)
class BoardInfo:
    """What an EMG board says of itself. What it has not said is empty, or None."""

    firmware: str = ""
    chip_id: int | None = None
    unique_id: str = ""
