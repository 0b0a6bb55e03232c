"""The real workers run on made-up clocks, so no verdict depends on the host of the test."""

import itertools
import json
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from fesctl.cli.main import fesctl
from fesctl.config.loading import load_config
from fesctl.control.records import StepTaken, StreamStarted
from fesctl.daemon import realtime
from fesctl.diagnosis import doctor, fit, host, speed, timing
from fesctl.diagnosis.findings import Verdict
from fesctl.diagnosis.workload import with_model
from fesctl.dsp.estimators import registry
from fesctl.dsp.estimators.protocol import Cleaned
from fesctl.simulation.rig import Rig
from fesctl_drivers.transport import SystemTransport
from tests import loop

CONFIGS = Path(__file__).parents[2] / "configs"


class Host:
    """A step costs `step_ms(config)`, and the wake-ups are late by `late_ms` in turn."""

    def __init__(self, monkeypatch):
        self.step_ms, self.late_ms = lambda config: 2, iter(())
        self.wall_s = self.cpu_s = self.slept_s = 0.0
        self.timed_steps, self._timing = [], False
        self.clocks = timing.Clocks(
            lambda: self.wall_s, lambda: self.cpu_s, self._sleep, self._priority
        )
        monkeypatch.setattr(timing, "Monitor", lambda: self)

    def offer(self, record):
        if isinstance(record, StreamStarted):
            self._config = record.config
        elif isinstance(record, StepTaken):
            self.work(self.step_ms(self._config) / 1000)
            self.timed_steps += [record.step] * self._timing

    def work(self, seconds):
        self.wall_s += seconds
        self.cpu_s += seconds

    def judge(self, config, seconds=1):
        return speed.judge(config, seconds, self.clocks)

    def _sleep(self, seconds):
        self.slept_s += seconds
        self.wall_s += seconds + next(self.late_ms, 0.05) / 1000

    @contextmanager
    def _priority(self):
        self._timing = True
        yield
        self._timing = False


@pytest.fixture
def fake(monkeypatch):
    monkeypatch.setattr(host, "throttling", lambda: None)
    monkeypatch.setattr(host, "slow_governor", lambda: None)
    monkeypatch.setattr(host, "processes", list)
    monkeypatch.setattr(realtime, "may_raise_priority", lambda: True)
    monkeypatch.delattr(SystemTransport, "serial")
    return Host(monkeypatch)


def on(model, config):
    stimulator = config.stimulator.model_copy(update={"model": model})
    return config.model_copy(update={"stimulator": stimulator})


def two_muscles(**keys):
    muscles = {
        "a": loop.muscle(inhibits=["b"], threshold_uv=1, estimator="comb"),
        "b": loop.muscle(inhibits=["a"], threshold_uv=5000, emg_channels=[3, 4], stim_channel=2),
    }
    return loop.config(muscles=muscles, **keys)


def test_the_figures_are_of_the_daemon_at_its_real_pace_and_not_of_the_simulator(fake, monkeypatch):
    advance = Rig.advance

    def slow_advance(rig, now_s):
        fake.work(0.01 * (now_s > rig._now_s))
        return advance(rig, now_s)

    monkeypatch.setattr(Rig, "advance", slow_advance)
    finding = fake.judge(loop.config())
    assert (finding.verdict, finding.remedy) == (Verdict.OK, "")
    assert "period of 40 ms: median 2 ms" in finding.text
    assert "5 % of a core" in finding.text
    assert "Wake-up delay: median 0.05 ms" in finding.text
    assert fake.slept_s / len(fake.timed_steps) == pytest.approx(0.038, rel=0.1)


def test_every_muscle_is_stimulated_whatever_would_hold_it_off(fake):
    fake.judge(two_muscles(safety={"max_on_s": 1, "max_armed_s": 1}))
    both = [sum(pulse.current_ma > 0 for pulse in step.pulses) == 2 for step in fake.timed_steps]
    assert sum(both) > 0.8 * len(both) > 0


@pytest.mark.parametrize(
    "config",
    [
        loop.config_for("cyton"),
        loop.config_for("lsl", emg={"max_delay_ms": 20, "range_mv": 2}),
        on("p24", loop.config_for("trigno", max_current_ma=100, electrode_area_cm2=200)),
    ],
    ids=lambda config: config.emg.board,
)
def test_other_sources_and_doses_can_be_timed(fake, config):
    assert timing.measure(config, 1, fake.clocks).stimulated_share > 0.7


def test_a_model_that_knows_nothing_of_the_simulated_forearm_still_gives_pulses(fake):
    config = with_model(load_config(CONFIGS / "hand.yaml"))
    model = json.loads(config.movements.model_text)
    model["biases"] = [1e6 * (label == "rest") for label in model["labels"]]
    assert (
        timing.measure(config.with_model(json.dumps(model)), 1, fake.clocks).stimulated_share > 0.7
    )


@pytest.mark.parametrize(
    ("late_ms", "rehastim", "p24"),
    [
        (0.9, Verdict.OK, Verdict.OK),
        (1.1, Verdict.OK, Verdict.NOTE),
        (10.1, Verdict.OK, Verdict.PROBLEM),
        (38.5, Verdict.PROBLEM, Verdict.PROBLEM),
    ],
)
def test_a_stimulator_that_the_host_paces_bears_less_delay(fake, late_ms, rehastim, p24):
    for model, verdict in (("rehastim2", rehastim), ("p24", p24)):
        fake.late_ms = itertools.cycle([late_ms, 0, 0, 0, 0, 0, 0])
        finding = fake.judge(on(model, loop.config()))
        assert finding.verdict is verdict
        assert ("Use a RehaStim 2" in finding.remedy) == (model == "p24" and p24 is not Verdict.OK)
        assert "sample_rate_hz" not in finding.remedy


@pytest.mark.parametrize(("stall_ms", "verdict"), [(25, Verdict.NOTE), (61, Verdict.PROBLEM)])
def test_one_missed_period_is_a_hitch_and_one_cut_is_not(fake, stall_ms, verdict):
    fake.late_ms = iter([0, 0, stall_ms])
    finding = fake.judge(loop.config(stim_hz=50))
    assert finding.verdict is verdict
    assert "2 % of the periods would be missed" in finding.text
    assert ("would cut the output" in finding.text) == (verdict is Verdict.PROBLEM)


@pytest.mark.parametrize("stim_hz", [10, 25, 50])
def test_the_limit_on_a_stall_is_the_daemons_own(stim_hz):
    config = loop.config(stim_hz=stim_hz)
    limit_s = fit.limits_of(config).stall_s

    def cuts(stall_s):
        # Each comes at another point of the period.
        stalls = [loop.fault(1 + 0.207 * n, "sigstop", duration_s=stall_s) for n in range(15)]
        run = loop.start(config, faults=stalls)
        run.run_until(4.2)
        return "emg_interrupted" in loop.codes(run, "warning")

    assert not cuts(limit_s - 0.003)
    assert cuts(limit_s + 0.012)


def test_changes_are_ranked_by_what_they_save_for_this_configuration(fake):
    def step_ms(config):
        own = 1 if config.muscles["a"].estimator == "comb" else 0.95  # too little to be named
        return own * (5 + config.emg.sample_rate_hz / 400) * (0.6 + len(config.muscles) * 0.7)

    fake.step_ms = step_ms
    finding = fake.judge(two_muscles(stim_hz=50, rate_hz=4000))
    assert finding.verdict is Verdict.PROBLEM
    _, *changes = finding.remedy.splitlines()
    begin = ["1. Set stimulator.frequency_hz to 25", "2. Use 1 of", "3. Set emg.sample", "4. Use a"]
    assert [line[: len(start)] for line, start in zip(changes, begin, strict=True)] == begin


def test_a_host_that_is_half_used_only_just_fits_and_its_own_remedies_come_first(fake, monkeypatch):
    monkeypatch.setattr(host, "throttling", lambda: host.Throttling(under_voltage=True, now=True))
    monkeypatch.setattr(host, "slow_governor", lambda: "ondemand")
    monkeypatch.setattr(realtime, "may_raise_priority", lambda: False)
    fake.step_ms = lambda config: 60
    finding = fake.judge(loop.config(stim_hz=10, rate_hz=1000))
    assert finding.verdict is Verdict.NOTE
    words = ["power supply", "governor ondemand", "real-time", "faster computer"]
    assert all(w in line for w, line in zip(words, finding.remedy.splitlines()[1:], strict=True))


def test_a_hopeless_step_is_not_timed_to_the_end(fake):
    fake.step_ms = lambda config: 500
    assert len(timing.measure(loop.config(), 3, fake.clocks).periods) < 15


class FailsUnderStimulation:
    def __init__(self, setup):
        pass

    def estimate(self, frame):
        if frame.uv.std() > 100:
            raise OverflowError("too much")
        return Cleaned(frame.uv[:, 0], frame.usable, True)


@pytest.fixture
def run_doctor(fake, monkeypatch, tmp_path):
    monkeypatch.setattr(doctor, "examine", lambda config: ())
    monkeypatch.setattr(speed, "Clocks", lambda **_: fake.clocks)

    def run(text):
        (path := tmp_path / "wearer.yaml").write_text(text)
        arguments = ["doctor", str(path), "--seconds", "1", "--socket", str(tmp_path / "socket")]
        return CliRunner().invoke(fesctl, arguments, catch_exceptions=False)

    return run


CALF = (CONFIGS / "calf.yaml").read_text()


def test_the_exit_status_says_whether_it_fits(fake, run_doctor):
    assert run_doctor(CALF).exit_code == 0
    fake.late_ms = iter([100])
    result = run_doctor(CALF)
    assert result.exit_code == 1
    assert result.output.startswith("problem  This configuration does not fit")


def test_settings_from_the_simulator_are_timed_and_remain_a_problem(run_doctor):
    result = run_doctor(f"{CALF}simulated: true\n")
    assert result.exit_code == 1
    assert "not for a person" in result.output
    assert "fits this host" in result.output


def test_a_bad_file_is_refused_before_anything_is_timed(fake, run_doctor):
    result = run_doctor("muscles: [")
    assert (result.exit_code, fake.wall_s) == (1, 0)
    assert "wearer.yaml" in result.stderr


def test_a_plug_in_that_fails_under_stimulation_is_named(run_doctor, monkeypatch):
    monkeypatch.setattr(registry, "_plug_ins", lambda: {"ours": registry.Entry("ours:Ours")})
    monkeypatch.setitem(sys.modules, "ours", SimpleNamespace(Ours=FailsUnderStimulation))
    result = run_doctor(loop.config(estimator="ours").model_dump_json(exclude_defaults=True))
    assert result.exit_code == 1
    assert "'ours' failed with OverflowError" in result.output
