"""ScienceMode2 packets, in both directions (Hasomed's protocol description 1.24).

F0  81 crc^55  81 length^55  number command data...  0F
"""

import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from fesctl_drivers.sciencemode import END, ESCAPE, KEY, START, escape, unescape

BAUD = 460_800
PROTOCOL_VERSION = 1
CHANNELS = range(1, 9)
SLOT_MS = 1.5
MIN_PERIOD_MS = 8.0
MAX_PERIOD_MS = 1025.0
MAX_DATA_BYTES = 60

_HEADER_BYTES = 5
_MAX_PACKET_BYTES = _HEADER_BYTES + 2 * (2 + MAX_DATA_BYTES)
# Only doublets and triplets use the inter-pulse time, but the device wants 8 ms or more anyway.
_INTER_PULSE_CODE = 13


class Command(IntEnum):
    """A reply's command is its request's plus one."""

    INIT = 1
    INIT_ACK = 2
    UNKNOWN_COMMAND = 3
    WATCHDOG = 4
    GET_MODE = 10
    GET_MODE_ACK = 11
    INIT_CHANNEL_LIST = 30
    INIT_CHANNEL_LIST_ACK = 31
    START_CHANNEL_LIST = 32
    START_CHANNEL_LIST_ACK = 33
    STOP_CHANNEL_LIST = 34
    STOP_CHANNEL_LIST_ACK = 35
    SINGLE_PULSE = 36
    SINGLE_PULSE_ACK = 37
    STIMULATION_ERROR = 38


class Result(IntEnum):
    DONE = 0
    TRANSFER_ERROR = -1
    BAD_PARAMETER = -2
    WRONG_MODE = -3
    WRONG_VERSION = -5
    BUSY = -8


class Mode(IntEnum):
    IDLE = 0
    INITIALISED = 1
    STARTED = 2


class StimulationError(IntEnum):
    EMERGENCY_SWITCH = -1
    ELECTRODE = -2
    MODULE = -3


class Packet(NamedTuple):
    """`command` is a plain number, since an attached MOTOmed trainer adds commands of its own."""

    number: int
    command: int
    data: bytes = b""

    @property
    def result(self) -> int | None:
        """The first data byte, signed: a reply's Result, or a StimulationError."""
        return int.from_bytes(self.data[:1], signed=True) if self.data else None


class Damaged(NamedTuple):
    """A packet whose CRC or length is wrong. What can be read of it may be wrong too."""

    number: int | None
    command: int | None


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1) ^ (0x107 if crc & 0x80 else 0)
    return crc


_CRC_TABLE = bytes(_crc_of_byte(byte) for byte in range(256))


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


def _header(body: bytes) -> bytes:
    return bytes((START, ESCAPE, _crc8(body) ^ KEY, ESCAPE, len(body) ^ KEY))


def encode(packet: Packet) -> bytes:
    """The bytes that carry `packet`."""
    if len(packet.data) > MAX_DATA_BYTES:
        raise ValueError(f"a packet holds at most {MAX_DATA_BYTES} bytes of data")
    body = escape(bytes((packet.number, packet.command)) + packet.data)
    return _header(body) + body + bytes((END,))


def _parse(raw: bytes) -> Packet | Damaged:
    # Junk that ends in an escape hides the next packet's start, so later starts are tried too.
    start = 0
    while start >= 0:
        body = raw[start + _HEADER_BYTES :]
        if raw.startswith(_header(body), start):
            plain = unescape(body)
            if 2 <= len(plain) <= 2 + MAX_DATA_BYTES:
                return Packet(plain[0], plain[1], plain[2:])
        start = raw.find(START, start + 1)
    plain = unescape(raw[_HEADER_BYTES:])
    return Damaged(plain[0], plain[1]) if len(plain) >= 2 else Damaged(None, None)


class Decoder:
    """Finds packets in a byte stream, however it is cut up. Bytes between packets are skipped."""

    def __init__(self) -> None:
        self._raw = bytearray()
        self._escaped = False

    def feed(self, data: bytes) -> list[Packet | Damaged]:
        found: list[Packet | Damaged] = []
        raw = self._raw
        for byte in data:
            if self._escaped:
                raw.append(byte)
                self._escaped = False
            elif byte == START:
                raw[:] = (byte,)
            elif not raw:
                continue
            elif byte == END:
                found.append(_parse(bytes(raw)))
                raw.clear()
            elif len(raw) >= _MAX_PACKET_BYTES:
                found.append(Damaged(None, None))
                raw.clear()
            else:
                raw.append(byte)
                self._escaped = byte == ESCAPE
        return found


def period_ms(frequency_hz: float) -> float:
    """The period that the device really runs at: it counts in steps of 0.5 ms."""
    return round(2000 / frequency_hz) / 2


def channel_list_data(channels: Iterable[int], frequency_hz: float) -> bytes:
    """The data of InitChannelListMode: fixed slots, and every channel in every period."""
    mask = sum(1 << (channel - 1) for channel in channels)
    period_code = round(2 * (period_ms(frequency_hz) - 1))
    return struct.pack(">BBBBHB", 0, mask, 0, _INTER_PULSE_CODE, period_code, 0)


def start_data(doses: Iterable[tuple[int, int]]) -> bytes:
    """The data of StartChannelListMode, from (width_us, current_ma) by ascending channel."""
    return b"".join([struct.pack(">BHB", 0, us, ma) for us, ma in doses])


def single_pulse_data(channel: int, width_us: int, current_ma: int) -> bytes:
    """The data of SinglePulse. `channel` counts from 1."""
    return struct.pack(">BHB", channel - 1, width_us, current_ma)
