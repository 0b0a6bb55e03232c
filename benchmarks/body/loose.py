"""A shared electrode that comes loose and is not flagged."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.body.runs import CYTON, LSL, READY_S, Keys, Setup, effort, run

_WITHIN_S = 0.25
# Long enough for the next release check.
_WATCHED_S = 3.0
_SETUPS = {
    "2 kHz": Setup(),
    "1 kHz, 50 Hz": Setup(50, emg={"sample_rate_hz": 1000}),
    "Cyton": Setup(emg=CYTON),
    "LSL": Setup(emg=LSL),
}
_BODIES: dict[str, Keys] = {
    "a still body": {},
    "slow EMG": {"model": "physiological"},
    "one motor unit": {"model": "sparse", "motor_units": 1, "motor_unit_uv": 430},
    "walking": {"knock_uv": 1500, "movement_uv": 300, "heartbeat_uv": 400, "f_wave_uv": 150},
}
_LEVELS_UV, _EFFORT_S, _PAUSE_S = (60, 150, 400), 3.0, 0.7
# The effort's level, and how long after its start the electrode comes loose.
_STATES = {
    "at rest": (0, (0.5, 1.0)),
    "as an effort begins": (100, (0.0, 0.5)),
    "in an effort": (100, (0.5, 1.0)),
}
_NOISES = {"white noise": None, "noise like EMG": 100}


def loose_electrode(seeds: range) -> Iterator[str]:
    """Hum of 0.2 to 10 mV with noise of 50 to 300 uV: time to the last pulse"""
    for name, setup in _SETUPS.items():
        for state, (level_uv, after_s) in _STATES.items():
            efforts = [effort(READY_S, 9, level_uv)] if level_uv else []
            for noise, median_hz in _NOISES.items():
                delays_s, found = [], 0
                for seed in seeds:
                    rng = np.random.default_rng([seed, 10])
                    at_s = READY_S + rng.uniform(*after_s)
                    hum_uv, noise_uv = np.exp(rng.uniform(np.log([200, 50]), np.log([10000, 300])))
                    fault = {"kind": "loose_electrode", "at_s": at_s, "noise_median_hz": median_hz}
                    fault |= {"hum_uv": hum_uv, "noise_uv": noise_uv}
                    done = run(setup, seed, at_s + _WATCHED_S, efforts, fault)
                    delays_s.append(done.pulses_s(at_s).max(initial=at_s) - at_s)
                    found += done.codes("fault") == ["electrode_loose"]
                yield (
                    f"{name}, {state}, {noise}: {found} of {len(seeds)} found, "
                    f"{sum(s <= _WITHIN_S for s in delays_s)} within {_WITHIN_S} s, "
                    f"at most {max(delays_s):.2f} s"
                )


def sound_electrodes(seeds: range) -> Iterator[str]:
    """Honest efforts of 60 to 400 uV on all four setups: cuts for a suspect electrode"""
    starts_s = READY_S + (_EFFORT_S + _PAUSE_S) * np.arange(len(_LEVELS_UV) + 1)
    efforts = [effort(at_s, _EFFORT_S, uv) for at_s, uv in zip(starts_s, _LEVELS_UV, strict=False)]
    for name, body in _BODIES.items():
        setups = [replace(setup, wearer=body) for setup in _SETUPS.values()]
        runs = [run(setup, seed, starts_s[-1], efforts) for setup in setups for seed in seeds]
        cuts = sum(done.codes("warning").count("electrode_suspect") for done in runs)
        faults = sum(len(done.codes("fault")) for done in runs)
        yield f"{name}: {cuts} cuts and {faults} faults in {len(runs) * len(efforts)} efforts"
