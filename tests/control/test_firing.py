import numpy as np

from fesctl.simulation.scenario import random_wearer
from tests import loop


def held(seed, wearer, **keys):
    config = loop.config(threshold_uv=7, **keys)
    wearer = random_wearer(seed).model_dump() | {"rest_uv": 2} | wearer
    run = loop.start(config, [loop.effort(2, 10, 20)], seed=seed, wearer=wearer)
    run.run_until(11)
    return run


def sparse_share(run):
    return np.mean([s.step.efforts[0].sparse for s in run.outcome.steps if 3 < s.time_s < 10])


def test_one_motor_unit_holds_its_output_through_hidden_potentials_and_lets_go():
    runs = [held(seed, {"model": "sparse", "motor_units": 1}, window_ms=250) for seed in range(3)]
    assert sum(len(loop.pulses(run, 3, 10)) for run in runs) > 0.87 * 3 * 7 * 25
    assert all(sparse_share(run) > 0.8 and not loop.pulses(run, 10.5) for run in runs)


def test_dense_effort_is_let_go_as_soon_as_its_window_is_empty():
    run = held(0, {}, window_ms=250)
    assert sparse_share(run) == 0
    assert loop.pulses(run, 10)
    assert not loop.pulses(run, 10.35)


def test_a_short_window_bridges_nothing():
    assert sparse_share(held(0, {"model": "sparse", "motor_units": 1}, window_ms=120)) == 0
