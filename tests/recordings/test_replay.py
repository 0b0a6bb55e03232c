import csv
import dataclasses

import pytest
from click.testing import CliRunner

from fesctl.cli.main import fesctl
from fesctl.config.loading import load_config
from fesctl.config.template import render_config
from fesctl.control.records import Effort, Notice, SamplesRead, Step, StepInputs, StepTaken
from fesctl.recordings.contractions import contractions
from fesctl.recordings.encoder import Resumed
from fesctl.recordings.loading import load_run
from fesctl.simulation.scenario import Scenario
from fesctl.simulation.virtual import VirtualRun, simulate
from fesctl.studies.movements.simulated import with_simulated_model
from tests.recordings.made_up import make_config, record


class Collected(list):
    offer = list.append


@pytest.fixture(scope="module")
def records():
    """A run with a release check, two reloads, lost samples and a reconnection."""
    scenario = Scenario(
        efforts=[{"start_s": 1, "end_s": 4.5, "level_uv": 110}],
        faults=[
            {"at_s": 1.5, "kind": "packet_loss", "duration_s": 1, "rate": 0.005},
            {"at_s": 5, "kind": "emg_unplugged", "duration_s": 0.2},
        ],
    )
    collected = Collected()
    run = VirtualRun(make_config(), scenario, 1, sinks=[collected])
    for at_s, changes in [(2, {"max_current_ma": 10}), (3, {"estimator": "destd"})]:
        run.run_until(at_s)
        run.engine.reconfigure(make_config(**changes))
    run.run_until(8)
    return collected


@pytest.fixture(scope="module")
def recording(records, tmp_path_factory):
    return record(tmp_path_factory.mktemp("replay"), records)


def replay(*arguments):
    return CliRunner().invoke(fesctl, ["replay", *map(str, arguments)], catch_exceptions=False)


def steps_in(records):
    return [r.step for r in records if isinstance(r, StepTaken)]


def with_step_changed(records, change):
    records = [r for r in records if r.time_s < 3]
    at = next(i for i, r in enumerate(records) if isinstance(r, StepTaken) and r.time_s > 2.5)
    step = records[at].step
    records[at] = StepTaken(records[at].time_s, dataclasses.replace(step, **change(step)))
    return records


def test_every_field_of_a_step_has_a_place_in_the_file():
    """A new one needs a column in `layout`, or replay would no longer be exact.

    Only `sparse` has none. A replay works it out again, and compares the pulses that follow.
    """
    assert [[f.name for f in dataclasses.fields(kind)] for kind in (StepInputs, Effort, Step)] == [
        ["armed", "silent", "arming", "resting", "interrupted", "weaker_pct", "sent_at"],
        ["name", "rms_uv", "threshold_uv", "m_wave_uv", "m_wave_latency_ms", "movement", "sparse"],
        ["known_at", "pulse_at", "inputs", "efforts", "pulses", "checking_release", "notices"],
    ]


def test_a_run_is_reproduced(records, recording, tmp_path):
    steps = steps_in(records)
    assert any(step.checking_release for step in steps)
    assert sum(isinstance(r, SamplesRead) and not r.samples.first_index for r in records) == 2
    result = replay(recording, "-o", tmp_path / "steps.csv")
    assert (result.exit_code, result.stderr) == (0, "")
    assert f"{len(steps)} steps replayed: every decision is identical" in result.stdout
    rows = list(csv.DictReader((tmp_path / "steps.csv").read_text().splitlines()))
    assert [int(row["stim3_current_ma"]) for row in rows] == [s.pulses[0].current_ma for s in steps]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda s: {"pulses": (dataclasses.replace(s.pulses[0], current_ma=2),)}, "stim3_current"),
        (lambda s: {"efforts": (dataclasses.replace(s.efforts[0], rms_uv=1.0),)}, "calf_rms_uv"),
        (lambda s: {"notices": (Notice("made_up", ""),)}, "made_up"),
        (lambda s: {"known_at": s.known_at - 1}, "did not end where"),
    ],
)
def test_a_difference_is_named_and_fails(records, tmp_path, change, named):
    result = replay(record(tmp_path, with_step_changed(records, change)))
    assert result.exit_code == 1
    assert named in result.stderr
    assert "at 2.5" in result.stderr


def test_a_file_cut_short_is_reproduced_as_far_as_it_goes(recording, tmp_path):
    (tmp_path / "cut.xdf").write_bytes(recording.read_bytes()[:70_000])
    result = replay(tmp_path / "cut.xdf")
    assert (result.exit_code, "no proper end" in result.stderr) == (0, True)
    assert "identical" in result.stdout


def test_steps_after_damage_are_said_to_be_unchecked(recording, tmp_path):
    content = recording.read_bytes()
    (tmp_path / "damaged.xdf").write_bytes(content[:60_000] + bytes(500) + content[60_500:])
    result = replay(tmp_path / "damaged.xdf")
    assert result.exit_code == 0
    assert "more were not checked" in result.stdout


def what_if(recording, folder, config):
    (folder / "other.yaml").write_text(render_config(config))
    return replay(recording, "--config", folder / "other.yaml", "-o", folder / "steps.csv")


def currents_ma(folder, column):
    rows = csv.DictReader((folder / "steps.csv").read_text().splitlines())
    return [int(row[column]) for row in rows]


def test_the_same_configuration_would_have_done_the_same(records, tmp_path):
    path = record(tmp_path, [r for r in records if r.time_s < 2])
    assert "\n0 of " in what_if(path, tmp_path, make_config()).stdout
    assert max(currents_ma(tmp_path, "stim3_current_ma")) > 6


def test_another_limit_and_fewer_channels(recording, tmp_path):
    result = what_if(recording, tmp_path, make_config("other", (2,), max_current_ma=8))
    assert result.exit_code == 0
    assert max(currents_ma(tmp_path, "stim3_current_ma")) == 8
    assert max(currents_ma(tmp_path, "recorded_stim3_current_ma")) > 8


def test_after_dropped_data_only_another_configuration_can_be_tried(records, tmp_path):
    later = [r for r in records if 0.6 < r.time_s < 2]
    path = record(tmp_path, [Resumed(0.6, make_config()), *later])
    assert "no steps that can be replayed" in replay(path).stderr
    assert what_if(path, tmp_path, make_config()).exit_code == 0
    assert max(currents_ma(tmp_path, "stim3_current_ma")) > 6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rate_hz": 1000}, "sample_rate_hz"),
        ({"channels": (1, 4)}, "EMG channels [4]"),
        ({"stim_channel": 1}, "stimulator channels"),
    ],
)
def test_what_the_samples_cannot_show_is_refused(recording, tmp_path, changes, message):
    result = what_if(recording, tmp_path, make_config(**changes))
    assert result.exit_code == 1
    assert message in result.stderr
    assert not (tmp_path / "steps.csv").exists()


def test_movement_control_is_reproduced_from_the_recording_alone(tmp_path, pytestconfig):
    hand, collected = pytestconfig.rootpath / "configs" / "hand.yaml", Collected()
    effort = {"start_s": 1, "end_s": 2.5, "level_uv": 120, "movement": "pronation"}
    scenario = Scenario(duration_s=3, efforts=[effort])
    config = with_simulated_model(load_config(hand), scenario.wearer)
    simulate(config, scenario, 1, sinks=[collected])
    assert "pronation" in {step.efforts[0].movement for step in steps_in(collected)}
    path = record(tmp_path, collected)
    assert "every decision is identical" in replay(path).stdout
    assert contractions(load_run(path).segments[0])[0].movement == "pronation"
    assert "\n0 of " in replay(path, "--config", hand).stdout

    path.write_bytes(path.read_bytes().replace(b"pronation\\", b"pronatiom\\"))
    assert "no copy of a movement model" in replay(path).stderr
