"""The estimators by name. Their modules load only when one is used."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from fesctl.errors import Refusal

if TYPE_CHECKING:
    from fesctl.dsp.estimators.protocol import Estimator, Setup

DEFAULT = "adaptive"
# Of the moving RMS: three periods at 25 Hz, which steadies it and still lets go quickly.
DEFAULT_WINDOW_MS = 120
# Raised whenever a built-in estimator gives other numbers for the same samples. Recordings hold it.
REVISION = 5
ENTRY_POINT_GROUP = "fesctl.estimators"
# A pulse takes three samples at the least, and effort cannot be judged from under five.
MIN_PERIOD_SAMPLES = 8
MAX_PERIOD_SAMPLES = 10_000


class Support(Enum):
    """What the signal path does around an estimator when no spike treatment is chosen."""

    GUARDED = auto()  # learns how much to drop after the pulse, and band-limits the result
    SPIKE_DROPPED = auto()  # drops the spike and leaves the rest to the estimator
    SPIKE_KEPT = auto()  # band-passes the input, spike and all


@dataclass(frozen=True, slots=True)
class Entry:
    target: str  # "module:name" of something that takes a Setup and returns an Estimator
    min_channels: int = 1
    max_channels: int | None = None
    min_rate_hz: float = 0
    support: Support = Support.GUARDED
    high_hz: float | None = None  # where its paper band-passes the input more narrowly


_HERE = "fesctl.dsp.estimators"


def _chen(name: str, min_channels: int = 1) -> Entry:
    return Entry(
        f"{_HERE}.gsg:{name}",
        min_channels,
        min_rate_hz=500,
        high_hz=200,
    )


_BUILT_IN = {
    "adaptive": Entry(f"{_HERE}.adaptive.estimator:Adaptive", support=Support.SPIKE_DROPPED),
    "destd": Entry(f"{_HERE}.destd:Destd", min_channels=2, max_channels=2),
    "comb": Entry(f"{_HERE}.comb:Comb"),
    "gram_schmidt": Entry(f"{_HERE}.gram_schmidt:GramSchmidt"),
    "least_squares": Entry(f"{_HERE}.least_squares:LeastSquares"),
    "highpass": Entry(f"{_HERE}.highpass:HighPass", min_rate_hz=500),
    "gsg": _chen("Gsg", min_channels=2),
    "gs": _chen("gs", min_channels=2),
    "gsg_2t": _chen("gsg_2t"),
    "gs_2t": _chen("gs_2t"),
    "gsg_6t": _chen("gsg_6t"),
    "gs_6t": _chen("gs_6t"),
    "bandstop": Entry(f"{_HERE}.bandstop:BandStop"),
    "none": Entry(f"{_HERE}.unfiltered:Unfiltered", support=Support.SPIKE_KEPT),
}


@cache
def _plug_ins() -> dict[str, Entry]:
    from importlib.metadata import entry_points  # slow, and built-in names never need it

    return {point.name: Entry(point.value) for point in entry_points(group=ENTRY_POINT_GROUP)}


def names() -> tuple[str, ...]:
    return (*_BUILT_IN, *sorted(_plug_ins().keys() - _BUILT_IN.keys()))


def entry(name: str) -> Entry:
    """A plug-in cannot replace a built-in estimator."""
    return _BUILT_IN.get(name) or _plug_ins()[name]


def problem(name: str, channel_count: int, rate_hz: float, stim_hz: float) -> str | None:
    """Why the estimator cannot be used so, or None if it can."""
    try:
        needs = entry(name)
    except KeyError:
        return f"there is no estimator '{name}'; choose from {', '.join(names())}"
    if not needs.min_channels <= channel_count <= (needs.max_channels or channel_count):
        bound = "at least" if channel_count < needs.min_channels else "at most"
        limit = needs.min_channels if channel_count < needs.min_channels else needs.max_channels
        if needs.min_channels == needs.max_channels:
            bound = "exactly"
        return f"{name} needs {bound} {limit} EMG channel(s) on the muscle, not {channel_count}"
    if rate_hz < needs.min_rate_hz:
        return f"{name} needs a sample rate of at least {needs.min_rate_hz:g} Hz, not {rate_hz:g}"
    if not (stim_hz > 0 and MIN_PERIOD_SAMPLES <= rate_hz / stim_hz <= MAX_PERIOD_SAMPLES):
        return (
            f"a stimulation period must hold {MIN_PERIOD_SAMPLES} to {MAX_PERIOD_SAMPLES} samples, "
            f"which {stim_hz:g} Hz stimulation sampled at {rate_hz:g} Hz does not"
        )
    return None


def create(name: str, setup: Setup) -> Estimator:
    reason = problem(name, setup.channels, setup.rate_hz, setup.stim_hz)
    if reason:
        raise Refusal(reason)
    target = entry(name).target
    try:
        build: Callable[[Setup], Estimator] = resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise Refusal(f"the estimator '{name}' ({target}) does not load: {error}") from error
    if name in _BUILT_IN:
        return build(setup)
    from fesctl.dsp.estimators.plug_in import CheckedPlugIn  # numpy, which names alone do not need

    return CheckedPlugIn(name, build(setup))
