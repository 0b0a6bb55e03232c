"""Who takes which of the engine's turns. One thread plays both parts."""

import math
import time

import pytest

from fesctl.control.orders import Stop
from fesctl.daemon import control_loop
from fesctl.daemon.control_loop import ControlLoop
from fesctl.daemon.messages import Block, Call
from fesctl.errors import Refusal

BLOCK = Block(0.0, None, 0.0)


class Engine:
    tick_due_s = -math.inf

    def __init__(self, during_first_turn=lambda: None):
        self.turns, self._during_first_turn = [], during_first_turn

    def prepare(self):
        self.turns.append("prepared")

    def run(self, messages):
        self.turns.append(messages)
        if len(self.turns) == 1:
            self._during_first_turn()


@pytest.fixture
def loop():
    return ControlLoop(heartbeat=lambda now_s: None)


def test_the_reader_takes_the_turn_for_its_own_samples(loop):
    engine = Engine()
    loop.post(BLOCK)
    loop.take_samples(engine)
    loop.take_samples(engine)
    assert engine.turns == [[BLOCK]]


@pytest.mark.parametrize("messages", [[Stop(), BLOCK], [BLOCK, Stop()], [Stop()]])
def test_samples_never_overtake_another_message(loop, messages):
    engine = Engine()
    for message in messages:
        loop.post(message)
    loop.take_samples(engine)
    assert engine.turns == []
    loop.serve(engine)
    assert engine.turns == [messages]


def test_samples_that_come_during_a_turn_get_the_next_one(loop):
    engine = Engine(lambda: (loop.post(BLOCK), loop.take_samples(engine)))
    loop.serve(engine)
    assert engine.turns == [[]]
    loop.serve(engine)
    assert engine.turns == [[], [BLOCK]]


def test_the_reader_prepares_a_step_only_between_turns(loop):
    engine = Engine(lambda: loop.prepare(engine))
    loop.serve(engine)
    assert engine.turns == [[]]
    loop.prepare(engine)
    loop.serve(engine)
    assert engine.turns == [[], "prepared", []]


def test_a_client_reads_an_idle_engine_without_a_turn(loop):
    engine, times_s = Engine(lambda: setattr(engine, "tick_due_s", math.inf)), []
    loop.serve(engine)
    loop.post(Call(times_s.append, only_reads=True))
    assert (len(times_s), engine.turns) == (1, [[]])


def test_a_client_waits_for_a_tick_that_is_overdue(loop):
    engine, times_s = Engine(), []
    loop.serve(engine)
    loop.post(call := Call(times_s.append, only_reads=True))
    loop.serve(engine)
    assert (times_s, engine.turns) == ([], [[], [call]])


def test_a_client_never_reads_during_a_turn_or_ahead_of_a_stop(loop):
    times_s = []
    call = Call(times_s.append, only_reads=True)
    ticked, engine = Engine(), Engine(lambda: loop.post(call))
    ticked.tick_due_s = engine.tick_due_s = time.monotonic() + 3600
    for turn_of in (ticked, engine):
        loop.post(Stop())
        loop.serve(turn_of)
    loop.serve(engine)
    loop.post(Stop())
    loop.post(call)
    loop.serve(engine)
    assert (times_s, engine.turns) == ([], [[Stop()], [call], [Stop(), call]])


def test_a_turn_that_hangs_in_the_reader_ends_the_daemon(loop, monkeypatch):
    monkeypatch.setattr(control_loop, "_HUNG_S", 0.001)
    engine = Engine(lambda: loop.serve(engine))
    loop.post(BLOCK)
    with pytest.raises(Refusal, match="hangs"):
        loop.take_samples(engine)
