"""What the release check costs an honest effort, and how soon it ends a fooled one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.body.runs import (
    CYTON,
    LSL,
    READY_S,
    TEST_IMPULSES,
    THRESHOLD_UV,
    Setup,
    effort,
    run,
)
from fesctl.control.release.timing import check_timing
from fesctl.simulation.wearer.force import STEP_S, force

_HOLD_S, _RISE_S = 10.0, 1.0
_FULL_UV = 400
_LEAST_FORCE = 0.8
_HONEST_EFFORTS, _HONEST_EVERY_S = 26, 4.0
_SMALL_ARTIFACT = {"artifact_uv": 600, "m_wave_uv": 600}


def force_in_a_hold(seeds: range) -> Iterator[str]:
    """Lowest force at each check of a hold at full current, as a share of the plateau"""
    setups = {f"{hz} Hz": Setup(hz) for hz in (25, 30, 40, 50)}
    setups |= {f"{hz} Hz, LSL": Setup(hz, emg=LSL) for hz in (25, 40, 50)}
    setups |= {
        "25 Hz, test impulses": Setup(devices=TEST_IMPULSES),
        "25 Hz, Cyton": Setup(emg=CYTON),
        "50 Hz, P24": Setup(50, "p24"),
        "40 Hz, P24, LSL": Setup(40, "p24", emg=LSL),
    }
    for name, setup in setups.items():
        lowest = []
        for seed in seeds:
            end_s = READY_S + _HOLD_S
            done = run(setup, seed, end_s, [effort(READY_S, _HOLD_S, _FULL_UV)])
            forces = force(done.outcome.pulses, done.scenario.wearer, round(end_s / STEP_S))
            plateau = np.median(forces[round((READY_S + _RISE_S) / STEP_S) :])
            times_s = done.pulses_s(READY_S + _RISE_S)
            for at in np.flatnonzero(np.diff(times_s) > 1.5 / setup.stim_hz):
                first, last = np.rint(times_s[at : at + 2] / STEP_S).astype(int)
                lowest.append(forces[first : last + round(0.05 / STEP_S)].min() / plateau)
        under = sum(share < _LEAST_FORCE for share in lowest)
        yield (
            f"{name}: median {np.median(lowest):.2f}, least {min(lowest):.2f}; "
            f"{under} of {len(lowest)} under {_LEAST_FORCE}"
        )


def share_of_short_checks(seeds: range) -> Iterator[str]:
    """Checks in a hold at twice the threshold"""
    setups = {f"{hz} Hz": Setup(hz) for hz in (25, 40, 50)}
    setups |= {
        "25 Hz, LSL": Setup(emg=LSL),
        "25 Hz, test impulses": Setup(devices=TEST_IMPULSES),
        "25 Hz, walking": Setup(wearer={"movement_uv": 300, "knock_uv": 1000}),
        "25 Hz, slow EMG": Setup(wearer={"model": "physiological"}),
    }
    for name, setup in setups.items():
        skipped = check_timing(setup.config()).skipped
        lengths = []
        for seed in seeds:
            done = run(setup, seed, READY_S + _HOLD_S, [effort(READY_S, _HOLD_S, 2 * THRESHOLD_UV)])
            flags = [0, *(taken.step.checking_release for taken in done.outcome.steps), 0]
            lengths += list(np.diff(np.flatnonzero(np.diff(flags)).reshape(-1, 2)).ravel())
        yield f"{name}: {sum(length <= skipped for length in lengths)} of {len(lengths)} short"


def blame_on_honest_efforts(seeds: range) -> Iterator[str]:
    """Efforts of about 3 s with ramps of 0.5 s"""
    blamed = 0
    for seed in seeds:
        rng = np.random.default_rng([seed, 8])
        efforts = [
            effort(READY_S + n * _HONEST_EVERY_S, rng.uniform(2.6, 3.4), rng.uniform(60, 300), 0.5)
            for n in range(_HONEST_EFFORTS)
        ]
        done = run(Setup(), seed, READY_S + _HONEST_EFFORTS * _HONEST_EVERY_S, efforts)
        blamed += done.codes("warning").count("estimator_fooled")
    yield f"estimator_fooled on {blamed} of {_HONEST_EFFORTS * len(seeds)}"


def letting_go_when_fooled(seeds: range) -> Iterator[str]:
    """With `estimator: none`: from relaxing to the last pulse"""
    late = Setup(wearer=_SMALL_ARTIFACT)
    setups = {
        "25 Hz": Setup(),
        "50 Hz": Setup(50),
        "small artifact, 60 ms late, 10 stated": replace(late, devices={"board_latency_ms": 60}),
        "small artifact, 250 ms late and stated": replace(
            late, emg={"max_delay_ms": 250}, devices={"board_latency_ms": 245}
        ),
        "LSL": Setup(emg=LSL),
        "P24": Setup(model="p24"),
        "four muscles, test impulses": Setup(muscles=4, devices=TEST_IMPULSES),
        "F-waves and knocks": Setup(wearer={"f_wave_uv": 150, "knock_uv": 1000}),
    }
    for name, setup in setups.items():
        fooled = replace(setup, muscle={"estimator": "none", "threshold_uv": 60})
        releases_s, early, named = [], 0, 0
        for seed in seeds:
            lasts_s = np.random.default_rng([seed, 9]).uniform(0.5, 2.4)
            relax_s = READY_S + 1 + lasts_s
            done = run(fooled, seed, relax_s + 3.8, [effort(READY_S + 1, lasts_s, 300)])
            times_s = [pulse.time_s for pulse in done.outcome.pulses]
            if times_s:
                releases_s.append(max(times_s) - relax_s)
                early += sum(time_s < READY_S + 1 for time_s in times_s)
                named += "estimator_fooled" in done.codes("warning")
        yield (
            f"{name}: at most {max(releases_s, default=np.nan):.2f} s in {len(releases_s)} runs, "
            f"{named} named; {early} pulses before the effort"
        )
