"""Whether EMG that has no pulses in it shows a loose electrode."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fesctl.config.schema import Config
from fesctl.control.faults import Fault
from fesctl.dsp.estimators.protocol import Mask
from fesctl.dsp.mains_line import Line, find_line
from fesctl.dsp.period import Signal
from fesctl.dsp.pickup import FINEST, Split, halves, has_grown, rms, white_level_uv

# Noise counts from this level, and only if it is this many times what it was.
LEAST_NOISE_UV, NOISE_JUMP = 25.0, 1.8
# Mains is a line, whose growth stands this far above the spectrum around it. EMG has none.
_LINE_OVER_NEIGHBOURS = 5.0
# Two channels that share the loose electrode mirror each other: what they see alike is under this
# share of what they see with opposite signs.
_MIRRORED = 0.15
# What is usual must include all that could pass for mirrored by chance, so it is judged this many
# times less strictly.
_LENIENCY = 2.0
# Two channels on a working muscle each have at least the first share of the other's size, and each
# of their halves the second.
_AS_ACTIVE, _NO_COPY = 0.35, 0.25
# A signal is slow if its steps from one sample to the next are those of a sine under this.
_SLOW_HZ = 130.0
# Noise is broad if its fifth differences give this share of the level that its first give. White
# noise has 1, or 0.77 after an ADS1299's filter. EMG seldom has it, at this sample rate or more.
_BROAD, _BROAD_FROM_HZ = 0.5, 1000
_FINEST_GAIN = math.sqrt(math.comb(2 * FINEST, FINEST))
# Noise that has just begun fills one of so many parts of a window.
_NEWEST_PART = 4
# Spikes make up most of a signal's steps if its level without them is under this share.
_SPIKY = 0.4


@dataclass(frozen=True, slots=True)
class Levels:
    """Each column's peak of hum, and what each pair mirrors beside that hum."""

    hum_uv: Signal
    # For the pairs' opposite halves and then their alike ones: how much less hum each has than its
    # two columns. Hum that has grown since then may all be in one half.
    cancelled_uv: Signal
    mirrored_uv: Signal

    def half_hum_uv(self, pair: tuple[int, int], half: int) -> float:
        return float((self.hum_uv[pair[0]] + self.hum_uv[pair[1]]) / 2 - self.cancelled_uv[half])


class SoundContact:
    """The levels of the last arming. It outlasts a stream, and no step's result depends on it."""

    def __init__(self) -> None:
        self.levels: Levels | None = None

    def forget(self) -> None:
        """Whatever there is at the next arming then counts as sound."""
        self.levels = None


def _neighbours(config: Config) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The channels that may share an electrode: next in a muscle, and others next on the board."""
    lists = (sensing.emg_channels for sensing in config.efforts.values())
    pairs = {(min(pair), max(pair)) for channels in lists for pair in pairwise(channels)}
    on_board = {(c, c + 1) for c in config.emg_channels if c + 1 in config.emg_channels}
    return sorted(pairs), sorted(on_board - pairs)


class ContactJudge:
    def __init__(self, config: Config) -> None:
        self._channels = channels = config.emg_channels
        self._rate_hz, self._mains_hz = config.emg.facts.rate_hz, config.emg.mains_hz
        # Another maker's amplifier may leave EMG as broad, and its ringing can pass for noise.
        self._sees_broad = self._rate_hz >= _BROAD_FROM_HZ and not config.emg.kind.on_network
        in_muscles, between = _neighbours(config)
        self.pairs = [(channels.index(a), channels.index(b)) for a, b in in_muscles + between]
        # So many of them, from the first, have both channels on one muscle.
        self.pairs_in_muscles = len(in_muscles)
        self._pairs = np.array(self.pairs, np.intp).reshape(-1, 2)
        self._opposite, self._alike = halves(np.eye(len(channels)), self._pairs)
        self._slow_step = 2 * math.sin(math.pi * min(_SLOW_HZ / self._rate_hz, 0.25))

    def halves(self, uv: Signal) -> tuple[Signal, Signal]:
        return uv.dot(self._opposite), uv.dot(self._alike)

    def roughness(self, split: Split) -> Signal:
        """Of what is left beside the hum. It is about 1 for most EMG, and less for slow EMG."""
        steps_uv = rms(np.diff(split.rest, axis=0))
        return steps_uv / (self._slow_step * split.rest_uv.clip(LEAST_NOISE_UV))

    def is_spiky(self, rest: Signal) -> Mask:
        """As test impulses make a column. At the mains frequency their tails are a line too."""
        return white_level_uv(rest, 1) < _SPIKY * rms(np.diff(rest, axis=0)) / math.sqrt(2)

    def is_like_muscle(self, rest: Signal) -> Mask:
        """The columns whose neighbour is as active and yet no copy, unlike a loose electrode's."""
        steps = np.diff(rest, axis=0)  # which leave out most of a knock
        halves_uv = np.sort([*map(rms, self.halves(steps))], axis=0)
        return self._as_active(steps, among=halves_uv[0] > _NO_COPY * halves_uv[1])

    def is_broad(self, rest: Signal) -> Mask:
        """The columns with a noise of their own that is broader than EMG, as a test signal's is."""
        if not self._sees_broad:
            return np.zeros(len(self._channels), np.bool_)
        steps = np.diff(rest, axis=0)
        finest_uv = rms(np.diff(steps, FINEST - 1, axis=0)) / _FINEST_GAIN
        broad = finest_uv > _BROAD * rms(steps) / math.sqrt(2)
        if not broad.any():
            return broad
        newest_uv = white_level_uv(rest[-len(rest) // _NEWEST_PART :], 1)
        dense = np.maximum(white_level_uv(rest, 1), newest_uv) > _SPIKY * finest_uv
        return broad & dense & ~self._as_active(steps, among=True)

    def _as_active(self, steps: Signal, among: Mask | bool) -> Mask:
        """The columns of those pairs whose two channels are of about one size."""
        sizes_uv = np.sort(rms(steps)[self._pairs], axis=1)
        columns = np.zeros(len(self._channels), np.bool_)
        columns[self._pairs[among & (sizes_uv[:, 0] > _AS_ACTIVE * sizes_uv[:, 1])]] = True
        return columns

    def hum_fault(
        self, line: Line, usual: Levels, over_neighbours: float = _LINE_OVER_NEIGHBOURS
    ) -> Fault | None:
        clear = line.peak_uv - usual.hum_uv > over_neighbours * line.chance_uv
        humming = clear & has_grown(line.peak_uv, usual.hum_uv)
        if not humming.any():
            return None
        column = int((line.peak_uv * humming).argmax())
        usual_uv = usual.hum_uv[column]
        return Fault(
            "electrode_loose",
            f"Mains hum on EMG channel {self._channels[column]} has jumped by "
            f"{line.peak_uv[column] - usual_uv:.0f} uV, from {usual_uv:.0f} uV.",
        )

    def noise_fault(self, rest: Signal, usual: Levels) -> Fault | None:
        """`rest` is a window without its hum."""
        # Each half on its own, since one knock on that electrode is mirrored too.
        parts = np.array_split(rest, 2)
        mirrors = (self.mirrored_uv(part, usual) for part in parts)
        if (mirrored := np.logical_and(*mirrors)).any():
            first, second = (self._channels[c] for c in self.pairs[mirrored.argmax()])
            return Fault(
                "electrode_loose",
                f"EMG channels {first} and {second} show the same noise with opposite signs, so it "
                "comes from the electrode that they share.",
            )
        return None

    def mirrored_uv(self, rest: Signal, usual: Levels) -> Signal:
        """For each pair of channels, the level of the new noise that they mirror, or else zero."""
        level_uv = self._mirrored_uv(rest, leniency=1)
        return level_uv * (level_uv > np.maximum(NOISE_JUMP * usual.mirrored_uv, LEAST_NOISE_UV))

    def cancelled_uv(self, window: Signal) -> Signal:
        """As in `Levels`."""
        both = np.hstack([window, *self.halves(window)])
        hum_uv, columns = find_line(both, self._rate_hz, self._mains_hz).peak_uv, window.shape[1]
        cancelled_uv: Signal = np.tile(hum_uv[self._pairs].mean(axis=1), 2) - hum_uv[columns:]
        return cancelled_uv

    def mirrored_by_hum_uv(self, split: Split) -> Signal:
        """A sound shared electrode's hum is mirrored too, with all that the fit leaves of it."""
        hum_uv = split.hum_uv[self._pairs].min(axis=1)
        return np.minimum(self._mirrored_uv(split.rest, _LENIENCY), hum_uv)

    def _mirrored_uv(self, rest: Signal, leniency: float) -> Signal:
        opposite, alike = self.halves(rest)
        mirrored = rms(alike) < leniency * _MIRRORED * rms(opposite)
        if not mirrored.any():
            return np.zeros(len(mirrored))
        # A movement of that electrode is mirrored too, and so may one motor unit be. But the first
        # is not rough, and the second is there only for a moment.
        bends_uv = rms(np.diff(opposite, 2, axis=0))
        mirrored &= leniency * bends_uv > self._slow_step**2 * LEAST_NOISE_UV
        return white_level_uv(opposite, 0) * mirrored
