from dataclasses import replace

import numpy as np
import pytest

from tests.dsp.synthetic import Muscle, between, run, somebody


def found_s(muscle, uv, **settings):
    periods = run(replace(muscle.settings("none"), **settings), uv)[2]
    at = np.array([period.pulse_at for period in periods if period.pulse_at is not None])
    return at / muscle.rate_hz / (1 + muscle.clock_error)


def share_near(times_s, others_s, within_s=0.003):
    return np.mean(np.abs(np.subtract.outer(times_s, others_s)).min(axis=1) < within_s)


@pytest.mark.parametrize("clock_error", [-0.005, 0.005])
@pytest.mark.parametrize(
    ("rate_hz", "stim_hz"), [(1000, 50), (2000, 25), (4000, 10), (1926, 30), (10000, 40)]
)
def test_finds_every_pulse_through_effort(rate_hz, stim_hz, clock_error):
    muscle = Muscle(rate_hz, stim_hz, clock_error=clock_error)
    found = found_s(muscle, muscle.record(4, between(1, 3, 300))[0])
    pulses_s = muscle.pulse_times_s(4)
    assert share_near(pulses_s[4:], found) == 1
    assert share_near(found[:-1], pulses_s) == 1  # the tail of a file is not examined


def test_follows_starts_stops_pauses_and_a_new_phase():
    muscle = Muscle()
    first = np.delete(np.arange(0.51, 2, 0.04), [12, 20, 21, 22, 23, 24, 25])
    pulses_s = np.concatenate([first, np.arange(2.205, 3, 0.04), np.arange(4.017, 4.8, 0.04)])
    found = found_s(muscle, muscle.record(5, 50, pulses_s=pulses_s)[0])
    assert len(found) == len(pulses_s)
    assert share_near(pulses_s, found) == 1


def test_finds_clipped_pulses():
    muscle = Muscle(offset_uv=0, spike_uv=80000)
    found = found_s(muscle, np.clip(muscle.record(3, 80)[0], -1500, 1500), full_scale_uv=1500)
    assert share_near(muscle.pulse_times_s(3)[3:], found) == 1


def test_keeps_the_period_while_effort_drowns_small_pulses():
    muscle = Muscle(1000, spike_uv=500, tail_uv=0, m_wave_uv=0, clock_error=0.005)
    found = found_s(muscle, muscle.record(5, between(2, 4, 200))[0])
    assert share_near(muscle.pulse_times_s(5)[5:], found) > 0.9
    assert share_near(found, muscle.pulse_times_s(5)) == 1


def test_finds_an_m_wave_that_has_no_spike():
    muscle = Muscle(spike_uv=0, tail_uv=0, m_wave_hz=None, m_wave_uv=1500)
    ends_s, rms_uv, _ = run(muscle.settings(), muscle.record(3, 0)[0])
    assert rms_uv[ends_s > 0.6].max() < 15


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rate_hz", [1000, 2000])
def test_an_abrupt_burst_is_not_a_pulse(rate_hz, seed):
    muscle = somebody(seed, rate_hz=rate_hz)
    uv, _ = muscle.record(6, lambda t: 1000 * (t % 0.613 > 0.3), 0)
    assert len(found_s(muscle, uv)) == 0


@pytest.mark.parametrize("live", [False, True])
def test_several_muscles_share_a_period_whichever_of_them_fire(live):
    muscle = Muscle(m_wave_uv=1500)
    uv, _ = muscle.unstimulated(6, 0)
    for slot, (start_s, end_s) in enumerate([(2, 4), (3, 6), (1, 5), (0.3, 3.5)]):
        for at_s in muscle.pulse_times_s(6):
            if start_s < at_s < end_s:
                replace(muscle, seed=slot).stimulate(uv, at_s + 0.0015 * slot, 20 - 2 * slot)
    settings = replace(muscle.settings(), slots_ms=(0, 1.5, 3, 4.5) if live else ())
    _, rms_uv, periods = run(settings, uv)
    assert abs(len(periods) - 150) <= 2
    assert rms_uv.max() < 24


def test_another_muscles_pulse_half_a_period_later_is_not_effort():
    muscle = Muscle()
    uv, _ = muscle.record(4, between(2, 3, 100))
    for at_s in muscle.pulse_times_s(4):
        replace(muscle, m_wave_uv=300, tail_uv=300).stimulate(uv, at_s + 0.02, 12)
    ends_s, rms_uv, _ = run(muscle.settings(), uv)
    assert rms_uv[(ends_s > 0.5) & (ends_s < 2)].max() < 20
    assert rms_uv[(ends_s > 2.2) & (ends_s < 3)].mean() == pytest.approx(100, rel=0.25)


def _sweep_s(frequency_hz):
    pulses_s = [0.05]
    while pulses_s[-1] < 7.8:
        pulses_s.append(pulses_s[-1] + 1 / frequency_hz(pulses_s[-1]))
    return np.array(pulses_s[:-1])


@pytest.mark.parametrize(
    "frequency_hz",
    [lambda t: 30 - 5 * abs(t - 4), lambda t: (10, 23, 30, 17)[int(t / 2)]],
    ids=["sweep", "steps"],
)
@pytest.mark.parametrize("rate_hz", [1000, 2000])
def test_follows_a_changing_rate(rate_hz, frequency_hz):
    muscle, pulses_s = Muscle(rate_hz, 20), _sweep_s(frequency_hz)
    uv, _ = muscle.record(8, 10, pulses_s=pulses_s)
    found = found_s(muscle, uv)
    assert share_near(pulses_s, found, 0.005) > 0.95
    assert share_near(found, pulses_s, 0.005) > 0.95
    assert np.percentile(run(muscle.settings(), uv)[1], 95) < 26


def test_an_unstimulated_person_shows_hardly_any_pulse(public_data):
    from scipy.io import loadmat

    uv = loadmat(public_data / "stimulated" / "spinal-stimulation-off.mat")["raw_off"]
    muscle = Muscle(4000, 30, channels=1)
    assert len(found_s(muscle, uv.reshape(-1, 1)[: 55 * 4000].astype(float))) <= 3
