"""One function for each thing that is run on the bench."""

import json
import math
import subprocess
import sys
import tempfile
import time
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import click
import numpy as np

from benchmarks.host.bench import Bench, Traffic
from benchmarks.host.usage import cpu_s, memory_mb
from benchmarks.host.versions import CHECKOUT, Version
from fesctl.config.schema import Config
from fesctl.daemon.client import ask
from fesctl.recordings.loading import load_run
from fesctl.simulation.devices.rehastim import EmulatedRehaStim
from fesctl.simulation.scenario import Scenario
from fesctl_drivers.nucleo import codec as nucleo
from fesctl_drivers.rehastim import codec as rehastim

RATE_HZ = 2000
_SAMPLES_PER_PACKET = 2
_WARM_UP_S = 3
_START_PATIENCE_S = 60
_FESCTL = [sys.executable, "-m", "fesctl"]
_PROGRAMS = [sys.executable, "-m", "benchmarks.host.programs"]
# Effort for 8 s in every 10. With fill_steps, nearly every period of it has a new command.
SCENARIO = Scenario.model_validate(
    {"duration_s": 10, "repeat": True, "efforts": [{"start_s": 2, "end_s": 10, "level_uv": 110}]}
)


@dataclass(frozen=True, slots=True)
class Load:
    name: str
    muscles: int
    frequency_hz: int
    console: bool = False

    def late(self, delays_ms: list[float]) -> int:
        return sum(ms >= 1000 / self.frequency_hz for ms in delays_ms)


ONE_MUSCLE = Load("One muscle at 25 Hz", 1, 25)
FOUR_MUSCLES = Load("Four muscles at 50 Hz with a console", 4, 50, console=True)


@dataclass(slots=True)
class Result:
    """Of one run. None stands for what was not measured."""

    delays_ms: list[float] = field(default_factory=list)
    # Of the commands that begin or end a release check's gap. A short one's go by the clock.
    gap_delays_ms: list[float] = field(default_factory=list)
    cpu_pct: float | None = None
    memory_mb: float | None = None
    missed: int = 0
    held_pct: float | None = None
    fault: str | None = None


def settings(muscles: int, frequency_hz: int, ports: tuple[str, str] = ("auto", "auto")) -> Config:
    law = {"threshold_uv": 30, "gain_ma_per_uv": 0.1, "min_current_ma": 6, "fill_steps": True}
    dose = {"electrode_area_cm2": 25, "max_current_ma": 20, "pulse_width_us": 250}
    return Config.model_validate(
        {
            "emg": {"port": ports[0], "sample_rate_hz": RATE_HZ},
            "stimulator": {"port": ports[1], "frequency_hz": frequency_hz},
            "muscles": {
                f"m{n}": {"emg_channels": [2 * n - 1, 2 * n], "stim_channel": n, **law, **dose}
                for n in range(1, muscles + 1)
            },
            "safety": {"max_armed_s": 86400},
        }
    )


@contextmanager
def running(*command: object, version: Version = CHECKOUT) -> Iterator[int]:
    """Not at the bench's own priority: a program has to take that for itself."""
    words = ["chrt", "--other", "0", *map(str, command)]
    with subprocess.Popen(
        words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=version.environment
    ) as process:
        try:
            yield process.pid
        finally:
            process.kill()


def _cpu_pct(bench: Bench, pids: list[int], seconds: float) -> float:
    before_s = sum(map(cpu_s, pids))
    bench.serve(seconds)
    return 100 * (sum(map(cpu_s, pids)) - before_s) / seconds


def _bench(load: Load) -> closing[Bench]:
    return closing(Bench(settings(load.muscles, load.frequency_hz), SCENARIO))


def relay(load: Load, seconds: float) -> Result:
    packets = RATE_HZ // _SAMPLES_PER_PACKET // load.frequency_hz
    with (
        _bench(load) as bench,
        running(*_PROGRAMS, "relay", bench.emg_port, bench.stimulator_port, packets) as pid,
    ):
        traffic = bench.traffic
        bench.serve(_START_PATIENCE_S, until=lambda: bool(traffic.commands))
        traffic.commands.clear()
        configure = nucleo.Configure(RATE_HZ, 4**load.muscles - 1, 12, 0, 0).pack()
        for message in (configure, bytes([nucleo.Type.START])):
            bench.rig.board.write(nucleo.encode(message), 0)
        cpu_pct = _cpu_pct(bench, [pid], seconds)
    results = 2  # the board's answers to those two requests, which the relay counted too
    delays_ms = [
        1000 * (heard_s - traffic.written_s[int(count) - results - 1])
        for heard_s, data in traffic.commands
        for count in data.split()
    ]
    return Result(delays_ms, cpu_pct=cpu_pct, missed=load.late(delays_ms))


def py_science_mode_cpu_pct(load: Load, seconds: float) -> float:
    with (
        _bench(load) as bench,
        running(*_PROGRAMS, "py_science_mode", bench.stimulator_port, load.frequency_hz) as pid,
    ):
        _serve_until_started(bench, "pyScienceMode")
        cpu_pct = _cpu_pct(bench, [pid], seconds)
        if len(_starts(bench.traffic)) < 0.5 * load.frequency_hz * seconds:
            raise click.ClickException("pyScienceMode did not keep sending updates.")
        return cpu_pct


@contextmanager
def _armed_daemon(version: Version, load: Load) -> Iterator[tuple[Bench, Path]]:
    """Gives the bench and the daemon's socket."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bench, socket_path = stack.enter_context(_bench(load)), folder / "socket"
        config = settings(load.muscles, load.frequency_hz, (bench.emg_port, bench.stimulator_port))
        (folder / "c.yaml").write_text(json.dumps(config.model_dump(exclude_unset=True)))
        options = ("--arm", "--socket", socket_path, "--record", folder)
        stack.enter_context(running(*_FESCTL, "run", folder / "c.yaml", *options, version=version))
        _serve_until_started(bench, version.name)
        if load.console:
            stack.enter_context(running(*_PROGRAMS, "console", socket_path))
        bench.serve(_WARM_UP_S)
        yield bench, socket_path


def daemon(version: Version, load: Load, seconds: float) -> Result:
    with _armed_daemon(version, load) as (bench, socket_path):
        before = _status(bench, socket_path)
        pids = [before["pid"], before["guardian_pid"]]
        bench.traffic.commands.clear()
        result = Result(cpu_pct=_cpu_pct(bench, pids, seconds))
        after = _status(bench, socket_path)
        result.fault = after["fault"] and f"{after['fault']['code']}. {after['fault']['cause']}"
        result.memory_mb = sum(map(memory_mb, pids))
        if not result.fault:
            _note_delays(result, bench.traffic, Path(after["recording"]["file"]))
    # Its own count covers the periods that had no new command too.
    counted = after["timing"]["missed_periods"] - before["timing"]["missed_periods"]
    result.missed = max(counted, load.late(result.delays_ms + result.gap_delays_ms))
    return result


def _status(bench: Bench, socket_path: Path) -> dict[str, Any]:
    return _while_serving(bench, lambda: ask(socket_path, "status"))


def _while_serving[T](bench: Bench, work: Callable[[], T]) -> T:
    """The devices must not fall silent while the bench waits for something else."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        bench.serve(math.inf, until=future.done)
        return future.result()


def _starts(traffic: Traffic) -> list[tuple[float, bytes]]:
    decoder = rehastim.Decoder()
    return [
        (heard_s, packet.data)
        for heard_s, data in traffic.commands
        for packet in decoder.feed(data)
        if isinstance(packet, rehastim.Packet)
        and packet.command == rehastim.Command.START_CHANNEL_LIST
    ]


def _note_delays(result: Result, traffic: Traffic, recording: Path) -> None:
    """The recording says which sample each decision needed; the times are the bench's own.

    A command may not go out before the last one's reply. Those that had to wait for it measure the
    stimulator and not the host, and are only counted.
    """
    segment = load_run(recording).segments[0]  # there are more only after a fault
    steps, channels = segment.steps, segment.config.outputs
    packets = (steps["known_at"].astype(int) - 1) // _SAMPLES_PER_PACKET
    readable_s = np.array(traffic.written_s)[packets]
    columns = [(steps[f"stim{c}_width_us"], steps[f"stim{c}_current_ma"]) for c in channels]
    decided = [
        rehastim.start_data(tuple((int(us[n]), int(ma[n])) for us, ma in columns))
        for n in range(len(steps))
    ]
    skipping = steps["checking_release"].astype(bool)
    at_gap = skipping != np.append(False, skipping[:-1])
    held = 0
    for heard_s, data in _starts(traffic):
        latest = int(np.searchsorted(readable_s, heard_s)) - 1
        if latest < len(steps) - 1:  # the file's last second is not yet written
            step = next(n for n in range(latest, -1, -1) if decided[n] == data)
            if bisect(traffic.replies_s, readable_s[step]) < bisect(traffic.replies_s, heard_s):
                held += 1
            else:
                delays_ms = result.gap_delays_ms if at_gap[step] else result.delays_ms
                delays_ms.append(1000 * (heard_s - readable_s[step]))
    result.held_pct = 100 * held / max(held + len(result.delays_ms + result.gap_delays_ms), 1)


def commands_ms(versions: Sequence[Version], repeats: int) -> dict[str, list[float]]:
    """Median time from start to exit with a daemon running: each version's, then bare Python's."""

    def timed(command: list[str], version: Version) -> float:
        start_s = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=version.environment)
        return 1000 * (time.perf_counter() - start_s)

    def in_turns(*words: str) -> list[float]:
        runs = [([*_FESCTL, *words], version) for version in versions]
        runs.append(([sys.executable, "-c", "pass"], CHECKOUT))
        rounds = [[timed(*run) for run in runs] for _ in range(repeats)]
        return [median(times_ms) for times_ms in zip(*rounds, strict=True)]

    with _armed_daemon(CHECKOUT, ONE_MUSCLE) as (bench, socket_path):
        return {
            name: _while_serving(bench, partial(in_turns, name, "--socket", str(socket_path)))
            for name in ("status", "stop")
        }


def _serve_until_started(bench: Bench, name: str) -> None:
    def started() -> bool:
        stimulator = bench.rig.stimulator
        return isinstance(stimulator, EmulatedRehaStim) and stimulator.mode is rehastim.Mode.STARTED

    bench.serve(_START_PATIENCE_S, until=started)
    if not started():
        raise click.ClickException(f"{name} did not start the stimulator. Is the host busy?")
