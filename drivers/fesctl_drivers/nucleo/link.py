"""The host's side of the board link: from bytes to microvolts."""

import numpy as np
from numpy.typing import NDArray

from fesctl_drivers import board
from fesctl_drivers.errors import DeviceError
from fesctl_drivers.nucleo import codec
from fesctl_drivers.nucleo.handshake import Handshake
from fesctl_drivers.nucleo.lead_off import plan_sensing
from fesctl_drivers.values import BoardInfo, BoardSettings, Samples

_SAMPLES = int(codec.Type.SAMPLES)
_HEADER_BYTES = codec.SAMPLES_HEADER.size
_INDEX_MASK = 2**32 - 1
# The values of a status word's last byte that flag no electrode.
_GPIO_ONLY = bytes(range(0x10))
_read_header = codec.SAMPLES_HEADER.unpack_from
_FAULT_CAUSES = {
    b"\x01": "its ADS1299 stopped converting. Check the chip's power and the DRDY wire",
    b"\x02": "its ADS1299's data lost the status pattern. Check the SPI wires",
}


class NucleoLink:
    """A BoardLink. Not thread-safe."""

    def __init__(self, settings: BoardSettings, now_s: float) -> None:
        board.check_settings(settings)
        self.streaming = False
        self.full_scale_uv = board.full_scale_uv(settings.gain)
        self.lost_samples = 0
        self._settings = settings
        sensing = plan_sensing(settings)
        self._handshake = Handshake(settings, sensing, now_s)
        self._decoder = codec.Decoder()
        self._row_bytes = codec.sample_bytes(len(settings.channels))
        self._lead_off_masks = np.array(sensing.status_masks, np.uint32)
        self._count = 0
        self._origin = 0
        self._misshapen = 0
        # What has come since the last block: the rows' bytes, and their frames' flags together.
        self._rows = bytearray()
        self._flags = 0

    @property
    def info(self) -> BoardInfo:
        return self._handshake.info

    @property
    def bad_frames(self) -> int:
        return self._decoder.bad_frames + self._misshapen

    @property
    def deadline_s(self) -> float | None:
        return None if self.streaming else self._handshake.due_s

    def outgoing(self, now_s: float) -> bytes:
        return b"" if self.streaming else self._handshake.outgoing(now_s)

    def farewell(self) -> bytes:
        return codec.encode(bytes((codec.Type.STOP,)))

    def receive(self, data: bytes, now_s: float, wanted: int = 0) -> Samples | None:
        messages = self._decoder.feed(data)
        if not self.streaming:
            messages = self._after_handshake(messages, now_s)
        self._add_rows(messages)
        # Making a block costs much the same for one row as for a hundred.
        if (count := len(self._rows) // self._row_bytes) < max(wanted, 1):
            return None
        rows, button_down = bytes(self._rows), bool(self._flags & codec.BUTTON_DOWN)
        self._rows, self._flags = bytearray(), 0
        uv = board.to_microvolts(rows, self._row_bytes, codec.STATUS_BYTES, self.full_scale_uv)
        return Samples(self._count - count, uv, self._apply_status(rows, uv), button_down)

    def _add_rows(self, messages: list[bytes]) -> None:
        row_bytes, skipped = self._row_bytes, 0
        for message in messages:
            if message[0] != _SAMPLES:
                _raise_if_fault(message)
                continue
            size = len(message) - _HEADER_BYTES
            if size <= 0 or size % row_bytes:
                self._misshapen += 1
                continue
            _, index, flags = _read_header(message)
            if not self._count and index > board.MAX_GAP_S * self._settings.rate_hz:
                # Too far on for lost first frames: this board does not count from 0.
                self._origin = index
            if gap := (index - self._origin - self._count) & _INDEX_MASK:
                skipped += gap
                board.check_gap(skipped, self._settings.rate_hz)
                # A row of zeros has no valid status word, so it reads as lost.
                self._rows += bytes(gap * row_bytes)
            self._rows += message[_HEADER_BYTES:]
            self._count += gap + size // row_bytes
            self._flags |= flags

    def _after_handshake(self, messages: list[bytes], now_s: float) -> list[bytes]:
        for at, message in enumerate(messages):
            if self._handshake.finished_by(message, now_s):
                self.streaming = True
                return messages[at:]
        return []

    def _apply_status(self, rows: bytes, uv: NDArray[np.float32]) -> NDArray[np.bool_]:
        """Return the lead-off flags, and make NaN of each row whose status word is not one."""
        step, count = self._row_bytes, len(uv)
        usual = rows[::step].count(0xC0) + rows[1::step].count(0) == 2 * count
        if usual and not rows[2::step].strip(_GPIO_ONLY):
            return np.zeros(uv.shape, np.bool_)
        status = np.ndarray((count, 1), ">u4", rows, 0, (step, 0)) >> 8
        valid = status >> 20 == 0b1100
        uv[~valid[:, 0]] = np.nan
        self.lost_samples += count - int(np.count_nonzero(valid))
        lead_off: NDArray[np.bool_] = (status & self._lead_off_masks != 0) & valid
        return lead_off


def _raise_if_fault(message: bytes) -> None:
    # Other firmware may use this type for something else, so only a known cause counts.
    if message[0] == codec.Type.FAULT and (cause := _FAULT_CAUSES.get(message[1:])):
        raise DeviceError(f"The EMG board has ended its stream: {cause}.")
