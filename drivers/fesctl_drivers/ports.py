"""An exclusive serial port that never blocks for long, and says so when it is unplugged."""

import errno
import fcntl
import os
import select
import termios
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import serial

from fesctl_drivers.errors import DeviceError, PortBusy
from fesctl_drivers.values import SerialSettings

# A working port takes any of our packets in a few milliseconds.
_WRITE_TIMEOUT_S = 0.1
# A terminal hands over at most 4095 bytes at a time.
_CHUNK_BYTES = 4095
# More than 2 s of the fastest board, and a device that floods cannot keep a read from ending.
_MAX_CHUNKS = 64
_HUNG_UP = select.POLLHUP | select.POLLERR | select.POLLNVAL


class Port:
    """Bytes that were waiting when it was opened are discarded.

    The kernel refuses other programs' opens (TIOCEXCL), but not root's, and it does not put out a
    program that was there first. An advisory lock (flock) keeps out another fesctl run as root.
    """

    def __init__(self, path: str, settings: SerialSettings) -> None:
        self.path = path
        self._unread = b""
        self._blocked = False
        self._descriptor: int | None = None
        try:
            self._open(settings)
        except (OSError, ValueError, termios.error) as error:
            raise _cannot_open(path, error) from error

    def _open(self, settings: SerialSettings) -> None:
        # pyserial changes the settings as it opens, so those found are read beforehand.
        first = os.open(self.path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            self._found_settings = termios.tcgetattr(first)
            self._serial = serial.Serial(
                self.path,
                settings.baud,
                stopbits=settings.stop_bits,
                rtscts=settings.rts_cts,
                timeout=0,
                exclusive=True,
            )
        finally:
            os.close(first)
        self._descriptor = self._serial.fileno()
        if settings.even_parity:
            self._set_even_parity()
        self.settings: list[Any] = termios.tcgetattr(self.fileno())
        fcntl.ioctl(self.fileno(), termios.TIOCEXCL)

    def _set_even_parity(self) -> None:
        # A pseudo-terminal drops the parity bit, and fails any request that changes nothing
        # else. Asking apart from the other settings keeps that from failing the open.
        try:
            self._serial.parity = serial.PARITY_EVEN
        except (OSError, termios.error) as error:
            if not Path(self.path).resolve().is_relative_to("/dev/pts"):
                self.give_back()
                raise DeviceError(f"{self.path} cannot do even parity: {error}.") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def fileno(self) -> int:
        if (descriptor := self._descriptor) is None:
            raise DeviceError(f"{self.path} has been closed.")
        return descriptor

    def shorten_latency(self) -> None:
        """Have an FTDI chip pass bytes on after 1 ms instead of 16, where that is permitted."""
        with suppress(ValueError, NotImplementedError):
            self._serial.set_low_latency_mode(True)
        name = Path(self.path).resolve().name
        with suppress(OSError):
            Path("/sys/bus/usb-serial/devices", name, "latency_timer").write_text("1")

    def read(self) -> bytes:
        """What has arrived, which may be nothing. Never blocks."""
        data, self._unread = self._unread, b""
        for _ in range(_MAX_CHUNKS):
            try:
                chunk = os.read(self.fileno(), _CHUNK_BYTES)
            except BlockingIOError:
                break
            except OSError as error:
                raise self._unplugged() from error
            data += chunk
            if len(chunk) < _CHUNK_BYTES:
                break
        # A terminal reads as empty both when it is quiet and when it has hung up.
        if not data and self._poll(select.POLLIN, 0) & _HUNG_UP:
            raise self._unplugged()
        return data

    def unread(self, data: bytes) -> None:
        """Put bytes back for the next `read`."""
        self._unread = data + self._unread

    def wait(self, timeout_s: float) -> None:
        """Sleep until there is something to read, or for `timeout_s`."""
        if not self._unread:
            self._poll(select.POLLIN, timeout_s)

    def write(self, data: bytes) -> None:
        give_up_s = time.monotonic() + _WRITE_TIMEOUT_S
        while data := self._write_some(data):
            if time.monotonic() >= give_up_s:
                raise DeviceError(
                    f"{self.path} takes no more data. Unplug the device and plug it in again."
                )
            self._poll(select.POLLOUT, give_up_s - time.monotonic())

    def write_now(self, data: bytes) -> bool:
        """Never waits. False if the port did not take it all."""
        return not self._write_some(data)

    def discard_output(self) -> None:
        """Drop what was written and has not left yet."""
        with suppress(termios.error):
            termios.tcflush(self.fileno(), termios.TCOFLUSH)

    def set_up_again(self) -> None:
        """Undo what another program has done to the settings."""
        with suppress(termios.error):  # reading and writing report a port that has gone
            if termios.tcgetattr(self.fileno()) != self.settings:
                termios.tcsetattr(self.fileno(), termios.TCSANOW, self.settings)

    def give_back(self) -> None:
        """Close a port that is not ours after all, and leave its settings as they were found."""
        with suppress(termios.error, DeviceError):
            termios.tcsetattr(self.fileno(), termios.TCSANOW, self._found_settings)
        self.close()

    def close(self) -> None:
        with suppress(OSError, DeviceError):
            if self._blocked or self._held_back():
                self.discard_output()  # or closing would wait 30 s for it
            # A port that somebody else still has open would stay exclusive.
            fcntl.ioctl(self.fileno(), termios.TIOCNXCL)
        self._descriptor = None
        with suppress(OSError):
            self._serial.close()

    def _write_some(self, data: bytes) -> bytes:
        """Returns what the port has not taken."""
        try:
            data = data[os.write(self.fileno(), data) :]
        except BlockingIOError:
            pass
        except OSError as error:
            raise self._unplugged() from error
        self._blocked = bool(data)
        return data

    def _held_back(self) -> bool:
        try:
            return bool(self._serial.rtscts and not self._serial.cts)
        except OSError:  # a pseudo-terminal has no such line
            return False

    def _poll(self, event: int, timeout_s: float) -> int:
        poller = select.poll()
        poller.register(self.fileno(), event)
        ready = poller.poll(max(timeout_s, 0) * 1000)
        return ready[0][1] if ready else 0

    def _unplugged(self) -> DeviceError:
        return DeviceError(f"{self.path} has been unplugged. Check the cable.")


def _cannot_open(path: str, error: Exception) -> DeviceError:
    number = getattr(error, "errno", None)
    if number in (errno.EWOULDBLOCK, errno.EBUSY):
        return PortBusy(f"Another program is using {path}. Close it, or stop the other fesctl.")
    if number in (errno.EACCES, errno.EPERM):
        return DeviceError(
            f"No permission to open {path}. Join the group that owns it (usually dialout), "
            "then log in again."
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return DeviceError(f"There is no device at {path}. Plug it in, or correct the port.")
    return DeviceError(f"{path} does not work as a serial port: {error}.")
