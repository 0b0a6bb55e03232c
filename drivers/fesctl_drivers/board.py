"""What the links to the two EMG boards have in common."""

from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from fesctl_drivers import ads1299
from fesctl_drivers.errors import DeviceError
from fesctl_drivers.values import BoardInfo, BoardSettings, Samples

# A longer gap is taken for a restart. This also bounds the lost rows that one read can make.
MAX_GAP_S = 2
# Ready-made types, and operands of one type, spare numpy work that costs more than the arithmetic.
_BIG_ENDIAN, _WHOLE, _REAL = np.dtype(">i4"), np.dtype(np.int32), np.dtype(np.float32)
_BYTE_BITS = np.array(8, _WHOLE)


class BoardLink(Protocol):
    """Sets a board up and decodes its stream, with no port, thread or clock of its own."""

    streaming: bool
    full_scale_uv: float
    lost_samples: int

    @property
    def info(self) -> BoardInfo: ...

    @property
    def bad_frames(self) -> int: ...

    @property
    def deadline_s(self) -> float | None:
        """When `outgoing` next needs calling, if nothing arrives before."""

    def receive(self, data: bytes, now_s: float, wanted: int = 0) -> Samples | None:
        """Every sample that `data` completes, as one block. Fewer than `wanted` may be kept back.

        Raises DeviceError if the board refuses the settings, restarts, or skips more than 2 s.
        """

    def outgoing(self, now_s: float) -> bytes:
        """What is to be written now. Raises DeviceError once the handshake has run out of time."""

    def farewell(self) -> bytes:
        """What to write before closing the port, so that the board stops streaming."""


def full_scale_uv(gain: int) -> float:
    """The input at which the converter clips."""
    return ads1299.REFERENCE_UV / gain


def check_settings(settings: BoardSettings) -> None:
    channels = list(settings.channels)
    if not channels or channels != sorted(set(channels) & set(ads1299.CHANNELS)):
        raise ValueError(f"channels must be ascending numbers from 1 to 8, not {settings.channels}")
    for name, value, allowed in (
        ("rate_hz", settings.rate_hz, ads1299.RATES_HZ),
        ("gain", settings.gain, ads1299.GAINS),
        ("input", settings.input, tuple(ads1299.INPUT_CODES)),
    ):
        if value not in allowed:
            raise ValueError(f"{name} must be one of {allowed}, not {value!r}")


def check_gap(samples: int, rate_hz: int) -> None:
    if samples > MAX_GAP_S * rate_hz:
        raise DeviceError(
            f"The EMG board has restarted, or more than {MAX_GAP_S} s of its samples were lost. "
            "Check its power and its connection."
        )


def to_microvolts(
    rows: bytes, row_bytes: int, skip_bytes: int, clips_at_uv: float
) -> NDArray[np.float32]:
    """Convert rows of 24-bit big-endian counts, skipping the first bytes of each row."""
    shape = len(rows) // row_bytes, (row_bytes - skip_bytes) // 3
    # Each count is read with the byte after it, as 32 bits, and that byte is shifted out.
    counts = np.ndarray(shape, _BIG_ENDIAN, rows + b"\0", skip_bytes, (row_bytes, 3)).astype(_WHOLE)
    counts >>= _BYTE_BITS
    uv = counts.astype(_REAL)
    uv *= _count_uv(clips_at_uv)
    return uv


@cache
def _count_uv(clips_at_uv: float) -> NDArray[np.float32]:
    return np.array(clips_at_uv / ads1299.FULL_SCALE_COUNTS, _REAL)
