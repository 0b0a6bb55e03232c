"""Every failure ends in no current. Each case strikes in the middle of a strong effort."""

import threading

import pytest

from fesctl.control import orders
from fesctl.control.faults import KINDS
from fesctl.daemon.guardian_process import LEASE_S
from fesctl.daemon.messages import Call
from fesctl.dsp.path import SignalPath
from fesctl_drivers.rehastim.codec import Command
from fesctl_drivers.rehastim.link import FaultCode, Phase
from tests import loop

AT_S = 1.013
EFFORT = [loop.effort(0.6, 30, 200)]


def struck(*faults, stim_hz=25, until_s=AT_S + 0.7):
    run = loop.start(loop.config(rate_hz=1000, stim_hz=stim_hz), EFFORT, faults)
    run.run_until(until_s)
    assert loop.pulses(run, AT_S - 0.2, AT_S)
    return run


@pytest.mark.parametrize("stim_hz", [10, 50])
@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ("emg_silent", "emg_silent"),
        ("emg_unplugged", "emg_disconnected"),
        ("board_restart", "emg_silent"),
        ("lead_off", "lead_off"),
        ("flat", "channel_flat"),
        ("railed", "channel_railed"),
        ("control_exception", "internal_error"),
        ("reader_exception", "internal_error"),
        ("link_exception", "internal_error"),
        ("guardian_killed", "guardian_lost"),
        ("button", None),
        ("stop", None),
    ],
)
def test_the_last_pulse_comes_within_150_ms(kind, code, stim_hz):
    run = struck(loop.fault(AT_S, kind), stim_hz=stim_hz)
    assert not loop.pulses(run, AT_S + 0.15)
    # A link that has to be set up again is too slow to confirm the stop that it sent on closing.
    unconfirmed = ["stop_unconfirmed"] * (kind == "link_exception")
    assert loop.codes(run, "fault") == ([code, *unconfirmed] if code else [])
    assert run.engine.state.value == ("fault" if code else "disarmed")


@pytest.mark.parametrize("stim_hz", [10, 50])
@pytest.mark.parametrize("kind", ["sigterm", "sigkill", "sigstop", "control_hang"])
def test_a_dead_or_frozen_daemon_is_stopped_within_250_ms(kind, stim_hz):
    assert not loop.pulses(struck(loop.fault(AT_S, kind), stim_hz=stim_hz), AT_S + 0.25)


@pytest.mark.parametrize("kind", ["sigstop", "control_hang"])
def test_a_daemon_that_thaws_does_not_carry_on(kind):
    run = struck(loop.fault(AT_S, kind, duration_s=0.5))
    assert not loop.pulses(run, AT_S + 0.25)
    assert loop.codes(run, "fault")[0] == "control_stalled"


def test_a_long_freeze_is_not_followed_by_a_false_alarm_about_the_stop():
    run = struck(loop.fault(AT_S, "sigstop", duration_s=4), until_s=AT_S + 5)
    assert "stop_unconfirmed" not in loop.codes(run, "fault")
    assert not run.engine.machine.stop_unconfirmed


def test_a_stall_within_a_step_is_named_before_its_consequences(monkeypatch):
    run = struck(until_s=AT_S)
    controller = run.engine.stream.controller

    def slow_step(*arguments):
        monkeypatch.undo()
        run.now_s += 0.5
        return controller.step(*arguments)

    monkeypatch.setattr(controller, "step", slow_step)
    run.run_until(AT_S + 1)
    assert loop.codes(run, "fault")[0] == "control_stalled"


def test_after_a_stall_the_output_is_stopped_before_any_message_is_handled():
    run, seen = struck(until_s=AT_S), []
    run.now_s += LEASE_S
    run.engine.run([Call(lambda _: seen.append(run.engine.parts.stimulator.phase))])
    assert seen == [Phase.STOPPING]
    assert loop.codes(run, "fault") == ["control_stalled"]


def test_an_exception_while_a_step_is_prepared_stops_the_output(monkeypatch):
    run = struck(until_s=AT_S)
    with monkeypatch.context() as patch:
        patch.setattr(SignalPath, "prepare", lambda _: 1 / 0)
        run.engine.prepare()
    assert loop.codes(run, "fault") == ["internal_error"]
    assert run.engine.parts.stimulator.phase is Phase.STOPPING


def test_with_both_processes_dead_only_the_stimulators_watchdog_is_left():
    run = struck(loop.fault(AT_S, "sigkill"), loop.fault(AT_S, "guardian_killed"), until_s=2.6)
    assert 1.0 < loop.pulses(run)[-1].time_s - AT_S <= 1.25


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"kind": "emergency_switch"}, "emergency_switch"),
        ({"kind": "electrode_error"}, "electrode_error"),
        ({"kind": "module_error"}, "module_error"),
        ({"kind": "emergency_switch", "packet_lost": True}, "stimulator_stopped"),
        ({"kind": "stimulator_reset"}, "stimulator_reset"),
        ({"kind": "replies_stop"}, "stimulator_silent"),
    ],
)
def test_a_stimulator_fault_is_named_and_followed_by_a_stop_and_no_start(fault, code):
    run = struck({"at_s": AT_S, **fault}, until_s=2)
    event = next(event for event in run.outcome.events if event.kind == "fault")
    assert event.code == code
    assert "fesctl reset" in event.details["remedy"]
    later = [c.command for c in run.rig.stimulator.commands if c.time_s >= event.time_s]
    assert Command.STOP_CHANNEL_LIST in later
    assert Command.START_CHANNEL_LIST not in later
    assert not loop.pulses(run, event.time_s + 0.05)


def test_every_fault_of_the_driver_has_a_remedy():
    assert {code.value for code in FaultCode} <= KINDS.keys()


@pytest.mark.parametrize("kind", ["emg_unplugged", "stimulator_unplugged"])
def test_an_unplugged_device_comes_back_disarmed_after_a_reset(kind):
    run = struck(loop.fault(AT_S, kind, duration_s=1), until_s=3.5)
    assert run.engine.state.value == "fault"
    run.engine.order(orders.Reset())
    run.run_until(4)
    assert run.engine.state.value == "disarmed"
    assert not loop.pulses(run, AT_S + 1.25)


@pytest.mark.parametrize("kind", ["packet_loss", "packet_damage", "junk"])
def test_scattered_damage_neither_stops_the_loop_nor_reads_as_effort(kind):
    run = loop.start(None, [loop.effort(3, 5)], [loop.fault(0, kind, rate=0.005)])
    run.run_until(8)
    assert run.engine.state.value == "armed"
    assert len(loop.pulses(run, 3, 5)) > 42
    assert not loop.pulses(run, 0, 3) + loop.pulses(run, 5.4)


def test_sustained_loss_is_a_fault():
    run = struck(loop.fault(AT_S, "packet_loss", rate=0.4))
    assert loop.codes(run, "fault") == ["emg_loss"]
    assert not loop.pulses(run, AT_S + 0.3)


@pytest.mark.parametrize("kind", ["lead_off", "railed", "flat"])
def test_an_electrode_fault_at_rest_gives_no_pulse(kind):
    run = loop.start(None, [], [loop.fault(AT_S, kind)])
    run.run_until(AT_S + 0.4)
    assert run.engine.state.value == "fault"
    assert not loop.pulses(run)


def test_a_guardian_lost_while_the_control_thread_hangs_still_ends_the_pulses():
    run = struck(loop.fault(AT_S, "control_hang"), loop.fault(AT_S + 0.05, "guardian_killed"))
    assert not loop.pulses(run, AT_S + 0.15)


def test_a_stop_does_not_wait_for_a_read_that_blocks():
    run = struck(until_s=AT_S)
    worker = run.engine.parts.stimulator

    def read_while_another_thread_stops():
        stopping = threading.Thread(target=worker.stop)
        stopping.start()
        stopping.join(5)
        assert run.rig.stimulator.commands[-1].command == Command.STOP_CHANNEL_LIST
        return b""

    worker.port.read = read_while_another_thread_stops
    worker.poll()
    assert worker.phase is Phase.STOPPING


def test_a_fault_is_not_called_a_stall_because_its_stop_was_confirmed_first():
    run = struck(loop.fault(AT_S, "electrode_error"), until_s=AT_S - 1e-6)
    while run.engine.parts.stimulator.phase is not Phase.IDLE:
        run.now_s += 0.002
        run.engine.parts.stimulator.poll()
    run.engine.run([])  # with the messages that it had taken before the error came
    run.run_until(AT_S + 0.2)
    assert loop.codes(run, "fault") == ["electrode_error"]
