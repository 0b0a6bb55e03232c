import numpy as np
import pytest

from fesctl.control.controller import Controller
from fesctl.control.records import SamplesRead, StepInputs
from fesctl.recordings.replay import ReplayLoop
from fesctl.simulation.virtual import simulate
from tests import loop


class Samples(list):
    def offer(self, record):
        if isinstance(record, SamplesRead):
            self.append(record.samples.uv)


@pytest.fixture(scope="module")
def recorded():
    samples = Samples()
    scenario = loop.scenario([loop.effort(1.5, 4.6)], [loop.fault(0, "packet_loss", rate=0.005)])
    outcome = simulate(loop.config(), scenario, 3, duration_s=5, sinks=[samples])
    return np.concatenate(samples), [taken.step for taken in outcome.steps]


@pytest.mark.parametrize("chunk", [7, 333, 10**6])
def test_decisions_do_not_depend_on_how_the_samples_were_chunked(recorded, chunk):
    uv, expected = recorded
    assert any(step.checking_release for step in expected)
    replay, steps = ReplayLoop(loop.config()), []
    for start in range(0, len(uv), chunk):
        replay.controller.write(uv[start : start + chunk])
        while len(steps) < len(expected) and (step := replay.step(expected[len(steps)].inputs)):
            steps.append(step)
    assert steps == expected


def test_decisions_do_not_depend_on_whether_a_step_was_prepared(recorded):
    uv, expected = recorded
    replay = ReplayLoop(loop.config())
    replay.controller.write(uv)
    for number, step in enumerate(expected):
        for _ in range(number % 3):
            replay.controller.prepare()
        assert replay.step(step.inputs) == step


def test_no_effort_gives_current_while_not_armed(recorded):
    controller = Controller(loop.config())
    controller.write(recorded[0])
    steps = list(iter(lambda: controller.step(StepInputs(armed=False, silent=True), None), None))
    assert max(step.efforts[0].rms_uv for step in steps) > 60
    assert {pulse.current_ma for step in steps for pulse in step.pulses} == {0}
