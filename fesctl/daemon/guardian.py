"""The daemon's end of the guardian: start it, lend it the port, renew its lease, watch it."""

import marshal
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import BinaryIO, Protocol

from fesctl.control.faults import Fault
from fesctl.daemon import guardian_process as wire
from fesctl.daemon.messages import Post, Trouble
from fesctl_drivers.errors import DeviceError
from fesctl_drivers.pump import StimulatorPort

TRIPPED = Trouble(
    "guardian",
    Fault("control_stalled", "The control loop stalled, and the guardian stopped the stimulator."),
)
LOST = Trouble("guardian", Fault("guardian_lost", "The guardian process ended or went silent."))

# Time for Python to start on a small host that is busy booting.
_START_S = 10.0
# A frozen guardian is noticed within 1.3 s, and a brief stall of it is forgiven.
_PING_S = 0.25
_UNANSWERED_PINGS = 3


class Guardian(Protocol):
    @property
    def ready(self) -> bool: ...

    def hold(self, port: StimulatorPort, stop_packet: bytes) -> None: ...

    def let_go(self) -> None: ...

    def renew(self) -> None:
        """Output may be on, and the control step is healthy."""

    def idle(self) -> None:
        """The stimulator has confirmed that it is idle."""


class GuardianProcess:
    """`watch` runs in a thread of its own; the other calls never block."""

    def __init__(self, post: Post) -> None:
        self._post = post
        self._lock = threading.Lock()
        self._socket: socket.socket | None = None
        self._renewals: BinaryIO | None = None
        self._held: tuple[StimulatorPort, bytes] | None = None
        self._closing = threading.Event()
        self.ready = False
        self.pid: int | None = None

    def hold(self, port: StimulatorPort, stop_packet: bytes) -> None:
        with self._lock:
            self._held = port, stop_packet
            self._lend()

    def let_go(self) -> None:
        with self._lock:
            self._held = None
            self._send(wire.NO_PORT)

    def renew(self) -> None:
        self._write_renewal(time.monotonic())

    def idle(self) -> None:
        self._write_renewal(wire.IDLE)

    def close(self) -> None:
        self._closing.set()
        if self._socket:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_WR)

    def watch(self) -> None:
        while not self._closing.is_set():
            ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
            read_end, write_end = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            descriptors = theirs.fileno(), read_end
            with theirs, os.fdopen(read_end, "rb"):
                # In a session of its own, a signal to the daemon's process group misses it.
                process = subprocess.Popen(
                    [sys.executable, "-I", "-S", wire.__file__, *map(str, descriptors)],
                    pass_fds=descriptors,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    start_new_session=True,
                )
            self.pid = process.pid
            self._renewals = os.fdopen(write_end, "wb", buffering=0)
            with self._renewals, ours, suppress(OSError):
                self._follow(ours)
            self.ready, self._socket = False, None
            if not self._closing.is_set():
                self._post(LOST)
                self._stop_in_its_place()
                process.kill()
            process.wait()
            self._closing.wait(_PING_S)

    def _follow(self, ours: socket.socket) -> None:
        ours.settimeout(_START_S)
        if ours.recv(1) != wire.ALIVE:
            return
        ours.settimeout(_PING_S)
        with self._lock:
            self._socket = ours
            self._lend()
        self.ready = True
        unanswered = 0
        while unanswered <= _UNANSWERED_PINGS:
            try:
                message = ours.recv(1)
            except TimeoutError:
                unanswered += 1
                self._send(wire.PING)
                continue
            if not message:
                return
            unanswered = 0
            if message == wire.TRIPPED:
                self._post(TRIPPED)

    def _stop_in_its_place(self) -> None:
        """The control thread would, but it may be hanging with nothing left to notice."""
        with self._lock, suppress(DeviceError):
            if self._held:
                port, stop_packet = self._held
                port.write_now(stop_packet)

    def _lend(self) -> None:
        if self._socket and self._held:
            port, stop_packet = self._held
            message = wire.PORT + marshal.dumps((stop_packet, port.settings))
            with suppress(OSError):  # a guardian that has gone is reported by `watch`
                socket.send_fds(self._socket, [message], [port.fileno()])

    def _write_renewal(self, time_s: float) -> None:
        try:
            if self._renewals:
                self._renewals.write(wire.RENEWAL.pack(time_s))
        except OSError, ValueError:
            pass  # a guardian that has gone is reported by `watch`

    def _send(self, message: bytes) -> None:
        # os.write, because a socket with a timeout would wait for room.
        if ours := self._socket:
            with suppress(OSError):
                os.write(ours.fileno(), message)
