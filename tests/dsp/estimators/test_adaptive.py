"""The default estimator on what misleads a pulse detector, and on what a living body adds."""

from dataclasses import replace

import numpy as np
import pytest

from fesctl.dsp.estimators import registry
from fesctl.dsp.estimators.protocol import Frame, Setup
from fesctl.errors import Refusal
from fesctl.simulation.wearer.open_loop import pulse_train, record
from fesctl.studies.wearers import wearer
from tests.dsp.synthetic import Muscle, between, run

MUSCLE = Muscle(m_wave_uv=2000)


def heartbeat(t):
    u = (t % 0.83 - 0.4) / 0.008
    return 400 * (np.exp(-(u**2) / 2) - 0.3 * np.exp(-((u - 3) ** 2) / 2))


def movement(t):
    return 300 * (np.sin(2 * np.pi * 7.5 * t) + np.sin(2 * np.pi * 2.1 * t))


def knock(t):
    after_s = np.maximum(t % 1 - 0.61, 0)
    return 1200 * np.exp(-after_s / 0.05) * np.sin(2 * np.pi * (12 + 7.5 * (t // 1)) * after_s)


def motor_unit(t, start_s):
    firings_s = start_s + np.random.default_rng(0).normal(0.125, 0.015, 40).cumsum()
    u = (t[:, None] - firings_s) / 0.0018
    return (165 * u * np.exp(-(u**2) / 2)).sum(axis=1)


@pytest.mark.parametrize("rate_hz", [1000, 2148.15])
def test_it_removes_pulses_that_nobody_has_found(rate_hz):
    muscle = Muscle(rate_hz, 30, 1, spike_uv=0, tail_uv=0, m_wave_uv=1000, mains_uv=0, offset_uv=0)
    pulses_s = muscle.pulse_times_s(4)[15:]
    pulses_s[25:] += 0.014
    uv, _ = muscle.record(4, lambda t: 5 + between(2.5, 4, 95)(t), pulses_s=pulses_s)
    estimator, n = registry.create("adaptive", Setup(rate_hz, 30, 1)), round(rate_hz / 30)
    found = [
        estimator.estimate(Frame(period, np.ones(n, dtype=bool), None, lambda k: None))
        for period in uv[: len(uv) // n * n].reshape(-1, n, 1)
    ]
    powers = np.array([np.mean(each.vemg_uv[each.usable] ** 2) for each in found])
    at_rest = [each.trusted and 20 <= index < 72 for index, each in enumerate(found)]
    assert sum(at_rest) > 40
    assert np.sqrt(powers[at_rest].mean()) < 12
    assert np.sqrt(powers[80:115].mean()) == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize("signal", [heartbeat, movement, knock])
def test_everyday_signals_are_not_effort(signal):
    uv, _ = MUSCLE.record(4, between(2.7, 4, 100), between(1.2, 4, 14))
    uv += signal(MUSCLE.times(4))[:, None] * (1, 0.7)
    ends_s, rms_uv, _ = run(MUSCLE.settings(live=True), uv)
    assert rms_uv[ends_s < 2.7].max() < 30
    assert rms_uv[ends_s > 3].mean() == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize("current_ma", [0, 6])
def test_a_single_motor_unit_is_effort(current_ma):
    muscle = Muscle(tail_uv=500, m_wave_uv=500, noise_uv=2)
    uv, _ = muscle.record(4, 0, between(1.5, 4, current_ma))
    uv += motor_unit(muscle.times(4), 0.7)[:, None]
    ends_s, rms_uv, _ = run(muscle.settings(window_ms=250, live=True), uv)
    assert rms_uv[ends_s < 0.7].max() < 5
    assert np.mean(rms_uv[ends_s > 1.2] > 5.6) > 0.85


@pytest.mark.parametrize("effort_uv", [0, 100])
def test_a_skipped_pulse_makes_neither_dip_nor_jump(effort_uv):
    pulses_s = MUSCLE.pulse_times_s(3)
    steady, skipped = (
        run(MUSCLE.settings(live=True), MUSCLE.record(3, effort_uv, pulses_s=given_s)[0])[1][35:70]
        for given_s in (pulses_s, np.delete(pulses_s, [40, 60]))
    )
    assert np.abs(skipped - steady).max() < 5 + 0.25 * effort_uv


def test_a_knock_just_after_an_effort_is_not_effort():
    for seed in range(4):
        muscle = replace(MUSCLE, seed=seed)
        uv, _ = muscle.record(3, between(1, 2, 140), between(1, 2.1, 14))
        after_s = np.maximum(muscle.times(3) - 2.4 - 0.01 * seed, 0)
        uv += (2000 * np.exp(-after_s / 0.05) * np.sin(2 * np.pi * 33 * after_s))[:, None]
        ends_s, rms_uv, _ = run(muscle.settings(live=True), uv)
        assert rms_uv[ends_s > 2.3].max() < 24


def test_an_effort_that_stops_early_in_a_period_ends_with_the_period_before():
    late_uv = []
    for seed in range(8):
        muscle = replace(MUSCLE, seed=seed)
        stop_s = muscle.pulse_times_s(3)[50] + 0.018
        uv, _ = muscle.record(3, lambda t, stop_s=stop_s: 4 + between(1, stop_s, 120)(t))
        ends_s, rms_uv, _ = run(muscle.settings(live=True), uv)
        late_uv.append(rms_uv[ends_s > stop_s + 0.09][0])
    assert np.median(late_uv) < 24


def test_slow_emg_without_pulses_is_not_matched_with_itself():
    muscle = Muscle(1000, 50, 1, band_hz=(30, 110), mains_uv=0)
    uv, _ = muscle.record(6, 100, 0)
    ends_s, rms_uv, _ = run(muscle.settings(), uv)
    assert np.sqrt(np.mean(rms_uv[ends_s > 2] ** 2)) == pytest.approx(100, rel=0.12)


def test_slow_emg_is_not_lost_under_a_changing_current():
    pulses = pulse_train(25, 8, lambda t: (t > 1) * (14 + 3 * np.sin(2 * np.pi * 2 * t)))
    shares = []
    for seed in range(4):
        mixed = record(
            wearer("physiological", seed), 140, pulses, rate_hz=2000, duration_s=8, seed=seed
        )
        ends_s, rms_uv, _ = run(MUSCLE.settings(live=True), mixed.uv)
        shares.append(np.mean(rms_uv[ends_s > 2] ** 2) / np.mean(mixed.truth_uv[4000:] ** 2))
    assert np.sqrt(np.mean(shares)) == pytest.approx(1, abs=0.17)


def frames(uv, lengths):
    pieces = np.split(uv, np.cumsum(lengths))[:-1]
    return [Frame(piece, np.ones(len(piece), dtype=bool), 1.0, lambda k: None) for piece in pieces]


def test_learning_early_changes_nothing():
    uv, _ = MUSCLE.record(3, between(1, 2, 100))
    eager, lazy = (registry.create("adaptive", Setup(2000, 25, 2)) for _ in range(2))
    for frame in frames(uv - MUSCLE.offset_uv, [80] * 70):
        np.testing.assert_array_equal(eager.estimate(frame).vemg_uv, lazy.estimate(frame).vemg_uv)
        eager.prepare()
        eager.prepare()


@pytest.mark.parametrize("setup", [(250, 31, 1), (20, 2, 2), (1926, 7, 3), (20000, 100, 8)])
def test_it_recovers_from_frames_of_any_length_and_content(setup):
    rate_hz, stim_hz, channels = setup
    rng, period = np.random.default_rng(0), round(rate_hz / stim_hz)
    estimator = registry.create("adaptive", Setup(*setup))
    uv = rng.normal(0, 50, (80 * period, channels))
    for at, value in enumerate([0, 7, np.nan, np.inf, 1e300, 1e-300]):
        uv[2 * at * period : (2 * at + 1) * period] = value
    lengths = [0, 1, 5 * period, 2, period + 1, period // 2] + [period] * 70
    found = [estimator.estimate(frame) for frame in frames(uv, lengths)]
    assert all(np.isfinite(each.vemg_uv).all() for each in found)
    assert np.concatenate([each.vemg_uv for each in found[-10:]]).std() > 10


def test_a_frame_of_the_wrong_shape_is_refused():
    (frame,) = frames(np.zeros((80, 1)), [80])
    with pytest.raises(ValueError, match="expected 160"):
        registry.create("adaptive", Setup(2000, 25, 2)).estimate(frame)


def test_too_many_channels_are_refused():
    with pytest.raises(Refusal, match="1000 channel"):
        registry.create("adaptive", Setup(2000, 25, 1000))
