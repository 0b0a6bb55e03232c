import numpy as np
import pytest

from fesctl.control.release.blame import Blame
from fesctl.control.release.lease import Lease
from fesctl.control.release.timing import check_timing
from fesctl.simulation.scenario import random_wearer
from fesctl.simulation.summary import summarise
from tests import loop


@pytest.mark.parametrize(("rate_hz", "stim_hz"), [(1000, 50), (2000, 25), (4000, 10)])
@pytest.mark.parametrize("relax_s", [2.5, 3.45])
def test_a_fooled_estimator_lets_go_within_3_s_and_says_why(rate_hz, stim_hz, relax_s):
    config = loop.config(rate_hz=rate_hz, stim_hz=stim_hz, estimator="none")
    run = loop.start(config, [loop.effort(1.5, relax_s)])
    run.run_until(relax_s + 3.6)
    assert loop.pulses(run, 2, relax_s)
    assert not loop.pulses(run, relax_s + 3)
    (warning,) = [event for event in run.outcome.events if event.kind == "warning"]
    assert warning.code == "estimator_fooled"
    assert "'none'" in warning.message
    assert run.engine.state.value == "armed"


def test_the_next_effort_works_after_letting_go():
    run = loop.start(loop.config(estimator="none"), [loop.effort(1.5, 2), loop.effort(5.5, 6.5)])
    run.run_until(6)
    assert not loop.pulses(run, 5, 5.5)
    assert loop.pulses(run, 5.5, 5.7)


@pytest.mark.parametrize("stim_hz", [10, 13, 25, 50])
def test_a_weak_honest_effort_keeps_nine_pulses_in_ten(stim_hz):
    run = loop.start(loop.config(stim_hz=stim_hz), [loop.effort(1.5, 13, 45)])
    run.run_until(7)
    assert len(loop.pulses(run, 2, 7)) >= 0.9 * 5 * stim_hz
    assert not loop.codes(run, "warning")


@pytest.mark.parametrize(("stim_hz", "gap_ms"), [(25, 80), (40, 75), (50, 80)])
def test_a_held_effort_is_checked_without_the_muscle_giving_way(stim_hz, gap_ms):
    config, efforts = loop.config(stim_hz=stim_hz), [loop.effort(1.5, 5.6, 400)]
    run = loop.start(config, efforts, devices={"late_reply_share": 0})
    summary = summarise(config, loop.scenario(efforts), run.run_until(5.6))
    intervals_ms = 1000 * np.diff([pulse.time_s for pulse in loop.pulses(run, 2)])
    assert intervals_ms[intervals_ms > 1500 / stim_hz] == pytest.approx([gap_ms] * 2, abs=0.1)
    assert summary.force_steadiness[0] > 0.85


@pytest.mark.parametrize("end_s", [3.7, 4.2, 4.5])
def test_an_effort_that_fades_out_during_a_check_blames_no_estimator(end_s):
    run = loop.start(loop.config(rate_hz=1000), [loop.effort(1.2, end_s, ramp_s=0.5)])
    run.run_until(5)
    assert loop.pulses(run, 3)
    assert not loop.codes(run, "warning")


@pytest.mark.parametrize(("estimator", "advised"), [("comb", True), ("adaptive", False)])
def test_the_estimator_in_use_is_not_advised(estimator, advised):
    config = loop.config(estimator=estimator)
    timing = check_timing(config)
    (notice,) = Blame("calf", Lease(config.muscles["calf"], timing), timing).name_once()
    assert ("use the estimator" in notice.message) == advised


@pytest.mark.parametrize(("late_ms", "stated_ms"), [(60, None), (250, 250)])
def test_late_samples_and_a_small_artifact_do_not_keep_a_fooled_estimator_on(late_ms, stated_ms):
    config = loop.config(rate_hz=1000, estimator="none", emg={"max_delay_ms": stated_ms})
    hostile = {"wearer": {"artifact_uv": 600, "m_wave_uv": 600}}
    hostile |= {"devices": {"board_latency_ms": late_ms}}
    run = loop.start(config, [loop.effort(2.2, 2.5, 200)], **hostile)
    run.run_until(6)
    assert loop.pulses(run, 4, 5)
    assert not loop.pulses(run, 5.5)


def test_a_try_whose_zero_fell_between_two_pulses_does_not_take_them_for_effort():
    config = loop.config_for("lsl", rate_hz=2048, estimator="none")
    late = {"amplifier": {"block_ms": 30, "delay_ms": 95}}
    effort = loop.effort(2.1688843703, 4.6847931762)
    run = loop.start(config, [effort], seed=0, wearer=random_wearer(0), devices=late)
    run.run_until(8)
    assert loop.pulses(run, 5, 5.5)
    assert not loop.pulses(run, effort["end_s"] + 3)


@pytest.mark.parametrize("at_zero", [True, False])
def test_test_impulses_neither_start_nor_hold_a_fooled_estimator(at_zero):
    muscles = {
        f"m{n}": loop.muscle(emg_channels=[2 * n - 1, 2 * n], stim_channel=n, estimator="none")
        for n in (1, 2, 3, 4)
    }
    devices = {"test_impulse_ma": 4, "test_impulse_at_zero": at_zero}
    run = loop.start(loop.config(muscles=muscles), [loop.effort(2, 2.3)], devices=devices)
    run.run_until(5.7)
    assert not loop.pulses(run, 0, 2)
    assert all(loop.pulses(run, 2, 2.3, channel) for channel in (1, 2, 3, 4))
    assert not loop.pulses(run, 5.3)


def test_everyday_signals_neither_start_nor_hold_a_fooled_estimator():
    config = loop.config(estimator="none", threshold_uv=30)
    wearer = {"knock_uv": 1500, "heartbeat_uv": 400, "heart_rate_bpm": 60, "f_wave_uv": 150}
    run = loop.start(config, [loop.effort(4, 4.3)], wearer=wearer | {"knock_every_s": 1.3})
    run.run_until(8)
    assert 4 < loop.pulses(run)[0].time_s < 4.3
    assert not loop.pulses(run, 7.3)


def test_two_motor_units_are_effort_enough():
    config = loop.config(estimator="none", threshold_uv=7, window_ms=250)
    wearer = {"model": "sparse", "rest_uv": 2, "mains_uv": 0, "drift_uv": 0}
    run = loop.start(config, [loop.effort(1.5, 9, 20)], wearer=wearer)
    run.run_until(7)
    assert len(loop.pulses(run, 2, 7)) >= 0.9 * 5 * 25


def test_a_second_muscle_starts_promptly_under_the_first_ones_pulses():
    second = loop.muscle(emg_channels=[3, 4], stim_channel=2)
    config = loop.config(muscles={"first": loop.muscle(), "second": second})
    efforts = [loop.effort(1.5, 6, muscle="first"), loop.effort(3, 6, muscle="second")]
    run = loop.start(config, efforts)
    run.run_until(6)
    assert 3 < loop.pulses(run, channel=2)[0].time_s < 3.22


def test_a_slow_fall_limit_cannot_outlast_the_guarantee():
    config = loop.config(max_current_ma=60, gain_ma_per_uv=1, fall_ma_per_s=10)
    run = loop.start(config, [loop.effort(1.5, 3, 200)])
    run.run_until(8)
    assert loop.pulses(run, 3.8)
    assert not loop.pulses(run, 6)


def test_continuous_output_is_followed_by_a_rest():
    config = loop.config(safety={"max_on_s": 4, "rest_s": 2})
    run = loop.start(config, [loop.effort(1.5, 10)])
    run.run_until(9)
    assert loop.pulses(run, 5.3, 5.5)
    assert not loop.pulses(run, 5.7, 7.5)
    assert loop.pulses(run, 7.5, 8)[0].current_ma == 6
    assert loop.codes(run, "warning") == ["rest_enforced"]


def test_pulses_that_weaken_just_before_a_check_do_not_pass_for_its_gap():
    keys = {"rate_hz": 1000, "estimator": "none"}
    late = {"amplifier": {"block_ms": 10, "delay_ms": 85}}

    def start():
        return loop.start(loop.config_for("lsl", **keys), [loop.effort(2.2, 2.5)], devices=late)

    steps = start().run_until(5).steps
    check_s = next(taken.time_s for taken in steps if taken.step.checking_release)
    run = start()
    run.run_until(check_s - 0.11)
    run.engine.reconfigure(loop.config_for("lsl", max_current_ma=8, **keys))
    run.run_until(6)
    assert check_s < loop.pulses(run)[-1].time_s < 2.5 + 3


def test_an_effort_straight_after_arming_gets_long_checks_and_no_vain_short_ones():
    """Without a rest since arming, test impulses cannot be told from effort in a short gap."""
    run = loop.start(loop.config(rate_hz=1000, stim_hz=50), [loop.effort(0.6, 4)])
    run.run_until(4)
    assert len(loop.trains(run, gap_s=0.06)) == 2


def test_a_fooled_neighbour_is_let_go_and_named_without_a_long_gap():
    fooled = loop.muscle(emg_channels=[3, 4], stim_channel=2, estimator="none", window_ms=250)
    config = loop.config(rate_hz=1000, muscles={"first": loop.muscle(), "second": fooled})
    efforts = [loop.effort(1.5, 6, muscle="first"), loop.effort(1.5, 1.8, muscle="second")]
    run = loop.start(config, efforts, devices={"late_reply_share": 0})
    run.run_until(5)
    assert 3 < loop.pulses(run, channel=2)[-1].time_s < 4.8
    assert np.diff([pulse.time_s for pulse in loop.pulses(run, channel=1)]).max() < 0.09
    assert loop.codes(run, "warning") == ["estimator_fooled"]


def test_an_output_that_only_ramps_down_causes_no_check():
    config = loop.config(rate_hz=1000, max_current_ma=60, gain_ma_per_uv=1, fall_ma_per_s=10)
    run = loop.start(config, [loop.effort(1.5, 2.2, 200)])
    steps = run.run_until(4.6).steps
    assert loop.pulses(run, 3.9)
    assert not any(taken.step.checking_release for taken in steps)


@pytest.mark.parametrize("stim_hz", [10, 25, 30])
def test_test_impulses_that_miss_the_window_need_no_rest_after_arming(stim_hz):
    config = loop.config(rate_hz=1000, stim_hz=stim_hz, estimator="none")
    devices = {"test_impulse_ma": 4, "late_reply_share": 0}
    run = loop.start(config, [loop.effort(0.6, 3.5)], devices=devices)
    run.run_until(6.6)
    assert np.diff([pulse.time_s for pulse in loop.pulses(run, 1, 3.5)]).max() < 0.11
    assert not loop.pulses(run, 6.5)


def test_neighbours_that_ask_in_vain_leave_a_working_muscle_nine_pulses_in_ten():
    fooled = {"estimator": "none", "window_ms": 250, "threshold_uv": 90}
    muscles = {
        f"m{n}": loop.muscle(emg_channels=[2 * n - 1, 2 * n], stim_channel=n, **fooled)
        for n in (2, 3)
    }
    config = loop.config(rate_hz=1000, stim_hz=50, muscles={"m1": loop.muscle(), **muscles})
    run = loop.start(config, [loop.effort(1.5, 7, 200, muscle="m1")], wearer={"crosstalk": 0.15})
    steps = run.run_until(7).steps
    assert any(e.rms_uv > e.threshold_uv for taken in steps for e in taken.step.efforts[1:])
    assert len(loop.pulses(run, 1.6, 6.6, channel=1)) >= 0.9 * 5 * 50
    assert {pulse.channel for pulse in loop.pulses(run)} == {1}


@pytest.mark.parametrize("board", ["lsl", "trigno"])
def test_knocks_that_an_amplifier_has_shrunk_start_no_resting_muscle(board):
    wearer = random_wearer(2).model_copy(update={"knock_uv": 1000, "knock_every_s": 0.6})
    run = loop.start(loop.config_for(board), [loop.effort(14, 15)], seed=2, wearer=wearer)
    run.run_until(15)
    assert 14 < loop.pulses(run)[0].time_s < 14.4


def test_nothing_starts_on_the_jump_where_an_lsl_block_was_dropped():
    dropped = loop.fault(2, "packet_loss", duration_s=0.02, rate=1)
    run = loop.start(loop.config_for("lsl"), [], [dropped])
    run.run_until(3)
    unseen_s = [s.time_s for s in run.outcome.steps if s.time_s > 1.5 and not s.step.inputs.silent]
    assert 1 <= len(unseen_s) <= 3
    assert 2.05 < unseen_s[0] < 2.15
