"""The daemon on the wall clock: its threads, and the order in which they start and end."""

import os
import select
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from fesctl.config.schema import Config
from fesctl.control import faults, orders
from fesctl.control.awaited_stop import STOP_PATIENCE_S
from fesctl.control.records import Notice, Sink
from fesctl.daemon import realtime
from fesctl.daemon.assembly import Surroundings, assemble
from fesctl.daemon.board_worker import BoardWorker
from fesctl.daemon.control_loop import Bell, ControlLoop
from fesctl.daemon.engine import TICK_S
from fesctl.daemon.guardian import GuardianProcess
from fesctl.daemon.messages import Call, Trouble
from fesctl.daemon.realtime import Priority
from fesctl.daemon.stimulator_worker import StimulatorWorker
from fesctl.daemon.switch_worker import SwitchPort, SwitchWorker
from fesctl.errors import Refusal
from fesctl_drivers.discovery import StimulatorFinder
from fesctl_drivers.errors import DeviceError, PortBusy
from fesctl_drivers.pump import StimulatorPort
from fesctl_drivers.stimulator import Phase
from fesctl_drivers.stop_switch.device import InputDevice
from fesctl_drivers.transport import SystemTransport

# The guardian of a daemon that has just died keeps the port until its last stop is out.
_BUSY_PORT_PATIENCE_S = 1.0
# While starting and ending, for what comes within tens of milliseconds.
_POLL_S = 0.01
# A thread that hangs, or is looking for a device, must not keep the daemon from ending.
_JOIN_S = 1.0
# Waking takes a varying time, and then another thread may keep the interpreter for 0.5 ms. So the
# link's thread wakes this early for a pulse, and stays awake. It costs 1 % of a core at 25 Hz.
_AWAKE_FOR_PULSE_S = 0.0005


class Service:
    """Runs from `__enter__` to `__exit__`, which stops the stimulator or raises Refusal."""

    def __init__(
        self,
        config: Config,
        sinks: Sequence[Sink],
        *,
        arm_when_ready: bool = False,
        heartbeat: Callable[[float], None] = lambda now_s: None,
    ) -> None:
        self._loop = ControlLoop(heartbeat)
        self.post = self._loop.post
        self.guardian = GuardianProcess(self.post)
        finder = StimulatorFinder()
        world = Surroundings(
            SystemTransport(), finder.open, InputDevice, self.guardian, time.monotonic, self.post
        )
        self.engine = assemble(config, world, sinks, arm_when_ready=arm_when_ready)
        self._ending = threading.Event()
        self._failure: str | None = None
        self._unconfirmed = False
        self._undo = ExitStack()

    def __enter__(self) -> Service:
        parts = self.engine.parts
        with ExitStack() as undo:
            undo.callback(setattr, threading, "excepthook", threading.excepthook)
            threading.excepthook = self._on_thread_exception
            bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
            undo.callback(os.close, bell)
            undo.callback(setattr, parts.stimulator, "wake", parts.stimulator.wake)
            parts.stimulator.wake = lambda: os.eventfd_write(bell, 1)
            undo.callback(parts.switch.close)
            undo.callback(parts.board.close)
            undo.callback(self.guardian.close)
            undo.callback(parts.stimulator.close)
            self._claim(parts.stimulator)
            self._claim(parts.board)
            realtime.prepare_process()
            _start("guardian", self.guardian.watch, Priority.GUARDIAN)
            threads = [
                _start(
                    "stimulator", lambda: self._link(parts.stimulator, bell), Priority.STIMULATOR
                ),
                _start("switch", lambda: self._watch_switch(parts.switch)),
                _start("reader", lambda: self._read(parts.board)),
                _start("control", self._control),
            ]
            undo.callback(self._wind_down, threads)
            self._undo = undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()
        if self._unconfirmed:
            fault = faults.STOP_UNCONFIRMED.on(self.engine.config.stimulator.model)
            raise Refusal(f"{fault.cause} {fault.advice}")

    def warn(self, notice: Notice) -> None:
        """From any thread."""
        self.post(Call(lambda _: self.engine.announce("warning", notice.code, notice.message)))

    def check(self) -> None:
        """Raises Refusal if the daemon cannot go on. Call it now and then."""
        if self._failure:
            raise Refusal(f"{self._failure} The daemon stops the output and ends.")

    def _claim(self, worker: BoardWorker | StimulatorWorker) -> None:
        """A missing device is waited for, but one in use by another program is a refusal."""
        deadline_s = time.monotonic() + _BUSY_PORT_PATIENCE_S
        while True:
            try:
                worker.connect()
            except PortBusy:
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(_POLL_S)
                continue
            except DeviceError:
                pass  # its thread tries again, and says why it fails
            return

    def _read(self, worker: BoardWorker) -> None:
        bell = Bell()
        worker.wake = bell.ring
        while not self._ending.is_set():
            worker.poll()
            self._loop.take_samples(self.engine)
            bell.clear()
            (pause_s, watching), source = worker.pause(), worker.source
            if watching and source:
                self._loop.prepare(self.engine)
                with suppress(DeviceError):  # the next poll says what is wrong
                    source.wait(pause_s)
            else:
                bell.wait(pause_s)

    def _link(self, worker: StimulatorWorker, bell: int) -> None:
        while not self._ending.is_set():
            worker.poll()
            pause_s, pulse_time_s = worker.pause()[0], worker.pulse_time_s
            if pulse_time_s is None:
                _wait(worker.port, pause_s, bell)
            elif not _wait(worker.port, max(pause_s - _AWAKE_FOR_PULSE_S, 0), bell):
                while time.monotonic() < pulse_time_s:
                    pass
                worker.send_due()

    def _watch_switch(self, worker: SwitchWorker) -> None:
        while not self._ending.is_set():
            worker.poll()
            if worker.port:
                _wait(worker.port, worker.pause()[0])
            else:
                self._ending.wait(worker.pause()[0])

    def _control(self) -> None:
        while not self._ending.is_set():
            self._loop.serve(self.engine)

    def _wind_down(self, threads: list[threading.Thread]) -> None:
        stimulator = self.engine.parts.stimulator
        done = threading.Event()
        self.post(Call(lambda _: self.engine.order(orders.Stop("The daemon is ending."))))
        self.post(Call(lambda _: done.set()))
        if not done.wait(2 * TICK_S):
            stimulator.stop()
        deadline_s = time.monotonic() + STOP_PATIENCE_S
        while stimulator.phase is Phase.STOPPING and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
        if stimulator.phase is Phase.IDLE:
            self.guardian.idle()
        elif stimulator.phase is Phase.STOPPING or self.engine.machine.stop_unconfirmed:
            self._unconfirmed = True
        self._ending.set()
        for thread in threads:
            thread.join(timeout=_JOIN_S)

    def _on_thread_exception(self, arguments: threading.ExceptHookArgs) -> None:
        """The workers recover from their own exceptions. A thread that has died ends the daemon."""
        trouble = Trouble.from_exception("host", arguments.exc_value or arguments.exc_type())
        self.post(trouble)
        self._failure = trouble.fault.cause


def _wait(port: StimulatorPort | SwitchPort | None, timeout_s: float, *bells: int) -> bool:
    """Whether arriving bytes, or a write to one of the event descriptors, ended the wait."""
    try:
        ready = select.select([*bells, port.fileno()] if port else bells, [], [], timeout_s)[0]
    except OSError, ValueError, DeviceError:
        return True  # the port has been closed meanwhile, which the next poll sees
    for bell in bells:
        if bell in ready:
            os.eventfd_read(bell)
    return bool(ready)


def _start(
    name: str, work: Callable[[], None], priority: Priority = Priority.LOOP
) -> threading.Thread:
    def run() -> None:
        realtime.raise_priority(priority)
        work()

    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread
