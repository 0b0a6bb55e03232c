"""The control loop's work: take steps, tell the safety machine what happens, and do as it says.

It decides nothing, waits for nothing and is handed its clock, so it also runs on virtual time.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from fesctl.config.cautions import cautions
from fesctl.config.schema import Config
from fesctl.control import changes, orders
from fesctl.control.contact_verdict import SoundContact
from fesctl.control.controller import Controller
from fesctl.control.faults import Fault
from fesctl.control.gate import LimitExceeded
from fesctl.control.machine import SafetyMachine
from fesctl.control.orders import Action, Order, Situation
from fesctl.control.records import (
    ARMING_REFUSED,
    Event,
    Reconfigured,
    Record,
    SamplesRead,
    Sink,
    StepTaken,
    StreamStarted,
)
from fesctl.control.states import State
from fesctl.daemon.board_worker import BoardWorker, source_settings
from fesctl.daemon.guardian import TRIPPED, Guardian
from fesctl.daemon.guardian_process import LEASE_S
from fesctl.daemon.messages import Block, Call, Interruption, Message, Pulsed, Streaming, Trouble
from fesctl.daemon.missed_pulses import MissedPulses
from fesctl.daemon.pending_arm import RECORDING_PATIENCE_S, PendingArm
from fesctl.daemon.stimulator_worker import StimulatorWorker
from fesctl.daemon.stream import Stream
from fesctl.daemon.switch_worker import SwitchWorker
from fesctl.daemon.timing import LoopTiming
from fesctl.daemon.waiting import Waiting
from fesctl.errors import Refusal
from fesctl.recordings.armed_only import ArmedOnly
from fesctl_drivers.stimulator import Phase, Rhythm

# The time is looked at this often. It is longer than the reader's naps, so that the samples of a
# healthy stream bring every tick.
TICK_S = 0.045
_TICK = orders.Tick()


@dataclass(frozen=True, slots=True)
class Parts:
    board: BoardWorker
    stimulator: StimulatorWorker
    switch: SwitchWorker
    guardian: Guardian
    clock: Callable[[], float]


class Engine:
    def __init__(
        self, config: Config, parts: Parts, sinks: Sequence[Sink], *, arm_when_ready: bool = False
    ) -> None:
        self.machine = SafetyMachine(config)
        self.parts, self._sinks = parts, sinks
        self.stream: Stream | None = None
        self.timing = LoopTiming()
        self.tick_due_s = 0.0
        self._missed = MissedPulses()
        self._sound_contact = SoundContact()
        self._pending = PendingArm(self.machine)
        self._renewed_s: float | None = None
        self._last_trouble: dict[str, str] = {}
        self._waiting = Waiting()
        self._watchers: list[Callable[[], bool]] = []
        if arm_when_ready:
            self._pending.hold(orders.Arm("at start-up"), math.inf)

    @property
    def state(self) -> State:
        return self.machine.state

    @property
    def config(self) -> Config:
        return self.machine.config

    @property
    def arm_pending(self) -> bool:
        return self._pending.arm is not None

    def run(self, messages: Sequence[Message]) -> None:
        """Handle all that has come, then look at the time. Call it again by `tick_due_s`."""
        if self._lease_has_lapsed():
            # The guardian's own word may still be on its way. Samples and pulses give no order, so
            # they would keep the output going before `order` could look.
            messages = [TRIPPED, *messages]
        # After a stall, a stop or a fault must not wait behind a backlog of samples.
        for message in sorted(messages, key=_is_samples) if len(messages) > 1 else messages:
            self._guarded(self._handle, message)
        now_s = self.parts.clock()
        self.tick_due_s = now_s + TICK_S
        self._guarded(self._tick, now_s)
        self._watchers = [watcher for watcher in self._watchers if not watcher()]

    def prepare(self) -> None:
        """Begin the next step, as far as that needs no new sample.

        Done just before the samples come, this also brings the signal path back into the
        processor's caches, which work done after the last command would not.
        """
        if self.stream:
            self._guarded(Controller.prepare, self.stream.controller)

    def order(self, order: Order) -> None:
        """Raises the machine's Refusal."""
        if isinstance(order, orders.Arm) and self._begin_recording_for(order):
            return
        try:
            if self._lease_has_lapsed():  # within this turn, and the order may be its consequence
                self.machine.handle(orders.Failed(TRIPPED.fault), self.situation())
            self.machine.handle(order, self.situation())
        finally:
            self._carry_out()

    def reconfigure(self, config: Config, *, tuning: bool = False, discarding: str = "") -> str:
        """Returns what has changed, in words."""
        old = self.config
        self.order(orders.Reconfigure(config, tuning))
        if not (tuning or self.machine.arming):
            self._sound_contact.forget()
        message = changes.described(old, config, armed=self.state is State.ARMED) + discarding
        self.announce("info", "reconfigured", message)
        return message

    def replace_sink(self, old: Sink | None, new: Sink | None) -> None:
        self._sinks = [sink for sink in (*self._sinks, new) if sink and sink is not old]

    def watch(self, watcher: Callable[[], bool]) -> None:
        """Call it after every `run`, until it returns true."""
        self._watchers.append(watcher)

    def situation(self) -> Situation:
        now_s, stream, phase = self.parts.clock(), self.stream, self.parts.stimulator.phase
        return Situation(
            now_s,
            missing=self._missing(phase),
            stimulator=phase,
            signal_fault=stream.problem() if stream else None,
            not_at_rest=stream.not_at_rest(now_s) if stream and not self.machine.arming else None,
        )

    def announce(self, kind: str, code: str, message: str, **details: str) -> None:
        self._publish(Event(self.parts.clock(), kind, code, message, details))

    def _missing(self, phase: Phase) -> str | None:
        """The device that the daemon is still waiting for, and why."""
        if self.stream is None:
            source = "source" if self.config.emg.kind.on_network else "board"
            return f"Waiting for the EMG {source}. {self._last_trouble.get('emg', '')}".strip()
        if phase is Phase.CONNECTING:
            hint = f"If you have not yet, {self.config.stimulator.kind.preparation}."
            return f"Waiting for the stimulator. {self._last_trouble.get('stimulator', hint)}"
        if self.parts.switch.missing:
            return f"Waiting for the stop switch. {self._last_trouble.get('switch', '')}".strip()
        return None if self.parts.guardian.ready else "Waiting for the guardian process to start."

    def _begin_recording_for(self, arm: orders.Arm) -> bool:
        """Whether the request must wait, as only armed time is recorded and the recording is off.

        A recording replays only from the start of a signal path, and a new one has to settle.
        """
        paused = [sink for sink in self._sinks if isinstance(sink, ArmedOnly) and sink.paused]
        if not paused or self.stream is None or self.machine.arming:
            return False
        seen = self.situation()
        self.machine.check_arm(arm, seen)
        for sink in paused:
            sink.resume(seen.now_s)
        self._start_stream(self.stream.board_index)
        self._pending.hold(arm, seen.now_s + RECORDING_PATIENCE_S)
        return True

    def _carry_out(self) -> None:
        actions, events = self.machine.take_actions(), self.machine.take_events()
        try:
            for action in actions:
                self._do(action)
        finally:
            for event in events:
                self._publish(event)

    def _do(self, action: Action) -> None:
        stimulator, config = self.parts.stimulator, self.config
        match action:
            case Action.BEGIN_OUTPUT:
                self.parts.guardian.idle()  # or stops left from a slow confirmation would meet this
                self._renew(self.parts.clock())
                stimulator.begin(tuple(config.outputs), config.stimulator.frequency_hz)
                for caution in cautions(config.stimulator):
                    self.announce("info", "caution", caution)
            case Action.CUT_OUTPUT:
                stimulator.cut()
            case Action.STOP_OUTPUT:
                stimulator.stop()
            case Action.ARM_BY_BUTTON:
                with self._refusal_announced():
                    self.order(orders.ARM_BY_BUTTON)
            case Action.SET_UP_DEVICES:
                self._sound_contact.forget()
                self._restart_board()
                stimulator.port_name = config.stimulator.port
                stimulator.model = config.stimulator.kind
                self.parts.switch.path = config.stimulator.stop_switch
            case Action.RETUNE if self.stream:
                self.stream.reconfigure(config)
                self._publish(Reconfigured(self.parts.clock(), config))

    def _guarded[T](self, work: Callable[[T], None], argument: T) -> None:
        try:
            work(argument)
        except Exception as error:
            trouble = Trouble.from_exception("host", error)
            if isinstance(error, LimitExceeded):
                trouble = replace(trouble, fault=Fault("limit_exceeded", f"Refused: {error}."))
            self._restart_board()  # the controller may have been left half way through a step
            self._on_trouble(trouble)

    def _handle(self, message: Message) -> None:
        match message:
            case Block() if self.stream:
                self._on_block(self.stream, message)
            case Streaming(settings) if settings == source_settings(self.config):
                self._start_stream(0)
            case Interruption(cause) if self.stream:
                self.stream.reader_interruption = cause
                self._follow_interruption(may_end=True)
            case Pulsed(time_s):
                self._on_pulse(time_s)
            case orders.Stop() | orders.StopOutOfReach():
                self.order(message)
            case Trouble():
                self._on_trouble(message)
            case Call(function):
                function(self.parts.clock())

    def _start_stream(self, board_index: int) -> None:
        now_s = self.parts.clock()
        self.stream = Stream(self.config, now_s, board_index, self._sound_contact)
        self._publish(StreamStarted(now_s, self.config))

    def _on_block(self, stream: Stream, block: Block) -> None:
        samples, first = stream.write(block), block.samples.first_index == 0
        read = SamplesRead(block.read_s, samples)
        if with_button := samples.button_down or self.machine.button_down or first:
            self._publish(read)  # first, since the button may begin a new stream
            self.order(orders.Button(samples.button_down, first))
        try:
            self._follow_interruption(may_end=False)
            taken = self._command(stream)
        finally:
            if not with_button:
                self._publish(read)  # only now, so that the command need not wait
        while taken:
            self._note_step(stream, taken, block.read_s)
            taken = self._command(stream)
        self.parts.board.expect(stream.board_index_needed)

    def _command(self, stream: Stream) -> StepTaken | None:
        """Take the next step, if its samples are in, and send its pulses."""
        stimulator = self.parts.stimulator
        if self.stream is not stream:
            return None
        if (step := stream.next_step(self.machine, stimulator.last_pulse_s)) is None:
            return None
        if (arming := self.machine.arming) and (skip := arming.skip):
            stimulator.skip(stream.sampled_s(step.known_at) + skip.hold_s, skip.length_s)
        elif arming:
            stimulator.update(step.pulses)
        return StepTaken(self.parts.clock(), step)

    def _note_step(self, stream: Stream, taken: StepTaken, read_s: float) -> None:
        stimulator, step, now_s = self.parts.stimulator, taken.step, taken.time_s
        stimulator.keep_alive()
        stream.note_step(step)
        self.timing.add(now_s - read_s, missed=stream.is_late(step, now_s))
        self._publish(taken)
        self.machine.note_step(step, now_s)
        if stimulator.model.rhythm is Rhythm.HOST and (notice := self._missed.note_step(step)):
            self.announce("warning", notice.code, notice.message)
        self._carry_out()

    def _on_pulse(self, time_s: float) -> None:
        # The next pulse waits for this, so a control thread that hangs gives only one.
        self.parts.stimulator.keep_alive()
        self._missed.note_pulse()
        if self.stream:
            self.stream.note_pulse(time_s)

    def _follow_interruption(self, *, may_end: bool) -> None:
        """It begins before the steps of the block that shows it, and ends only after them."""
        interruption = self.stream and self.stream.interruption(self.parts.clock())
        if interruption or (may_end and self.machine.interrupted):
            self.order(interruption or orders.Resumed())

    def _on_trouble(self, trouble: Trouble) -> None:
        self._last_trouble[trouble.part] = trouble.fault.cause
        if trouble.part == "emg":
            self.stream = None
        # The guardian also steps in when a stop is slow to be confirmed, and that is no stall.
        if trouble is not TRIPPED or self.state is State.ARMED:
            self.order(orders.Failed(trouble.fault, trouble.details))

    def _tick(self, now_s: float) -> None:
        self._follow_interruption(may_end=True)
        self.order(_TICK)
        if self.arm_pending:
            with self._refusal_announced():
                if arm := self._pending.ready(self.situation()):
                    self.order(arm)
        idle = self.parts.stimulator.phase is Phase.IDLE
        if idle:
            self._last_trouble.pop("stimulator", None)
        if self.state is State.ARMED:
            self._renew(now_s)
        elif idle and self._renewed_s is not None:
            self._renewed_s = None
            self.parts.guardian.idle()
        waiting = self.state is State.CONNECTING or self.arm_pending
        reason = self.machine.why_not_arm(self.situation()) if waiting else None
        if self._waiting.is_news(reason, now_s) and reason:
            self.announce("warning", "waiting", reason)

    @contextmanager
    def _refusal_announced(self) -> Iterator[None]:
        """Around a request to arm that has no client to be answered."""
        try:
            yield
        except Refusal as refusal:
            self.announce("warning", ARMING_REFUSED, str(refusal))

    def _lease_has_lapsed(self) -> bool:
        armed = self.machine.arming is not None
        return armed and self.parts.clock() - (self._renewed_s or 0) >= LEASE_S

    def _renew(self, now_s: float) -> None:
        self._renewed_s = now_s
        self.parts.guardian.renew()

    def _restart_board(self) -> None:
        self.stream = None
        self.parts.board.restart(self.config)

    def _publish(self, record: Record) -> None:
        for sink in self._sinks:
            sink.offer(record)


def _is_samples(message: Message) -> bool:
    """The board's messages keep their order among themselves."""
    return isinstance(message, (Block, Interruption, Streaming)) or (
        isinstance(message, Trouble) and message.part == "emg"
    )
