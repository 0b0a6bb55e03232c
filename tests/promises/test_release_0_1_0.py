"""What release 0.1.0 offered still works, and what it wrote still opens.

That release made the files in release-0.1.0: never make them anew. Its recording is tested in
tests/recordings/test_format_1.py.
"""

import json
import pickle
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from fesctl import Extraction, Reading, Setup
from fesctl.cli.main import fesctl
from fesctl.config.loading import load_config
from fesctl.daemon.monitor import Monitor
from fesctl.simulation.scenario import load_scenario
from fesctl.simulation.virtual import VirtualRun
from fesctl_drivers import BoardInfo, BoardSettings, Mode, Pulse, Samples
from tests.promises.made_up import write_signal
from tests.promises.surface import offered

THEN = Path(__file__).with_name("release-0.1.0")
RESULTS = json.loads((THEN / "results.json").read_text())


def leaves(node, path=""):
    if isinstance(node, dict | list) and node:
        for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(inner, f"{path}/{key}")
    else:
        yield path, node


def run(*words):
    result = CliRunner().invoke(fesctl, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return result.stdout


def test_every_command_flag_public_name_and_key_is_still_there():
    assert set((THEN / "surface.txt").read_text().splitlines()) - set(offered()) == set()


def test_the_values_that_a_program_pickled_are_whole():
    uv = np.ones((1, 1), np.float32)
    assert pickle.loads((THEN / "values.pickle").read_bytes()) == [
        BoardSettings(2000, (1, 2), gain=24),
        BoardInfo("1.0", 62, "a"),
        Pulse(1, 4, 250),
        Mode.STARTED,
        Setup(2000, 25, 2),
        Reading(1.5, {"calf": 40.0}, {1: 8}, {1: 250}),
        Samples(7, uv, uv < 0, False),
        Extraction(np.ones(1), np.ones(1)),
    ]


def test_a_configuration_and_a_scenario_mean_what_they_did_defaults_included():
    now = {
        "config": load_config(THEN / "muscles.yaml").model_dump(mode="json"),
        "scenario": load_scenario(str(THEN / "scenario.yaml")).model_dump(mode="json"),
    }
    then, found = dict(leaves({key: RESULTS[key] for key in now})), dict(leaves(now))
    assert {path: found.get(path, "gone") for path in then} == then


def test_the_status_and_the_summary_keep_their_keys():
    config, monitor = load_config(THEN / "muscles.yaml"), Monitor()
    simulated = VirtualRun(config, load_scenario("rest"), 1, sinks=[monitor])
    simulated.run_until(1.5)
    status = monitor.status(simulated.engine, simulated.now_s)
    assert dict(leaves(RESULTS["status"])).keys() <= dict(leaves(status)).keys()
    words = ["--scenario", THEN / "scenario.yaml", "--fast", "--duration", 1, "--json"]
    assert (
        RESULTS["summary"].keys() <= json.loads(run("simulate", THEN / "hand.yaml", *words)).keys()
    )


def test_a_model_decides_as_it_did(tmp_path):
    signal, decisions = tmp_path / "signal.csv", tmp_path / "decisions.csv"
    write_signal(signal)
    run("movements", "classify", THEN / "model.json", signal, "-o", decisions, "--rate", 1000)
    assert decisions.read_text() == (THEN / "decisions.csv").read_text()
