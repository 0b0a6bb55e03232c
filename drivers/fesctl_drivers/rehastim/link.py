"""The host's side of ScienceMode2, with no port, thread or clock of its own."""

import math
from dataclasses import dataclass
from operator import itemgetter

from fesctl_drivers.rehastim import codec, faults
from fesctl_drivers.rehastim.codec import Command, Damaged, Mode, Packet, Result
from fesctl_drivers.rehastim.stopping import REPLY_TIMEOUT_S, StopAttempt
from fesctl_drivers.stimulator import FaultCode, Phase, Rhythm, StimulatorFault, StimulatorModel
from fesctl_drivers.values import FTDI_VENDOR, Pulse, SerialSettings, UsbIdentity

__all__ = ["REHASTIM_2", "FaultCode", "Phase", "RehaStimLink"]

# Time for several repeats of a stop, should each reply take its longest.
_STOP_PATIENCE_S = 1.0
# While connecting there may be no device, and each repeat would renew a running one's watchdog.
_PROBE_PATIENCE_S = 0.2
# A device that has had no InitAck sends Init every 0.5 s, and may answer commands meanwhile.
_INIT_PATIENCE_S = 0.6
# Every packet renews the device's watchdog. This much quiet lets it run out (1.2 s), which ends
# any output, and leaves time for the Init that follows (0.5 s).
_QUIET_S = 2.0
# Three tries: with 0.5 % of packets lost, two would fail together every few minutes.
_MIN_FAILURES = 3
# About three reply timeouts. Quick refusals alone must not end the tries sooner.
_MIN_FAILING_S = 0.35
# After a busy reply. The device acts on a command in 10 ms at the soonest.
_RETRY_S = 0.01
# Zero current that is not confirmed by then gives way to a stop, which waits for nothing.
_ZERO_PATIENCE_S = 0.2
# A third of the device's 1.2 s, so that one lost packet does no harm.
_WATCHDOG_EVERY_S = 0.4
# How soon a device that has died or stopped by itself is noticed. While idle there is no hurry.
_QUERY_EVERY_S = 0.1
_IDLE_QUERY_EVERY_S = 0.25

_Doses = tuple[tuple[int, int], ...]
_CURRENT = itemgetter(1)


@dataclass(slots=True)
class _Request:
    number: int
    command: Command
    sent_s: float
    doses: _Doses | None


class RehaStimLink:
    """Give it what arrives, write what `outgoing` returns, and call that again by `deadline_s`.

    One request is outstanding at a time, except that a stop overtakes it. After a fault the link
    stops the device, and starts nothing until `begin` is called again. Not thread-safe.
    """

    def __init__(self, now_s: float) -> None:
        self.phase = Phase.CONNECTING
        self.mode = Mode.IDLE
        self._now_s = now_s
        self._decoder = codec.Decoder()
        self._number = 0
        self._faults: dict[FaultCode, StimulatorFault] = {}
        self._init_ack = b""
        self._asked_s = self._watchdog_s = now_s
        # The device may have been left running, so the first packet of all is a stop.
        self._may_be_live = True
        self._probe_s = now_s
        self._init_due_s = now_s + _INIT_PATIENCE_S
        self._vain_stops = 0
        self._stop: StopAttempt | None = None
        self._channels: tuple[int, ...] = ()
        self._channel_list = b""
        self._drop_requests()

    def _drop_requests(self) -> None:
        self._request: _Request | None = None
        self._wanted: _Doses | None = None
        self._confirmed: _Doses | None = None
        self._single_pulse: bytes | None = None
        self._must_ask_mode = self._poll_mode = self._renew_watchdog = False
        self._failures = 0
        self._failing_since_s = self._retry_s = -math.inf
        self._zero_due_s = math.inf

    @property
    def output_off(self) -> bool:
        """No current flows and none is on its way."""
        return not (self._may_be_live or self._single_pulse or _has_current(self._wanted))

    @property
    def last_pulse_s(self) -> None:
        return None

    @property
    def settled(self) -> bool:
        """The device has confirmed everything that was asked of it."""
        waiting = self._request or self._next_command()
        return self.phase in (Phase.IDLE, Phase.RUNNING) and not waiting

    @property
    def stop_pending(self) -> bool:
        """A stop is neither confirmed nor given up yet. Connecting involves one too."""
        return self._stop is not None or self.phase is Phase.STOPPING

    @property
    def deadline_s(self) -> float | None:
        """When `outgoing` next needs calling, if nothing arrives before."""
        if self._init_ack:
            due_s = self._now_s
        elif self._stop:
            due_s = self._stop.due_s
        elif self._request:
            due_s = self._request.sent_s + REPLY_TIMEOUT_S
        elif self._renew_watchdog:
            due_s = self._now_s
        elif self._next_command():
            due_s = self._retry_s
        elif self.phase is Phase.CONNECTING:
            due_s = self._probe_s
        else:
            return None
        return max(min(due_s, self._zero_due_s), self._now_s)

    def begin(self, channels: tuple[int, ...], frequency_hz: float) -> None:
        """Set up continuous stimulation. No pulse comes before the first `update`."""
        REHASTIM_2.check_channels(channels, frequency_hz)
        self._require_idle()
        self._channels = tuple(sorted(channels))
        self._channel_list = codec.channel_list_data(channels, frequency_hz)
        self.phase = Phase.RUNNING

    def update(self, pulses: tuple[Pulse, ...]) -> None:
        """Set what each period delivers. The newest values win; a channel left out is off."""
        if self.phase is Phase.RUNNING:
            self._wanted = tuple(map(_dose, REHASTIM_2.order(pulses, self._channels)))

    def single_pulse(self, pulse: Pulse) -> None:
        REHASTIM_2.check_pulse(pulse)
        self._require_idle()
        self._single_pulse = codec.single_pulse_data(pulse.channel, *_dose(pulse))

    def query_mode(self) -> None:
        """Have `mode` brought up to date."""
        if self.phase in (Phase.IDLE, Phase.RUNNING):
            self._must_ask_mode = True

    def stop(self) -> None:
        """Drop whatever is pending and stop the device, ahead of any outstanding reply."""
        if self._stop:
            return
        busy_until_s = self._request.sent_s + REPLY_TIMEOUT_S if self._request else -math.inf
        self._drop_requests()
        if self.phase is Phase.CONNECTING:
            self._stop = StopAttempt(_PROBE_PATIENCE_S)
        else:
            self._stop = StopAttempt(_STOP_PATIENCE_S, busy_until_s)
            self.phase = Phase.STOPPING

    def keep_alive(self, now_s: float) -> None:
        """Renew the device's watchdog, and now and then ask its mode.

        The mode shows a device that has died, or has stopped without its error packet arriving.
        """
        self._now_s = now_s
        if self.phase not in (Phase.IDLE, Phase.RUNNING) or self._request:
            return
        every_s = _QUERY_EVERY_S if self.phase is Phase.RUNNING else _IDLE_QUERY_EVERY_S
        self._poll_mode |= now_s - self._asked_s >= every_s
        self._renew_watchdog |= now_s - self._watchdog_s >= _WATCHDOG_EVERY_S

    def take_faults(self) -> list[StimulatorFault]:
        """The faults since the last call, oldest first, each code once."""
        taken, self._faults = self._faults, {}
        return list(taken.values())

    def take_pulse_times(self) -> list[float]:
        """None are known: the device keeps the rhythm, and does not report it."""
        return []

    def outgoing(self, now_s: float) -> bytes:
        """Run the timeouts, and return what is to be written now."""
        self._now_s = now_s
        self._run_timeouts()
        data, self._init_ack = self._init_ack, b""
        if self._stop:
            if now_s >= self._stop.due_s:
                self._stop.sent(self._number, now_s)
                data += self._encode(Command.STOP_CHANNEL_LIST)
        elif not self._request:
            if self._renew_watchdog:
                self._renew_watchdog, self._watchdog_s = False, now_s
                data += self._encode(Command.WATCHDOG)
            if now_s >= self._retry_s and (command := self._next_command()):
                data += self._ask(command)
        return data

    def receive(self, data: bytes, now_s: float) -> None:
        self._now_s = now_s
        for packet in self._decoder.feed(data):
            if isinstance(packet, Damaged):
                if packet.command == Command.STIMULATION_ERROR:
                    self.query_mode()
            elif packet.command == Command.INIT:
                self._on_init(packet)
            elif packet.command == Command.STIMULATION_ERROR:
                self._fault(faults.reported(packet.result), stop=self.phase is Phase.RUNNING)
            elif self._stop:
                self._on_packet_while_stopping(self._stop, packet)
            elif self._request:
                self._on_packet(self._request, packet)

    def _require_idle(self) -> None:
        if self.phase is not Phase.IDLE:
            raise ValueError(f"the stimulator must be idle for this, and is {self.phase.value}")

    def _encode(self, command: Command, data: bytes = b"") -> bytes:
        number, self._number = self._number, (self._number + 1) % 256
        return codec.encode(Packet(number, command, data))

    def _next_command(self) -> Command | None:
        if self._must_ask_mode:
            return Command.GET_MODE
        return self._next_change() or (Command.GET_MODE if self._poll_mode else None)

    def _next_change(self) -> Command | None:
        if self._single_pulse:
            return Command.SINGLE_PULSE
        if self.phase is Phase.RUNNING and self.mode is Mode.IDLE:
            return Command.INIT_CHANNEL_LIST
        return Command.START_CHANNEL_LIST if self._wanted != self._confirmed else None

    def _ask(self, command: Command) -> bytes:
        data = b""
        if command is Command.INIT_CHANNEL_LIST:
            data = self._channel_list
        elif command is Command.START_CHANNEL_LIST:
            data = codec.start_data(self._wanted or ())
            self._confirmed = None
            self._may_be_live |= _has_current(self._wanted)
        elif command is Command.SINGLE_PULSE:
            data = self._single_pulse or b""
        self._request = _Request(self._number, command, self._now_s, self._wanted)
        self._asked_s, self._poll_mode = self._now_s, False
        return self._encode(command, data)

    def _run_timeouts(self) -> None:
        request = self._request
        if request and self._now_s >= request.sent_s + REPLY_TIMEOUT_S:
            self._request, self._must_ask_mode = None, True
            if request.command is Command.SINGLE_PULSE:
                # No query can tell whether it fired, and a repeat might double it.
                self._fault(faults.SILENT)
            else:
                self._failed(request, faults.SILENT)
        if self._wanted and self._may_be_live and not _has_current(self._wanted):
            self._zero_due_s = min(self._zero_due_s, self._now_s + _ZERO_PATIENCE_S)
        else:
            self._zero_due_s = math.inf
        if self._now_s >= self._zero_due_s:
            self._fault(faults.STILL_ON)
        if self._stop and self._stop.expired(self._now_s):
            if self._stop.answered:
                self._fault(faults.STOP_REFUSED)
            elif self.phase is Phase.STOPPING:
                self._fault(faults.SILENT)
            self._await_init()
        if self.phase is Phase.CONNECTING and self._now_s >= self._probe_s:
            self._probe_s = self._now_s + _PROBE_PATIENCE_S + _QUIET_S
            self.stop()

    def _await_init(self) -> None:
        self._drop_requests()
        self.phase, self._stop = Phase.CONNECTING, None
        self._probe_s = self._now_s + _QUIET_S

    def _fault(self, fault: StimulatorFault, stop: bool = True) -> None:
        self._faults.setdefault(fault.code, fault)
        if stop:
            self.stop()

    def _failed(self, request: _Request, fault: StimulatorFault) -> None:
        """Count a try that went wrong; `fault` is what it means if that keeps happening."""
        if not self._failures:
            self._failing_since_s = request.sent_s
        self._failures += 1
        if self._failures < _MIN_FAILURES or self._now_s - self._failing_since_s < _MIN_FAILING_S:
            return
        if self.phase is not Phase.CONNECTING:
            self._fault(fault, stop=self.phase is not Phase.STOPPING)
        if not self._stop:
            self._await_init()

    def _on_init(self, packet: Packet) -> None:
        if self.phase is Phase.RUNNING or self._single_pulse:
            self._fault(faults.RESET, stop=False)
        self._await_init()
        self.mode, self._may_be_live, self._init_due_s = Mode.IDLE, False, -math.inf
        known = packet.result in (codec.PROTOCOL_VERSION, None)
        result = (Result.DONE if known else Result.WRONG_VERSION).to_bytes(signed=True)
        self._init_ack = codec.encode(Packet(packet.number, Command.INIT_ACK, result))
        if known:
            self.stop()
        else:
            self._fault(faults.wrong_version(packet.data[0]), stop=False)

    def _on_packet_while_stopping(self, stop: StopAttempt, packet: Packet) -> None:
        if packet.command in _OTHER_REPLIES:
            stop.line_freed(self._now_s)
        elif packet.command == Command.STOP_CHANNEL_LIST_ACK and stop.ended_by(
            packet.number, packet.result, self._now_s
        ):
            done = packet.result == Result.DONE
            self._stop, self.mode = None, Mode.IDLE
            self._may_be_live &= not done
            if done and self.phase is Phase.STOPPING:
                self.phase = Phase.IDLE
            else:
                self._must_ask_mode = True

    def _on_packet(self, request: _Request, packet: Packet) -> None:
        """Late replies, replies to other programs and the MOTOmed's packets all fall through."""
        if packet.command == Command.UNKNOWN_COMMAND and packet.result == request.command:
            self._on_refusal(request, None)
        elif (packet.number, packet.command) != (request.number, request.command + 1):
            return
        elif packet.result != Result.DONE:
            self._on_refusal(request, packet.result)
        elif request.command is not Command.GET_MODE:
            self._on_done(request)
        elif len(packet.data) > 1 and packet.data[1] in tuple(Mode):
            self._on_mode(Mode(packet.data[1]))

    def _on_refusal(self, request: _Request, result: int | None) -> None:
        self._request = None
        fault = faults.refused(request.command, result)
        passing = result in (Result.BUSY, Result.TRANSFER_ERROR, None)
        if passing or request.command is Command.GET_MODE:
            self._must_ask_mode |= request.command is Command.GET_MODE
            self._retry_s = self._now_s + _RETRY_S
            self._failed(request, fault)
        elif result == Result.WRONG_MODE and request.command is Command.START_CHANNEL_LIST:
            self._fault(faults.STOPPED)
        else:
            self._fault(fault)

    def _on_done(self, request: _Request) -> None:
        self._request, self._failures = None, 0
        if request.command is Command.INIT_CHANNEL_LIST:
            self.mode = Mode.INITIALISED
        elif request.command is Command.START_CHANNEL_LIST:
            self.mode, self._confirmed = Mode.STARTED, request.doses
            self._may_be_live = _has_current(request.doses)
        else:
            self._single_pulse = None

    def _on_mode(self, mode: Mode) -> None:
        self._request, self._must_ask_mode = None, False
        expected, self.mode = self.mode, mode
        if self.phase is not Phase.RUNNING and mode is not Mode.IDLE:
            self._on_still_running()
            return
        self._vain_stops = 0
        self._may_be_live &= self.phase is Phase.RUNNING
        if mode < expected:
            self._fault(faults.STOPPED)
        elif self._now_s < self._init_due_s:
            # An Init that came after `begin` would look like a reset.
            self._must_ask_mode, self._retry_s = True, self._init_due_s
        elif self.phase is not Phase.RUNNING:
            self.phase = Phase.IDLE
        # A device that answers queries but takes no change is still failing.
        if not self._next_change():
            self._failures = 0

    def _on_still_running(self) -> None:
        self._may_be_live = True
        self._vain_stops += 1
        if self._vain_stops < _MIN_FAILURES:
            self.stop()
        else:
            # Only the device's watchdog is left to end it, and that needs quiet.
            self._fault(faults.STOP_REFUSED, stop=False)
            self._await_init()


_OTHER_REPLIES = (
    Command.GET_MODE_ACK,
    Command.INIT_CHANNEL_LIST_ACK,
    Command.START_CHANNEL_LIST_ACK,
    Command.SINGLE_PULSE_ACK,
)


def _has_current(doses: _Doses | None) -> bool:
    return any(map(_CURRENT, doses or ()))


def _dose(pulse: Pulse) -> tuple[int, int]:
    """A checked pulse's (width_us, current_ma). Even a channel that is off needs a valid width."""
    widths_us = REHASTIM_2.widths_us
    width_us = pulse.width_us if pulse.width_us in widths_us else widths_us.start
    return int(width_us), int(pulse.current_ma)


def _has_init(data: bytes) -> bool:
    packets = codec.Decoder().feed(data)
    return any(isinstance(p, Packet) and p.command == Command.INIT for p in packets)


REHASTIM_2 = StimulatorModel(
    name="RehaStim 2",
    channels=codec.CHANNELS,
    current_step_ma=2,
    max_current_ma=126,
    widths_us=range(20, 501),
    min_frequency_hz=1,
    max_frequency_hz=50,
    max_frequency_all_channels_hz=40,  # from Hasomed's notes on ScienceMode2
    period_step_ms=0.5,
    slot_ms=codec.SLOT_MS,
    rhythm=Rhythm.DEVICE,
    command_delay_s=0.024,
    command_jitter_s=0.014,
    zero_patience_s=_ZERO_PATIENCE_S,
    run_on_s=1.2,
    test_impulse=True,
    emergency_switch=True,
    loose_electrode_from_ma=0,
    serial=SerialSettings(codec.BAUD, even_parity=True),
    usb=UsbIdentity(FTDI_VENDOR, names=("hasomed", "reha")),
    greeting=_has_init,
    # One that another program has just left is silent for 1.2 s, then sends Init every 0.5 s.
    greeting_wait_s=1.9,
    preparation="switch it on and choose ScienceMode2 on its start screen",
    stop_packet=codec.encode(Packet(0, Command.STOP_CHANNEL_LIST)),
    make_link=RehaStimLink,
)
