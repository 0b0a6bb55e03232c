"""What the EMG sees beside pulses and effort: test impulses and a loose electrode."""

import numpy as np
import pytest

from fesctl.control.records import SamplesRead
from fesctl.simulation.virtual import VirtualRun
from fesctl.simulation.wearer.loose_electrode import LooseElectrode, Pickup
from fesctl.simulation.wearer.sampling import SampleClock
from tests import loop

QUIET = {"rest_uv": 1, "mains_uv": 0, "drift_uv": 0}


class Samples(list):
    def offer(self, record):
        if isinstance(record, SamplesRead):
            self.append(record.samples.uv)


def last_400_ms(faults=(), arm=True, **devices):
    samples = Samples()
    scenario = loop.scenario(faults=faults, wearer=QUIET, devices=devices)
    run = VirtualRun(loop.config(threshold_uv=5000), scenario, 1, sinks=[samples], arm=arm)
    run.run_until(1.6)
    assert not run.outcome.pulses
    uv = np.concatenate(samples)[-800:]
    return uv - np.median(uv, axis=0)


@pytest.mark.parametrize(("at_zero", "periods"), [(True, 10), (False, 0)])
def test_test_impulses_show_at_zero_current_if_the_scenario_says_so(at_zero, periods):
    uv = last_400_ms(test_impulse_ma=4, test_impulse_at_zero=at_zero)
    assert (np.abs(uv[:, 0]).reshape(10, -1).max(axis=1) > 200).sum() == periods


def test_a_loose_electrode_adds_hum_and_noise_with_opposite_signs():
    loose = loop.fault(1, "loose_electrode", hum_uv=400, noise_uv=100)
    uv = last_400_ms([loose], arm=False)
    assert uv.std(axis=0) == pytest.approx([300, 300], rel=0.05)
    assert uv.sum(axis=1).std() < 3


def test_its_white_noise_and_its_hum_pass_through_the_chips_filter():
    clock, rng = SampleClock(250), np.random.default_rng(0)
    noise = Pickup(LooseElectrode(0, 1e9, 1, 0, 100, None), 50, clock, [1], rng)
    uv = np.concatenate([noise.take(count)[:, 0] for count in (1, 2, 47) * 2000])
    # The filter is three running means of one period each, here on 20 times as many samples.
    kernel = np.convolve(np.convolve(np.ones(20), np.ones(20)), np.ones(20))
    for lag in (1, 2, 3):
        wanted = kernel[20 * lag :] @ kernel[: -20 * lag] / (kernel @ kernel)
        assert np.corrcoef(uv[lag:], uv[:-lag])[0, 1] == pytest.approx(wanted, abs=0.01)
    assert uv.std() == pytest.approx(100, rel=0.01)
    hum = Pickup(LooseElectrode(0, 1e9, 1, 1000, 0, None), 65.5, clock, [1], rng)
    assert hum.take(1000).std() == pytest.approx(500, rel=0.01)  # the datasheet's -3 dB
