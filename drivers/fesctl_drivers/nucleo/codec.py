"""The board link, version 1, in both directions.

A frame is COBS(message + CRC-32 of the message) and a zero byte. A message is a type byte and
its fields, little-endian except for the chip's own bytes.
"""

import struct
from dataclasses import astuple, dataclass
from enum import IntEnum, IntFlag
from zlib import crc32

BAUD = 921_600
LINK_VERSION = 1
MAX_FRAME_BYTES = 4096
STATUS_BYTES = 3
BUTTON_DOWN = 0x01
# Type, index of the first sample, flags.
SAMPLES_HEADER = struct.Struct("<BIB")

_CONFIGURE = struct.Struct("<BHBBBB")
_INFO = struct.Struct("<BBB12s")
_CRC_BYTES = 4
# What CRC-32 gives for any message followed by its own CRC.
_CRC_RESIDUE = 0x2144DF1C
_LONGEST_RUN = 254


class Type(IntEnum):
    HELLO = 0x01
    CONFIGURE = 0x02
    START = 0x03
    STOP = 0x04
    SENSE = 0x05
    INFO = 0x81
    RESULT = 0x82
    SAMPLES = 0x83
    FAULT = 0x84


class Code(IntEnum):
    DONE = 0
    BAD_REQUEST = 1
    TOO_MUCH_FOR_LINK = 2
    CHIP_FAULT = 3
    NOT_WHILE_STREAMING = 4


class Option(IntFlag):
    LEAD_OFF = 1
    BIAS_DRIVE = 2


@dataclass(frozen=True, slots=True)
class Configure:
    rate_hz: int
    channel_mask: int
    gain: int
    input: int
    options: int

    def pack(self) -> bytes:
        return _CONFIGURE.pack(Type.CONFIGURE, *astuple(self))

    @classmethod
    def unpack(cls, message: bytes) -> Configure | None:
        """None if the message has the wrong length."""
        return cls(*_CONFIGURE.unpack(message)[1:]) if len(message) == _CONFIGURE.size else None


@dataclass(frozen=True, slots=True)
class Info:
    link_version: int
    chip_id: int
    unique_id: bytes
    firmware: str

    def pack(self) -> bytes:
        head = _INFO.pack(Type.INFO, self.link_version, self.chip_id, self.unique_id)
        return head + self.firmware.encode()

    @classmethod
    def unpack(cls, message: bytes) -> Info | None:
        """None if the message is too short."""
        if len(message) < _INFO.size:
            return None
        _, link_version, chip_id, unique_id = _INFO.unpack_from(message)
        return cls(link_version, chip_id, unique_id, message[_INFO.size :].decode(errors="replace"))


def sense_message(positive_mask: int, negative_mask: int) -> bytes:
    """The inputs that are to carry a lead-off current. Bit 0 is channel 1."""
    return bytes((Type.SENSE, positive_mask, negative_mask))


def result_message(request: int, code: int) -> bytes:
    return bytes((Type.RESULT, request, code))


def samples_message(first_index: int, samples: bytes, button_down: bool = False) -> bytes:
    """`samples` holds, for each conversion, the 3 status bytes and 3 bytes a channel."""
    flags = BUTTON_DOWN if button_down else 0
    return SAMPLES_HEADER.pack(Type.SAMPLES, first_index % 2**32, flags) + samples


def sample_bytes(channel_count: int) -> int:
    return STATUS_BYTES + 3 * channel_count


def fits_link(rate_hz: int, channel_count: int) -> bool:
    """Whether one frame a millisecond takes at most 90 % of the line, at ten bits a byte."""
    overhead = SAMPLES_HEADER.size + _CRC_BYTES + 2
    load = rate_hz * sample_bytes(channel_count) + min(rate_hz, 1000) * overhead
    return load <= 0.9 * BAUD / 10


def encode(message: bytes) -> bytes:
    """The frame that carries `message`, with its closing zero."""
    frame = bytearray()
    for run in (message + crc32(message).to_bytes(_CRC_BYTES, "little")).split(b"\0"):
        while len(run) >= _LONGEST_RUN:
            frame += b"\xff" + run[:_LONGEST_RUN]
            run = run[_LONGEST_RUN:]
        frame.append(len(run) + 1)
        frame += run
    return bytes(frame) + b"\0"


def _unstuff_long(frame: bytearray) -> bytearray:
    """COBS in general, where a run of 254 bytes stands for no zero. Empty if malformed."""
    plain = bytearray()
    at = 0
    while at < len(frame):
        code = frame[at]
        plain += frame[at + 1 : at + code]
        at += code
        if code <= _LONGEST_RUN and at < len(frame):
            plain.append(0)
    return plain if at == len(frame) <= MAX_FRAME_BYTES else bytearray()


class Decoder:
    """Finds messages in a byte stream, however it is cut up, and counts the `bad_frames`."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._rest = bytearray()

    def feed(self, data: bytes) -> list[bytes]:
        """The messages that `data` completes, each beginning with its type byte."""
        frames = (self._rest + data).split(b"\0")
        # One byte too many is kept, so that an endless frame is still seen to be too long.
        self._rest = frames.pop()[: MAX_FRAME_BYTES + 1]
        messages = []
        for frame in frames:
            size = len(frame)
            if size > _LONGEST_RUN:
                frame = _unstuff_long(frame)
            elif size:
                # In a short frame every code but the first stands for a zero: undo it in place.
                at = frame[0]
                while at < size:
                    frame[at], at = 0, at + frame[at]
                del frame[: 1 if at == size else size]
            else:
                continue
            if crc32(frame) == _CRC_RESIDUE and len(frame) > _CRC_BYTES:
                messages.append(bytes(frame[:-_CRC_BYTES]))
            else:
                self.bad_frames += 1
        return messages
