"""Nothing but effort may read as effort. The example configuration lets go below 24 uV."""

from dataclasses import replace

import numpy as np
import pytest

from fesctl.dsp.offline import estimate_array
from fesctl.dsp.path import SignalPath
from tests.dsp.synthetic import Muscle, between, close_loop, run, somebody

RELEASE_UV = 24
EACH_SETTING = pytest.mark.parametrize(("rate_hz", "stim_hz"), [(2000, 25), (1000, 50)])
BOTH = pytest.mark.parametrize("estimator", ["adaptive", "destd"])
CURRENTS_MA = {
    "first pulse": between(0.5, 9, 20),
    "steps": lambda t: (t > 0.3) * (20 - 2 * abs(int(t / 0.2) - 7)),
    "ramps": lambda t: np.interp(t, (0.3, 0.8, 1.5, 2, 2.2, 2.4), (0, 20, 20, 0, 0, 20)),
    "pauses": lambda t: 20 * (t > 0.3 and not any(a < t < a + d for a, d in PAUSES_S)),
}
PAUSES_S = [(1, 0.04), (1.5, 0.12), (2.2, 0.24)]


@BOTH
@EACH_SETTING
@pytest.mark.parametrize("course", CURRENTS_MA)
def test_changing_current_is_not_effort(course, rate_hz, stim_hz, estimator):
    for seed in range(3):
        muscle = somebody(seed, rate_hz=rate_hz, stim_hz=stim_hz)
        uv, _ = muscle.record(3, 0, CURRENTS_MA[course])
        assert run(muscle.settings(estimator, live=True), uv)[1].max() < RELEASE_UV


@BOTH
@EACH_SETTING
def test_lost_samples_are_not_effort_even_on_the_spike(rate_hz, stim_hz, estimator):
    muscle = Muscle(rate_hz, stim_hz)
    uv, _ = muscle.record(6, between(4, 6, 100), between(0.3, 9, 20))
    packets = uv.reshape(6000, -1)
    packets[np.random.default_rng(0).random(6000) < 0.005] = np.nan
    for at_s in muscle.pulse_times_s(6)[20::13]:
        packets[int(at_s * 1000 * (1 + muscle.clock_error)) + 1] = np.nan
    ends_s, rms_uv, _ = run(muscle.settings(estimator, live=True), uv)
    assert rms_uv[ends_s < 3.95].max() < RELEASE_UV
    assert rms_uv[ends_s > 4.3].mean() == pytest.approx(100, rel=0.2)


@BOTH
@EACH_SETTING
@pytest.mark.parametrize("seed", range(3))
def test_the_loop_starts_follows_and_lets_go(seed, rate_hz, stim_hz, estimator):
    muscle = somebody(seed, rate_hz=rate_hz, stim_hz=stim_hz)
    efforts = between(0.5, 1.7, 75), between(2.6, 3.8, 250)
    at_s, current_ma = close_loop(muscle, estimator, 5, lambda t: sum(e(t) for e in efforts)).T
    release_s = 0.25 if (estimator, stim_hz) == ("adaptive", 25) else 0.5
    weak, strong = at_s < 2.6, at_s > 2.6
    assert 0.5 < at_s[0] < 0.7
    assert 1.7 < at_s[weak][-1] < 1.7 + release_s
    assert 3.8 < at_s[-1] < 3.8 + release_s
    assert 8 <= np.median(current_ma[weak]) <= 12
    assert np.median(current_ma[strong]) == 20


def test_the_unfiltered_baseline_never_lets_go():
    assert close_loop(Muscle(), "none", 3, between(0.5, 1, 75))[-1, 0] > 2.8


@pytest.mark.parametrize("estimator", ["adaptive", "destd", "comb"])
@pytest.mark.parametrize("correlation", [0, 0.7])
@EACH_SETTING
def test_the_scale_is_the_same_with_stimulation_on_and_off(
    rate_hz, stim_hz, correlation, estimator
):
    muscle = Muscle(rate_hz, stim_hz, correlation=correlation, m_wave_uv=1500)
    uv, _ = muscle.record(8, 100, between(4, 9, 16))
    vemg_uv = estimate_array(muscle.settings(estimator), uv)[0]
    assert vemg_uv[rate_hz : 4 * rate_hz].std() == pytest.approx(100, rel=0.1)
    assert vemg_uv[5 * rate_hz :].std() == pytest.approx(100, rel=0.15)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("stim_hz", [25, 30, 50])
def test_strong_mains_is_not_effort(stim_hz, mains_hz, live):
    muscle = Muscle(
        2000, stim_hz, mains_hz=mains_hz, mains_uv=300, clock_error=0.005, m_wave_uv=1500
    )
    uv, _ = muscle.record(5, 0, lambda t: 20 * (1.5 < t < 4 and not 3 < t < 3.15))
    ends_s, rms_uv, _ = run(muscle.settings(live=live), uv)
    assert rms_uv[ends_s > (0 if live else 0.5)].max() < RELEASE_UV


@BOTH
@EACH_SETTING
def test_effort_that_begins_under_faint_pulses_is_believed(rate_hz, stim_hz, estimator):
    muscle = Muscle(rate_hz, stim_hz, spike_uv=1500, tail_uv=0, m_wave_uv=0)
    ends_s, rms_uv, _ = run(muscle.settings(estimator), muscle.record(2, between(1, 2, 75))[0])
    assert rms_uv[ends_s > 1.12].min() > 30


def test_mains_harmonics_are_not_effort():
    muscle = Muscle(mains_uv=100)
    phase = 2 * np.pi * 50.04 * muscle.times(3)[:, None]
    uv = muscle.record(3, 0, 0)[0] + 30 * np.sin(3 * phase) + 15 * np.cos(5 * phase)
    ends_s, rms_uv, _ = run(muscle.settings(live=True), uv)
    assert rms_uv[ends_s > 1].max() < 4


def test_retuning_under_stimulation_is_not_effort():
    muscle = Muscle()
    uv, _ = muscle.record(4, between(3.2, 4, 100), between(0.3, 9, 20))
    path, levels_uv = SignalPath(muscle.settings(live=True)), []
    changes = [{"estimator": "destd"}, {"window_ms": 60}, {"blank_ms": 20}, {}] * 2
    for piece, change in zip(np.split(uv, 8), changes, strict=True):
        path.write(piece)
        levels_uv.append(max(p.estimates[0].rms_uv for p in iter(path.next_period, None)))
        path.retune((replace(muscle.settings().sources[0], **change),))
    assert max(levels_uv[:6]) < RELEASE_UV
    assert levels_uv[-1] > 80


def test_the_cytons_rate_lets_go_of_a_slow_train():
    muscle = Muscle(250, 15, band_hz=(20, 90))
    at_s = close_loop(muscle, "adaptive", 4, between(1, 2.5, 150))[:, 0]
    assert 1 < at_s[0] < 1.3
    assert 2.5 < at_s[-1] < 3
