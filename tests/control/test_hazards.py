"""Wearers and moments chosen to get a pulse at rest, or to keep one coming."""

from itertools import pairwise

import pytest

from tests import loop

TRIGGERED = {"mode": "triggered", "gain_ma_per_uv": None, "ramp_s": 0.2, "hold_s": 4, "fall_s": 0.2}


@pytest.mark.parametrize(
    "hostile",
    [
        {"wearer": {"artifact_uv": 30000, "artifact_tail": 1, "artifact_tail_ms": 15}},
        {"wearer": {"rest_uv": 17}},
        {"devices": {"board_latency_ms": 70}},
    ],
    ids=["long tail", "resting tone", "late samples"],
)
def test_the_release_check_is_not_fooled_with_the_estimator(hostile):
    config = loop.config(rate_hz=1000, stim_hz=50, estimator="none", emg_channels=[1])
    run = loop.start(config, [loop.effort(1.5, 2, 200)], **hostile)
    run.run_until(5.4)
    assert loop.pulses(run, 3, 4)
    assert not loop.pulses(run, 5)


def test_mains_harmonics_do_not_pass_for_effort():
    config = loop.config(estimator="none", threshold_uv=150)
    run = loop.start(config, [loop.effort(1.2, 1.7, 400)], wearer={"mains_uv": 450})
    run.run_until(5)
    assert loop.pulses(run, 3, 4)
    assert not loop.pulses(run, 4.7)


def test_an_open_electrode_is_let_go_even_without_lead_off_detection():
    config = loop.config(rate_hz=1000, emg={"lead_off": False})
    run = loop.start(config, [loop.effort(1.2, 1.6)], [loop.fault(1.5, "lead_off", channel=1)])
    run.run_until(2.2)
    assert not loop.pulses(run, 1.75)
    assert loop.codes(run, "fault") == ["electrode_loose"]


@pytest.mark.parametrize("kind", ["busy", "replies_stop"])
def test_a_failing_link_does_not_stretch_the_three_seconds(kind):
    config = loop.config(stim_hz=50, rate_hz=1000, estimator="none")
    slow = {"board_clock_error_pct": -2.5}
    # So small a response is not plainly overstated, and the output lasts as long as it may.
    slow = {"devices": slow, "wearer": {"artifact_uv": 600, "m_wave_uv": 600}}
    probe = loop.start(config, [loop.effort(1.4, 1.5, 300)], **slow)
    steps = probe.run_until(4.4).steps
    check_s = max(taken.time_s for taken in steps if any(p.current_ma for p in taken.step.pulses))
    faults = [loop.fault(check_s - 0.03, kind)]
    run = loop.start(config, [loop.effort(1.4, 1.5, 300)], faults, **slow)
    run.run_until(5)
    assert 4 < loop.pulses(run)[-1].time_s < 4.5


@pytest.mark.parametrize("mode", [{}, TRIGGERED], ids=["proportional", "triggered"])
def test_a_neighbours_pulses_never_start_a_relaxed_muscle(mode):
    fooled = loop.muscle(emg_channels=[3], stim_channel=2, estimator="none", **mode)
    config = loop.config(rate_hz=1000, muscles={"working": loop.muscle(), "fooled": fooled})
    run = loop.start(config, [loop.effort(1.5, 8, muscle="working")])
    run.run_until(8)
    assert not loop.pulses(run, channel=2)
    assert len(loop.pulses(run, 2, 8, channel=1)) >= 0.9 * 6 * 25
    assert loop.codes(run, "warning") == ["estimator_fooled"]


def test_a_cycle_under_a_neighbours_pulses_starts_once_its_effort_is_seen():
    cycle = loop.muscle(emg_channels=[3], stim_channel=2, **TRIGGERED | {"hold_s": 0.4})
    config = loop.config(rate_hz=1000, muscles={"working": loop.muscle(), "cycle": cycle})
    efforts = [loop.effort(1.5, 7, muscle="working"), loop.effort(2.5, 7, muscle="cycle")]
    starts_s = []
    for seed in range(1, 6):
        run = loop.start(config, efforts, seed=seed)
        run.run_until(7)
        times_s = [pulse.time_s for pulse in loop.pulses(run, channel=2)]
        assert times_s[-1] - times_s[0] == pytest.approx(0.8, abs=0.1)
        assert len(loop.pulses(run, 3, 7, channel=1)) >= 0.9 * 4 * 25
        starts_s.append(times_s[0])
    soonest_s, _, median_s, _, latest_s = sorted(starts_s)
    assert 2.5 < soonest_s <= median_s < 2.85
    assert latest_s < 3.1  # one short check may miss an effort, and the next is 0.25 s later


def test_a_cycle_that_begins_below_the_first_step_outlives_its_trigger():
    slow = TRIGGERED | {"min_current_ma": 0, "max_current_ma": 4, "ramp_s": 6, "hold_s": 1}
    run = loop.start(loop.config(rate_hz=1000, **slow), [loop.effort(1.2, 1.4)])
    run.run_until(4.6)
    assert loop.pulses(run, 4.2)


@pytest.mark.parametrize("after_ms", range(2, 10, 2))
def test_the_step_into_a_flat_line_is_not_effort(after_ms):
    config = loop.config(rate_hz=1000, stim_hz=50, estimator="none")
    run = loop.start(config, [], [loop.fault(1.3 + after_ms / 1000, "flat")])
    run.run_until(1.5)
    assert loop.codes(run, "fault") == ["channel_flat"]
    assert not loop.pulses(run)


def test_a_glitch_just_after_an_effort_does_not_restart_the_output():
    glitch = loop.fault(2.6, "railed", duration_s=0.01)
    run = loop.start(loop.config(estimator="comb"), [loop.effort(1.3, 1.8)], [glitch])
    run.run_until(3)
    assert run.engine.state.value == "armed"
    assert loop.pulses(run, 1.3, 1.8)
    assert not loop.pulses(run, 2.3)


def test_a_check_that_cannot_see_the_muscle_does_not_resume_at_full_current():
    flicker = [loop.fault(2.8 + n / 25, "lead_off", duration_s=0.002) for n in range(65)]
    run = loop.start(loop.config(rate_hz=1000), [loop.effort(1.3, 9, 300)], flicker)
    run.run_until(5.9)
    assert not loop.pulses(run, 4.3, 5.3)
    assert loop.pulses(run, 5.3)[0].current_ma <= 10


def test_a_higher_fixed_current_is_approached_step_by_step():
    by_width = {"mode": "pulse_width", "min_pulse_width_us": 50, "gain_us_per_uv": 5}
    by_width |= {"min_current_ma": None, "gain_ma_per_uv": None, "rise_ma_per_s": 50}
    run = loop.start(loop.config(max_current_ma=10, **by_width), [loop.effort(1.3, 9, 300)])
    run.run_until(2)
    run.engine.reconfigure(loop.config(max_current_ma=30, **by_width))
    run.run_until(4.5)
    currents_ma = [pulse.current_ma for pulse in loop.pulses(run)]
    assert (currents_ma[0], currents_ma[-1]) == (10, 14)
    assert max(after - before for before, after in pairwise(currents_ma)) == 2


def test_limits_lowered_during_a_check_hold_when_pulses_resume():
    run = loop.start(loop.config(rate_hz=1000), [loop.effort(1.3, 9, 300)])
    while not (run.outcome.steps and run.outcome.steps[-1].step.checking_release):
        run.run_until(run.now_s + 0.02)
    lowered_s = run.now_s
    run.engine.reconfigure(loop.config(rate_hz=1000, max_current_ma=8))
    run.run_until(lowered_s + 0.5)
    assert {pulse.current_ma for pulse in loop.pulses(run, lowered_s + 0.06)} == {8}


def test_neither_a_reload_nor_arming_again_ends_a_rest():
    keys = {"rate_hz": 1000, "safety": {"max_on_s": 1, "rest_s": 2}}
    faults = [loop.fault(2.7, "stop"), loop.fault(3.3, "arm")]
    run = loop.start(loop.config(**keys), [loop.effort(1.3, 2.5), loop.effort(3.5, 9)], faults)
    run.run_until(3.6)
    run.engine.reconfigure(loop.config(threshold_uv=25, **keys))
    run.run_until(4.7)
    assert not loop.pulses(run, 2.5, 4.3)
    assert loop.pulses(run, 4.3)


def test_an_effort_held_under_the_threshold_does_not_raise_it():
    run = loop.start(
        loop.config(rate_hz=1000), [loop.effort(0.6, 3.5, 20), loop.effort(3.5, 9, 38)]
    )
    run.run_until(7)
    assert len(loop.pulses(run, 3.7, 7)) >= 0.9 * 3.3 * 25
