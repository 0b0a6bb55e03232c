"""The stimulator link's work: keep the device connected, read its replies, send what is due."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress

from fesctl.control.faults import STOP_UNCONFIRMED, Fault
from fesctl.daemon.guardian import Guardian
from fesctl.daemon.messages import RECONNECT_S, Post, Pulsed, Trouble
from fesctl.daemon.timed_gap import TimedGap
from fesctl_drivers.errors import DeviceError
from fesctl_drivers.pump import Pump, StimulatorPort
from fesctl_drivers.stimulator import (
    FaultCode,
    Phase,
    Rhythm,
    StimulatorFault,
    StimulatorLink,
    StimulatorModel,
)
from fesctl_drivers.values import Pulse

OpenStimulator = Callable[[str, StimulatorModel], StimulatorPort]

_SHORTEST_WAIT_S = 0.0001  # a pulse that the host times can be this much late
# Shorter than any reply's timeout, so that an ordinary command need not wake the link's thread.
_LONGEST_WAIT_S = 0.1
# A port on which no connection comes about is opened afresh. Each new link begins with a stop,
# so this leaves room for a device's watchdog to run out and for its greeting to follow.
REOPEN_S = 3.0


class StimulatorWorker:
    """The control thread writes its commands itself, which saves a hand-over. Neither those writes
    nor anything else under the lock can wait. Whatever can (opening, reading, setting up and
    closing the port) happens in `poll`, in the link's own thread, as do replies and retries.
    """

    def __init__(
        self,
        port_name: str,
        model: StimulatorModel,
        open_port: OpenStimulator,
        guardian: Guardian,
        clock: Callable[[], float],
        post: Post,
    ) -> None:
        # When either changes, the next poll connects anew.
        self.port_name, self.model = self._opened = port_name, model
        self._open_port, self._guardian, self._clock, self._post = open_port, guardian, clock, post
        self._lock = threading.RLock()
        self.port: StimulatorPort | None = None
        self._pump: Pump | None = None  # None with a port: that has failed, and is to be closed
        self._retry_s = 0.0
        self._reopen_s = math.inf
        self._explained = False
        self._train: tuple[tuple[int, ...], float] = ((), 0.0)
        self._begin_again = False
        self._gap: TimedGap | None = None
        self._written_s = self._wake_s = -math.inf
        self.wake: Callable[[], None] = lambda: None  # ends the wait that `pause` has asked for
        # The latest time at which the device can have given a pulse.
        self.last_pulse_s = math.inf

    @property
    def phase(self) -> Phase:
        pump = self._pump
        return pump.link.phase if pump else Phase.CONNECTING

    def begin(self, channels: tuple[int, ...], frequency_hz: float) -> None:
        self._train = (channels, frequency_hz)
        self._act(self._begin_if_idle)

    def update(self, pulses: tuple[Pulse, ...]) -> None:
        def update_unless_in_gap(link: StimulatorLink) -> None:
            if self._gap and any(pulse.current_ma for pulse in pulses):
                self._gap.pulses = pulses
            else:
                self._gap = None
                link.update(pulses)

        self._act(update_unless_in_gap)

    def skip(self, from_s: float, length_s: float) -> None:
        """Leave a gap, unless one is under way. Only an `update` brings pulses after it."""

        def begin_gap(link: StimulatorLink) -> None:
            self._gap = self._gap or TimedGap(max(from_s, self._clock()), length_s)
            self._gap.pulses = None

        self._act(begin_gap)

    def stop(self) -> None:
        with self._lock:
            self._begin_again = False
            self._act(lambda link: link.stop())

    def cut(self) -> None:
        """End the pulses as quickly as a stop does, and be ready for the next `update`."""

        def cut_if_running(link: StimulatorLink) -> None:
            self._gap = None
            # Zero current waits for the reply before it, while a stop overtakes that.
            if self.model.rhythm is Rhythm.HOST or link.output_off:
                link.update(())
            elif link.phase is Phase.RUNNING:
                link.stop()
                self._begin_again = True

        self._act(cut_if_running)

    def keep_alive(self) -> None:
        if self._gap is None:  # or one of the gap's commands might wait for a query's reply
            self._act(lambda link: link.keep_alive(self._clock()))

    def connect(self) -> None:
        port_name, model = self._opened = self.port_name, self.model
        port = self._open_port(port_name, model)
        self._guardian.hold(port, model.stop_packet)
        with self._lock:
            now_s = self._clock()
            self.port, self._pump = port, Pump(port, model.make_link(now_s), self._clock)
            self._reopen_s, self._explained = math.inf, False

    def poll(self) -> None:
        self._wake_s = -math.inf
        if (self.port_name, self.model) != self._opened:
            self.close()
        try:
            if self.port is None and self._clock() >= self._retry_s:
                self.connect()
            self._receive()
        except Exception as error:
            self._fail(error)
        self._give_up_if_unanswered()
        if self._pump is None:
            self.close()

    def pause(self) -> tuple[float, bool]:
        """How long to wait before the next poll, and whether arriving bytes end the wait."""
        with self._lock:
            now_s = self._clock()
            self._wake_s = min(self._deadline_s(), now_s + _LONGEST_WAIT_S)
            return max(self._wake_s - now_s, _SHORTEST_WAIT_S), self.port is not None

    @property
    def pulse_time_s(self) -> float | None:
        """The end of the present pause, if pulses that the host times may be due then."""
        pacing = self.model.rhythm is Rhythm.HOST and self.phase is Phase.RUNNING
        return self._wake_s if pacing else None

    def send_due(self) -> None:
        """Quicker than `poll`, whose reading lets other threads take the interpreter first."""
        self._act(lambda link: None)

    def close(self) -> None:
        """Not for the control thread: closing a serial port waits for what is still unsent."""
        self._drop_link()
        port, self.port = self.port, None
        if port:
            port.close()

    def _deadline_s(self) -> float:
        deadline_s = self._pump.link.deadline_s if self._pump else None
        gap_s = self._gap.due_s if self._gap else math.inf
        return gap_s if deadline_s is None else min(deadline_s, gap_s)

    def _drop_link(self) -> None:
        with self._lock:
            pump, self._pump, self._begin_again, self._gap = self._pump, None, False, None
            self.last_pulse_s = math.inf
            if pump:
                with suppress(Exception):  # the guardian sends a stop of its own if this fails
                    if pump.link.phase is Phase.RUNNING:
                        pump.link.stop()
                        pump.send()
                self._guardian.let_go()

    def _receive(self) -> None:
        # Outside the lock, which a stop needs: on a busy host a read waits for a kernel worker.
        if pump := self._pump:
            data = pump.read()
            self._act(lambda link: link.receive(data, self._clock()))

    def _give_up_if_unanswered(self) -> None:
        now_s, pump = self._clock(), self._pump
        if pump is None:
            return
        # From the first poll that finds it connecting, however long ago the one before was.
        self._reopen_s = min(self._reopen_s, now_s + REOPEN_S)
        if pump.link.phase is not Phase.CONNECTING:
            self._reopen_s = math.inf
            self._explained &= pump.link.phase is Phase.STOPPING
        elif now_s >= self._reopen_s:
            if not self._explained:
                model = self.model
                cause = f"No {model.name} answers on {pump.port.path}: {model.preparation}."
                self._report(FaultCode.STIMULATOR_SILENT, cause)
            self._drop_link()
            self._retry_s = now_s + RECONNECT_S

    def _act(self, action: Callable[[StimulatorLink], None]) -> None:
        with self._lock:
            try:
                if pump := self._pump:
                    self._exchange(pump, action)
            except Exception as error:
                self._fail(error)

    def _exchange(self, pump: Pump, action: Callable[[StimulatorLink], None]) -> None:
        action(pump.link)
        if self._begin_again:
            self._end_cut(pump)
        now_s = self._clock()
        if gap := self._gap:
            over = pump.link.phase is not Phase.RUNNING
            self._gap = None if over or gap.advance(pump.link, now_s, self._written_s) else gap
        if not pump.link.output_off:
            self.last_pulse_s = math.inf
        elif (confirmed_s := pump.link.last_pulse_s) is not None:
            self.last_pulse_s = confirmed_s
        elif self.last_pulse_s == math.inf:
            self.last_pulse_s = max(now_s, self._written_s + self.model.command_delay_s)
        if pump.send():
            self._written_s = now_s
        if self._deadline_s() < self._wake_s:
            self._wake_s = -math.inf
            self.wake()
        for time_s in pump.link.take_pulse_times():
            self._post(Pulsed(time_s))
        for fault in pump.take_faults():
            self._report_own(fault)

    def _end_cut(self, pump: Pump) -> None:
        for fault in pump.take_faults():
            self._report_own(fault)
        if self._begin_again and pump.link.phase is not Phase.STOPPING:
            self._begin_again = False
            self._begin_if_idle(pump.link)

    def _begin_if_idle(self, link: StimulatorLink) -> None:
        if link.phase is Phase.IDLE:
            link.begin(*self._train)
        else:  # a restart, which is no fault while idle, came just now
            self._report(FaultCode.STIMULATOR_RESET, "The stimulator has restarted.")

    def _report_own(self, fault: StimulatorFault) -> None:
        if fault.stop_failed:
            self._post(Trouble("stimulator", STOP_UNCONFIRMED))
        cause = fault.message.partition(". ")[0]  # the daemon has its own remedy
        self._report(fault.code, f"{cause.removesuffix('.')}.")

    def _report(self, code: FaultCode, cause: str) -> None:
        self._explained, self._begin_again = True, False
        self._post(Trouble("stimulator", Fault(code.value, cause)))

    def _fail(self, error: Exception) -> None:
        if isinstance(error, DeviceError):
            self._post(Trouble("stimulator", Fault("stimulator_disconnected", str(error))))
        else:
            self._post(Trouble.from_exception("stimulator", error))
        self._drop_link()
        self._retry_s = self._clock() + RECONNECT_S
