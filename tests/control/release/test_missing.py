import numpy as np
import pytest

from fesctl.control.release.missing import longest_run
from fesctl.simulation.scenario import random_wearer
from tests import loop

PERIOD, LENGTH = 50.3, 32
KNOWN = np.rint(PERIOD * np.arange(3)).astype(int) + 5


def train(left_out, size=1.0):
    change = np.random.default_rng(0).normal(0, 0.5, (640, 2))
    wave = size * np.sin(np.arange(LENGTH) / 2)[:, None]
    for number in set(range(12)) - set(left_out):
        change[round(5 + number * PERIOD) :][:LENGTH] += wave
    return change


@pytest.mark.parametrize("left_out", [(4,), (5, 6), (3, 6, 7, 8)])
def test_the_longest_run_is_found_in_noise_that_hides_its_calm(left_out):
    run = longest_run(train(left_out), KNOWN, LENGTH, 50)
    assert run.count == min(len(left_out), 3)
    assert run.next_at == pytest.approx(5 + (left_out[-1] + 1) * PERIOD, abs=1.5)


@pytest.mark.parametrize("left_out", [(), (9, 10, 11)])
def test_an_unbroken_train_and_one_that_just_ends_have_no_run(left_out):
    assert longest_run(train(left_out), KNOWN, LENGTH, 50).count == 0


def test_known_pulses_must_be_alike():
    assert longest_run(train((1, 5, 6)), KNOWN, LENGTH, 50) is None


@pytest.mark.parametrize("estimator", ["adaptive", "none"])
def test_an_effort_nearly_as_steep_as_the_pulses_holds_and_lets_go(estimator):
    config = loop.config_for("lsl", stim_hz=50, estimator=estimator)
    devices = {"delay_ms": (17, 17), "late_reply_share": 0}
    run = loop.start(config, [loop.effort(2, 9, 400)], wearer=random_wearer(5), devices=devices)
    run.run_until(12.5)
    assert np.diff([pulse.time_s for pulse in loop.pulses(run, 2.5, 9)]).max() < 0.081
    assert not loop.pulses(run, 12)
