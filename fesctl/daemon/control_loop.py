"""The engine's turns on the wall clock. A lock lets one thread at a time take one.

The reader takes the turn for its own samples, since handing them to another thread would cost two
wake-ups on the way to the command. The control thread takes all others, so that a stop never waits
for a port and the reader never for a slow request. A client that only reads the engine's state
does so itself, if the engine has nothing to do.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from fesctl.daemon.engine import Engine
from fesctl.daemon.messages import Block, Call, Message
from fesctl.errors import Refusal

# The guardian has long since stopped the output. This bounds what piles up behind a hung turn.
_HUNG_S = 200.0


class Bell:
    """Ends another thread's wait. It runs far less Python code than `threading.Event`."""

    def __init__(self) -> None:
        self._quiet = threading.Lock()  # held, except from a ring until it is heard
        self.clear()

    def ring(self) -> None:
        with suppress(RuntimeError):  # the last ring has yet to be heard
            self._quiet.release()

    def clear(self) -> None:
        self._quiet.acquire(blocking=False)

    def wait(self, timeout_s: float) -> None:
        self._quiet.acquire(timeout=max(timeout_s, 0))


class ControlLoop:
    """`heartbeat` is given the time after every turn."""

    def __init__(self, heartbeat: Callable[[float], None]) -> None:
        self._heartbeat = heartbeat
        self._inbox: deque[Message] = deque()
        self._bell = Bell()
        self._turn = threading.Lock()
        self._tick_due_s = -math.inf

    def post(self, message: Message) -> None:
        """From any thread. Whoever posts a Block calls `take_samples` next."""
        if isinstance(message, Call) and message.only_reads and self._read_at_once(message):
            return
        self._inbox.append(message)
        if not isinstance(message, Block):
            self._bell.ring()

    def take_samples(self, engine: Engine) -> None:
        """For the reader. It never waits, and leaves a turn that it cannot take to the other."""
        if self._inbox and self._turn.acquire(blocking=False):
            try:
                if len(self._inbox) == 1 and isinstance(self._inbox[0], Block):
                    self._run(engine, 1)
            finally:
                self._turn.release()
        if self._inbox:
            self._bell.ring()

    def prepare(self, engine: Engine) -> None:
        """For the reader, when samples are nearly due. If it cannot now, their turn will."""
        if self._turn.acquire(blocking=False):
            try:
                engine.prepare()
            finally:
                self._turn.release()

    def serve(self, engine: Engine) -> None:
        """For the control thread: wait for a message or for the next tick, and take a turn."""
        self._bell.wait(engine.tick_due_s - time.monotonic())
        if not self._inbox and time.monotonic() < engine.tick_due_s:
            return  # the reader has ticked meanwhile
        if not self._turn.acquire(timeout=_HUNG_S):
            raise Refusal("The control loop hangs.")
        try:
            self._run(engine, len(self._inbox))
        finally:
            self._turn.release()

    def _read_at_once(self, call: Call) -> bool:
        # After a stall the state is out of date until a turn has looked at the time.
        turn_is_due = self._inbox or time.monotonic() >= self._tick_due_s
        if turn_is_due or not self._turn.acquire(blocking=False):
            return False
        try:
            call.function(time.monotonic())
        finally:
            self._turn.release()
        return True

    def _run(self, engine: Engine, count: int) -> None:
        engine.run([self._inbox.popleft() for _ in range(count)])
        self._tick_due_s = engine.tick_due_s
        self._heartbeat(time.monotonic())
