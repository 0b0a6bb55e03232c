from itertools import pairwise

import numpy as np
import pytest

from fesctl.simulation.scenario import random_wearer
from fesctl_drivers.rehastim.link import RehaStimLink
from tests import loop

STEADY = {"delay_ms": (17, 17), "late_reply_share": 0}


def gaps_ms(run, stim_hz):
    intervals_ms = 1000 * np.diff([pulse.time_s for pulse in loop.pulses(run, 2.5)])
    return intervals_ms[intervals_ms > 1500 / stim_hz]


def hold(stim_hz, seed=1, **devices):
    config = loop.config_for("lsl", stim_hz=stim_hz)
    efforts = [loop.effort(2, 20, 200)]
    return loop.start(config, efforts, seed=seed, wearer=random_wearer(seed), devices=devices)


def run_into_a_check(run):
    while not run.outcome.steps or not run.outcome.steps[-1].step.checking_release:
        run.run_until(run.now_s + 0.002)


@pytest.mark.parametrize(("stim_hz", "gap_ms"), [(25, 80), (40, 75), (50, 80)])
def test_blocks_do_not_change_a_gaps_length(stim_hz, gap_ms):
    run = hold(stim_hz, amplifier={"block_ms": 30}, **STEADY)
    run.run_until(9)
    assert len(gaps := gaps_ms(run, stim_hz)) >= 3
    assert gaps == pytest.approx([gap_ms] * len(gaps), abs=0.1)


@pytest.mark.parametrize("delay_ms", [40, 50, 60, 70])
def test_whatever_the_samples_delay_the_gaps_come_right(delay_ms):
    run = hold(25, amplifier={"delay_ms": delay_ms}, late_reply_share=0)
    run.run_until(16)
    assert len(gaps := gaps_ms(run, 25)) >= 8
    assert np.count_nonzero(gaps > 81) <= 2
    assert gaps[-3:] == pytest.approx([80] * 3, abs=0.1)


@pytest.mark.parametrize("after_s", [0.0, 0.05, 0.075])
def test_no_pulse_follows_a_stop_that_comes_during_a_gap(after_s):
    run = hold(25, **STEADY)
    run_into_a_check(run)
    run.run_until(stop_s := run.now_s + after_s)
    loop.client(run)("stop")
    run.run_until(stop_s + 1)
    assert not loop.pulses(run, stop_s + 0.045)
    assert not loop.codes(run, "fault")


def test_a_lost_reply_to_zero_does_not_keep_the_pulses_off():
    found = hold(25, **STEADY)
    run_into_a_check(found)
    check_s = found.now_s
    lost = loop.fault(check_s + 0.01, "lost_replies", duration_s=0.05, rate=1)
    config, efforts = loop.config_for("lsl"), [loop.effort(2, 20, 200)]
    run = loop.start(config, efforts, [lost], wearer=random_wearer(1), devices=STEADY)
    run.run_until(check_s + 0.5)
    assert 100 < gaps_ms(run, 25)[0] <= 200
    assert not loop.codes(run, "fault")


@pytest.mark.parametrize("stim_hz", [25, 50])
def test_a_muscle_that_starts_as_a_gap_ends_is_first_sent_its_least_current(stim_hz, monkeypatch):
    other = loop.muscle(emg_channels=[3, 4], stim_channel=2)
    config = loop.config_for("lsl", stim_hz=stim_hz, muscles={"a": loop.muscle(), "b": other})
    efforts = [loop.effort(2, 9, 150, muscle="a")]
    efforts += [loop.effort(t, t + 0.3, 150, muscle="b", ramp_s=0) for t in np.arange(2, 9, 0.63)]
    run = loop.start(config, efforts, devices=STEADY)
    sent, update = [], RehaStimLink.update

    def note(link, pulses):
        sent.extend((run.now_s, p.current_ma) for p in pulses if p.channel == 2 and p.current_ma)
        update(link, pulses)

    monkeypatch.setattr(RehaStimLink, "update", note)
    run.run_until(9)
    starts = [now for before, now in pairwise(sent) if now[0] - before[0] > 0.18]
    assert len(starts) >= 5
    assert {current_ma for _, current_ma in starts} == {6}
