import numpy as np
import pytest

from fesctl.control.contact import ContactWatch, Output
from fesctl.control.contact_verdict import SoundContact
from fesctl.control.controller import Controller
from fesctl.control.records import StepInputs
from fesctl.control.states import State
from fesctl.dsp.pickup import UsualHum
from fesctl.dsp.ring import RingBuffer
from fesctl.simulation.scenario import random_wearer
from tests import loop

NUCLEO = {"rate_hz": 1000}
CYTON = {"rate_hz": 250, "emg": {"board": "cyton"}}


def loose_run(keys, at_s, efforts=(), **pickup):
    run = loop.start(loop.config(**keys), efforts, [loop.fault(at_s, "loose_electrode", **pickup)])
    run.run_until(at_s + 0.7)
    return run


@pytest.mark.parametrize(("keys", "at_s"), [(NUCLEO, 1.4), (CYTON, 2.8)], ids=["nucleo", "cyton"])
@pytest.mark.parametrize(
    "pickup",
    [
        {"hum_uv": 200, "noise_uv": 50},
        {"hum_uv": 10000, "noise_uv": 300},
        {"hum_uv": 0, "noise_uv": 150, "noise_median_hz": 100},
    ],
    ids=["least", "most", "noise like EMG"],
)
def test_a_loose_shared_electrode_is_a_fault_and_does_not_stimulate(keys, at_s, pickup):
    run = loose_run(keys, at_s, **pickup)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, at_s + 0.25)


@pytest.mark.parametrize("stim_hz", [25, 50])
def test_it_is_found_under_pulses_too(stim_hz):
    run = loose_run({"stim_hz": stim_hz}, 1.8, [loop.effort(1.3, 9)], hum_uv=200, noise_uv=50)
    assert loop.pulses(run, 1.7, 1.8)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, 2.05)


def test_hum_on_a_lone_channel_is_a_fault_that_names_it():
    run = loose_run(NUCLEO | {"emg_channels": [3], "emg": {"lead_off": False}}, 1.4, hum_uv=500)
    (fault,) = [event for event in run.outcome.events if event.kind == "fault"]
    assert "Mains hum on EMG channel 3" in fault.message


def test_hum_that_was_there_before_arming_is_no_fault():
    run = loop.start(loop.config(**NUCLEO), [loop.effort(1.5, 2)], wearer={"mains_uv": 300})
    run.run_until(2.5)
    assert loop.pulses(run)
    assert not loop.codes(run, "fault")


def test_strong_slow_effort_while_walking_is_no_fault():
    wearer = {"emg_median_hz": 50, "movement_uv": 300, "knock_uv": 1500, "heartbeat_uv": 400}
    efforts = [loop.effort(start_s, start_s + 0.4, 1000) for start_s in (1.5, 2.5, 3.5)]
    run = loop.start(loop.config(**NUCLEO), efforts, wearer=wearer)
    run.run_until(4.2)
    assert loop.pulses(run, 3.6)
    assert not loop.codes(run, "fault")


def test_an_electrode_between_two_muscles_is_found_by_its_noise():
    muscles = {f"m{n}": loop.muscle(emg_channels=[n], stim_channel=n) for n in (1, 2)}
    run = loose_run(NUCLEO | {"muscles": muscles}, 1.4, hum_uv=0, noise_uv=150, noise_median_hz=100)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, 1.65)


def test_noise_that_two_muscles_mirror_is_doubted_beside_a_first_pulse():
    muscles = {f"m{n}": loop.muscle(emg_channels=[n], stim_channel=n) for n in (1, 2)}
    ring = RingBuffer(5000, 2)
    watch = ContactWatch(loop.config(muscles=muscles, **NUCLEO), ring, UsualHum(2), SoundContact())
    ring.write(np.zeros((1000, 2)))
    watch.advance(1000, StepInputs(True, True), None, Output.OFF)
    assert not watch.doubtful
    ring.write(np.outer(100 * np.random.default_rng(0).standard_normal(40), [1, -1]))
    watch.advance(1040, StepInputs(True, False), None, Output.ON)
    assert watch.doubtful


def test_output_that_is_cut_for_a_suspect_electrode_says_so():
    pickup = {"hum_uv": 2000, "noise_uv": 50, "duration_s": 0.15}
    run = loose_run({}, 1.8, [loop.effort(1.3, 9)], **pickup)
    assert loop.codes(run, "warning") == ["electrode_suspect"]
    assert not loop.codes(run, "fault")
    assert loop.pulses(run, 2.3)


def test_hum_that_an_amplifier_clips_is_named_too():
    fault = loop.fault(2, "loose_electrode", hum_uv=6000, noise_uv=200)
    devices = {"amplifier": {"clip_mv": 5.5}}
    run = loop.start(loop.config_for("lsl", emg={"range_mv": 5.5}), [], [fault], devices=devices)
    run.run_until(3.2)
    assert loop.codes(run, "fault") == ["electrode_loose"]


LSL = {"emg": {"board": "lsl", "stream": "LabEMG"}}
LONE = {"emg_channels": [3], "emg": {"lead_off": False}}
LIKE_EMG = {"noise_median_hz": 100}


@pytest.mark.parametrize(
    "keys", [{}, NUCLEO | {"stim_hz": 50}, CYTON, LSL], ids=["25 Hz", "50 Hz", "cyton", "lsl"]
)
def test_hum_far_smaller_than_the_m_wave_ends_an_effort_in_time(keys):
    run = loose_run(keys, 3.5, [loop.effort(2.8, 9)], hum_uv=600, noise_uv=100, **LIKE_EMG)
    assert loop.pulses(run, 3.4, 3.5)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, 3.75)


@pytest.mark.parametrize("keys", [{}, NUCLEO | {"stim_hz": 50}, LSL], ids=["25 Hz", "50 Hz", "lsl"])
@pytest.mark.parametrize("after_s", [0.1, 0.2])
def test_it_is_found_if_it_comes_loose_as_the_train_begins(keys, after_s):
    at_s = 2 + after_s
    run = loose_run(keys, at_s, [loop.effort(2, 9, ramp_s=0)], hum_uv=500, noise_uv=60, **LIKE_EMG)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, at_s + 0.25)


@pytest.mark.parametrize("at_s", [1.4, 1.41, 1.42, 1.43])
def test_hum_in_loud_noise_on_a_lone_channel_puts_off_the_start(at_s):
    run = loose_run(LONE, at_s, hum_uv=300, noise_uv=120, **LIKE_EMG)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, at_s + 0.25)


def test_faint_hum_that_the_pulses_keep_step_with_is_found_over_the_release_checks():
    loose = loop.fault(2, "loose_electrode", hum_uv=250, noise_uv=150, **LIKE_EMG)
    run = loop.start(loop.config(**LONE), [loop.effort(1.3, 2.5)], [loose])
    run.run_until(20)
    assert loop.pulses(run, 3)
    assert loop.codes(run, "fault") == ["electrode_loose"]


@pytest.mark.parametrize("seed", range(4))
def test_hum_is_found_whether_it_adds_to_the_usual_hum_or_cancels_it(seed):
    loose = loop.fault(1.5, "loose_electrode", hum_uv=250, noise_uv=80, **LIKE_EMG)
    run = loop.start(loop.config(**LONE), [], [loose], seed=seed, wearer={"mains_uv": 100})
    run.run_until(2.2)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, 1.75)


@pytest.mark.parametrize("stim_hz", [25, 50])
def test_a_channel_wired_the_other_way_round_is_not_suspect(monkeypatch, stim_hz):
    write = Controller.write
    monkeypatch.setattr(Controller, "write", lambda self, uv: write(self, uv * np.float32([1, -1])))
    efforts = [loop.effort(1.3, 4, 300), loop.effort(4.6, 5.5, 150)]
    run = loop.start(loop.config(stim_hz=stim_hz, **NUCLEO), efforts)
    run.run_until(5.5)
    assert loop.pulses(run, 5.3)
    assert loop.codes(run, "warning") + loop.codes(run, "fault") == []


def mirror_after_each_pulse(monkeypatch, run, wave_uv):
    """The two channels see it with opposite signs. `wave_uv` takes the times since a pulse."""
    write, last_s = Controller.write, None

    def with_the_wave(self, uv):
        nonlocal last_s
        last_s = last_s + len(uv) / 2000 if last_s else run.now_s
        times_s = last_s - np.arange(len(uv))[::-1, None] / 2000
        ages_s = times_s - np.array([pulse.time_s for pulse in run.outcome.pulses[-4:]])
        write(self, uv + np.float32(np.outer(wave_uv(ages_s).sum(axis=1), [1, -1])))

    monkeypatch.setattr(Controller, "write", with_the_wave)


def one_mains_cycle(ages_s):
    return 500 * np.sin(100 * np.pi * ages_s) * (abs(ages_s - 0.015) < 0.01)


def mirroring_wearer(monkeypatch, faults=()):
    config, devices = loop.config(stim_hz=50), {"board_clock_error_pct": 0}
    run = loop.start(config, [loop.effort(1.5, 9, 200)], faults, devices=devices)
    mirror_after_each_pulse(monkeypatch, run, one_mains_cycle)
    return run


def with_mirrored_spikes(monkeypatch, seed, faults=(), stim_hz=25, **wearer):
    devices = {"board_clock_error_pct": 0, "stimulator_clock_error_pct": 0}
    config, efforts = loop.config(stim_hz=stim_hz), [loop.effort(1.5, 9, 200)]
    wearer |= {"artifact_uv": 500}
    run = loop.start(config, efforts, faults, seed=seed, wearer=wearer, devices=devices)
    mirror_after_each_pulse(monkeypatch, run, lambda s: 2e4 * np.exp(-((s / 0.001 - 3) ** 2)))
    return run


@pytest.mark.parametrize("seed", range(3))
def test_slow_effort_beside_mirrored_spikes_is_not_suspect(monkeypatch, seed):
    run = with_mirrored_spikes(monkeypatch, seed, model="physiological")
    run.run_until(7)
    assert loop.pulses(run, 6.8)
    assert not loop.codes(run, "warning")


@pytest.mark.parametrize("seed", range(3))
def test_a_loose_electrode_is_found_beside_mirrored_spikes(monkeypatch, seed):
    loose = loop.fault(2.6, "loose_electrode", hum_uv=1500, noise_uv=200, **LIKE_EMG)
    run = with_mirrored_spikes(monkeypatch, seed, [loose], stim_hz=50)
    run.run_until(3.3)
    assert loop.pulses(run, 2.5, 2.6)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, 2.85)


def test_an_m_wave_that_passes_for_hum_does_not_keep_cutting_the_output(monkeypatch):
    run = mirroring_wearer(monkeypatch)
    run.run_until(7)
    assert 1 <= loop.codes(run, "warning").count("electrode_suspect") <= 2
    assert len(loop.pulses(run, 5, 7)) > 90


def test_after_such_cuts_a_loose_electrode_is_still_found(monkeypatch):
    loose = loop.fault(6, "loose_electrode", hum_uv=3000, noise_uv=100, **LIKE_EMG)
    run = mirroring_wearer(monkeypatch, [loose])
    run.run_until(7)
    assert loop.pulses(run, 5.8, 6)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, 6.25)


def quietly_loose(*faults, duration_s=None, **keys):
    """Its noise is under the threshold, so the wearer passes for relaxed."""
    loose = loop.fault(1.4, "loose_electrode", duration_s=duration_s, hum_uv=500)
    config = loop.config(threshold_uv=100, **LONE | keys)
    return loop.start(config, [], [loose, *faults])


def refusal_to_arm(run):
    return run.engine.machine.why_not_arm(run.engine.situation())


@pytest.mark.parametrize(
    "then",
    [
        [loop.fault(2.5, "reset")],
        [loop.fault(2.2, "emg_unplugged", duration_s=0.3), loop.fault(2.6, "reset")],
        [loop.fault(1.1, "stop")],
        [loop.fault(1.1, "stop"), loop.fault(1.2, "emg_unplugged", duration_s=0.5)],
    ],
    ids=["reset", "reconnected", "while disarmed", "while unplugged"],
)
def test_nothing_arms_until_the_electrode_is_back_on(then):
    run = quietly_loose(*then, loop.fault(5, "arm"), loop.fault(6.5, "arm"), duration_s=4.5)
    run.run_until(5.5)
    assert run.engine.state is State.DISARMED
    assert "Mains hum on EMG channel 3" in refusal_to_arm(run)
    run.run_until(7.5)
    assert run.engine.state is State.ARMED


@pytest.mark.parametrize("after_s", [0.02, 0.1, 0.18, 0.26, 0.34, 0.45])
def test_an_arming_just_after_it_came_loose_is_refused_or_ends_in_the_fault(after_s):
    run = quietly_loose(loop.fault(1, "stop"), loop.fault(1.4 + after_s, "arm"))
    run.run_until(2.8)
    assert run.engine.state is not State.ARMED


def test_a_reload_accepts_hum_that_has_risen():
    loose = loop.fault(1.4, "loose_electrode", hum_uv=500, noise_uv=0)
    run = loop.start(loop.config(**LONE), [loop.effort(3.5, 5)], [loose, loop.fault(1.1, "stop")])
    run.run_until(2.5)
    assert "fesctl reload" in refusal_to_arm(run)
    ask = loop.client(run, lambda: loop.config(**LONE))
    ask("reload")
    run.run_until(3)
    ask("arm")
    run.run_until(5)
    assert loop.pulses(run, 4.8)
    assert not loop.codes(run, "fault")


def test_a_long_hold_clears_the_fault_only_once_the_electrode_is_back_on():
    holds = [loop.fault(at_s, "button", duration_s=2.2) for at_s in (2.2, 5.2)]
    run = quietly_loose(*holds, duration_s=3.5, safety={"arm_with_button": True})
    run.run_until(5)
    assert run.engine.state is State.FAULT
    run.run_until(7.6)
    assert run.engine.state is State.DISARMED


@pytest.mark.parametrize("board", ["nucleo", "lsl"])
@pytest.mark.parametrize("count", [2, 4])
def test_test_impulses_are_not_taken_for_white_noise(board, count):
    muscles = {f"m{n}": loop.muscle(emg_channels=[n], stim_channel=n) for n in range(1, count + 1)}
    config = loop.config_for(board, rate_hz=1000, stim_hz=45, muscles=muscles)
    run = loop.start(config, devices={"test_impulse_ma": 4}, wearer={"artifact_uv": 20000})
    run.run_until(3)
    assert run.engine.state is State.ARMED


@pytest.mark.parametrize("board", ["nucleo", "lsl"])
def test_test_impulses_at_the_mains_frequency_are_not_taken_for_hum(board):
    muscles = {
        f"m{n}": loop.muscle(emg_channels=[2 * n - 1, 2 * n], stim_channel=n) for n in (1, 2, 3)
    }
    config = loop.config_for(board, rate_hz=2000, stim_hz=50, muscles=muscles)
    wearer = random_wearer(9).model_dump() | {"artifact_uv": 20000}
    devices = {"test_impulse_ma": 4}
    run = loop.start(config, [loop.effort(2, 3)], seed=9, devices=devices, wearer=wearer)
    run.run_until(2.6)
    assert not loop.codes(run, "fault")
    assert loop.pulses(run, 2, 2.2)


@pytest.mark.parametrize("seed", range(3))
def test_hum_under_pulses_is_found_where_both_channels_have_much_of_their_own(monkeypatch, seed):
    add_signal(monkeypatch, np.outer(150 * np.sin(2 * np.pi * 50 * np.arange(5000) / 1000), [1, 1]))
    loose = loop.fault(2.5, "loose_electrode", hum_uv=350, noise_uv=50, **LIKE_EMG)
    run = loop.start(loop.config(**NUCLEO), [loop.effort(1.3, 9, 60)], [loose], seed=seed)
    run.run_until(3.2)
    assert loop.pulses(run, 2.4, 2.5)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, 2.75)


def add_signal(monkeypatch, uv):
    """To whatever the simulated wearer gives, from the stream's first sample on."""
    write, taken = Controller.write, 0

    def added(self, block):
        nonlocal taken
        taken += len(block)
        write(self, block + np.float32(uv[taken - len(block) : taken]))

    monkeypatch.setattr(Controller, "write", added)


def test_a_second_line_near_the_mains_does_not_make_the_usual_hum_new():
    """Test impulses at 47 Hz make such a line, and may keep a start asked for."""
    angle = 2 * np.pi * np.arange(20000)[:, None] / 1000
    uv = 90 * np.sin(50 * angle) + 25 * np.sin(47.1 * angle)
    ring = RingBuffer(5000, 1)
    watch = ContactWatch(loop.config(**LONE | NUCLEO), ring, UsualHum(1), SoundContact())
    for now in range(20, len(uv), 20):
        ring.write(uv[now - 20 : now])
        armed = now > 1000
        watch.advance(now, StepInputs(armed, True), None, Output.ASKED_FOR if armed else Output.OFF)
        assert watch.fault is None


def mirrored_hum_uv():
    angle = 2 * np.pi * 50 * np.arange(5000) / 1000
    return np.outer(300 * np.sin(angle) + 70 * np.sin(3 * angle) + 30 * np.sin(5 * angle), [1, -1])


def test_mirrored_harmonics_that_were_there_before_arming_are_no_fault_and_hide_none(monkeypatch):
    add_signal(monkeypatch, mirrored_hum_uv())
    loose = loop.fault(3, "loose_electrode", hum_uv=0, noise_uv=300, **LIKE_EMG)
    run = loop.start(loop.config(**NUCLEO), [loop.effort(1.5, 2.2)], [loose])
    run.run_until(3)
    assert loop.pulses(run, 2)
    assert run.engine.state is State.ARMED
    run.run_until(3.8)
    assert loop.codes(run, "fault") == ["electrode_loose"]


@pytest.mark.parametrize("sources", [[0, 0], [0, 1]], ids=["identical", "independent"])
@pytest.mark.parametrize("seed", range(3))
def test_a_white_effort_on_both_channels_is_no_loose_electrode(monkeypatch, sources, seed):
    uv = 100 * np.random.default_rng(seed).standard_normal((4000, 2))[:, sources]
    uv[:1500] = 0
    add_signal(monkeypatch, uv)
    run = loop.start(loop.config(**NUCLEO))
    run.run_until(2.6)
    assert loop.pulses(run, 2.4)
    assert not loop.codes(run, "fault")


@pytest.mark.parametrize("at_s", [1.4 + 0.005 * n for n in range(8)])
@pytest.mark.parametrize("rate_hz", [1000, 2000])
def test_hum_in_white_noise_is_found_wherever_in_a_period_it_begins(at_s, rate_hz):
    run = loose_run(LONE | {"rate_hz": rate_hz}, at_s, hum_uv=220, noise_uv=200)
    run.run_until(at_s + 1.7)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run, at_s + 0.25)


@pytest.mark.parametrize("start", range(1400, 1440, 10))
def test_it_is_found_too_if_that_noise_has_passed_no_filter(monkeypatch, start):
    uv = 200 * np.random.default_rng(start).standard_normal((4000, 1))
    uv[:, 0] += 250 * np.sin(2 * np.pi * 50 * np.arange(4000) / 1000)
    uv[:start] = 0
    add_signal(monkeypatch, uv)
    run = loop.start(loop.config(**LONE | NUCLEO))
    run.run_until(3)
    assert loop.codes(run, "fault") == ["electrode_loose"]
    assert not loop.pulses(run)


@pytest.mark.parametrize("rate_hz", [1000, 2000])
@pytest.mark.parametrize("level_uv", [60, 150, 400])
def test_a_white_effort_on_a_lone_channel_is_no_loose_electrode(monkeypatch, rate_hz, level_uv):
    uv = level_uv * np.random.default_rng(level_uv).standard_normal((4 * rate_hz, 1))
    uv[: round(1.5 * rate_hz)] = 0
    add_signal(monkeypatch, uv)
    run = loop.start(loop.config(rate_hz=rate_hz, **LONE))
    run.run_until(3)
    assert loop.pulses(run, 1.5, 1.9)
    assert loop.pulses(run, 2.8)
    assert loop.codes(run, "warning") + loop.codes(run, "fault") == []


@pytest.mark.parametrize("end_s", [2.1, 2.15, 2.2, 2.25])
def test_an_effort_just_before_arming_does_not_make_those_harmonics_new(monkeypatch, end_s):
    add_signal(monkeypatch, mirrored_hum_uv())
    pause = [loop.fault(1.4, "stop"), loop.fault(end_s + 0.45, "arm")]
    run = loop.start(loop.config(**NUCLEO), [loop.effort(1.3, end_s, 300, ramp_s=0)], pause)
    run.run_until(3.5)
    assert run.engine.state is State.ARMED
