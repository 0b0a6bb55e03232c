"""Whether the plain measure shows one muscle's effort, beyond what it shows at rest."""

import math
from dataclasses import dataclass
from enum import IntEnum

from fesctl.config.schema import Sensing
from fesctl.control.firing import is_dense
from fesctl.control.law import release_uv
from fesctl.dsp.period import Signal
from fesctl.dsp.plain_rms import Reading

# One short window scatters, so the broad measure asks less than the level at which output ends.
_BROAD_SHARE = 0.6
# Of slow EMG, the fast measure keeps only a third as much as the broad one.
_FAST_SHARE = _BROAD_SHARE / 3
# One window of resting EMG scatters by a quarter of its mean, and any one window renews.
_OVER_NOISE = 2.4
# A short check has few windows, which scatter that far less often, and keep less of any EMG.
_SHORT_OVER_NOISE, _SHORT_GAIN = 2.0, 0.83
# Up to this share of a slow wave is left in the fast measure.
_SLOW_LEAK = 0.06
# A knock's ringing adds to noise and crosstalk, so beside one this many times more is asked.
_BESIDE_KNOCK = 1.4
# What the fast measure keeps of ordinary EMG.
_FAST_GAIN = 0.7
_NOISE_FALL_S, _NOISE_RISE_S = 0.4, 1.0
# This share of all the other channels' EMG may be crosstalk, unless it passes the threshold.
_CROSSTALK = 0.1
# Part of a gap is calm if it has less than this share of the window's fast measure.
_CALM_SHARE = 0.2
# A window is evoked if no more than this share of it is left without what repeats.
_UNREPEATED_SHARE = 0.5


class Shows(IntEnum):
    """In the order of the evidence for effort."""

    REST = 0
    EFFORT_OR_KNOCK = 1
    EFFORT = 2


@dataclass(frozen=True, slots=True)
class Sight:
    """One muscle, seen without pulses."""

    shows: Shows
    uv: float  # the RMS of its raw EMG


class Evidence:
    """It learns the resting noise before arming too."""

    def __init__(self, sensing: Sensing, columns: list[int], *, high_passed: bool) -> None:
        self.sensing = sensing
        self.columns = columns
        self._high_passed = high_passed
        self._noise_uv: float | None = None

    def judge(self, reading: Reading, *, short: bool) -> Sight | None:
        """None if the reading cannot tell."""
        broad_uv2, fast_uv2 = reading.broad_uv2, reading.fast_uv2
        broad_uv, fast_uv = self._own_uv(broad_uv2), self._own_uv(fast_uv2)
        if math.isnan(broad_uv + fast_uv):
            return None
        leak_uv = _SLOW_LEAK * broad_uv
        resting_uv = self._least_fast_uv(fast_uv2, short)
        least_uv = math.hypot(resting_uv, leak_uv)
        if broad_uv <= _BROAD_SHARE * release_uv(self.sensing) or fast_uv <= least_uv:
            shows = Shows.REST
        elif self._sure_uv(reading, short) > least_uv:
            shows = Shows.EFFORT
        elif fast_uv > math.hypot(_BESIDE_KNOCK * resting_uv, leak_uv):
            shows = Shows.EFFORT_OR_KNOCK
        else:
            shows = Shows.REST
        fast_uv = math.sqrt(max(fast_uv**2 - leak_uv**2, 0.0))
        return Sight(shows, min(broad_uv, fast_uv * _BROAD_SHARE / _FAST_SHARE))

    def calm(self, stretches_uv2: Signal, window: Reading) -> Sight | None:
        """Rest, if any of those stretches, a row each, lacks the effort that the window shows."""
        calmest_uv2 = stretches_uv2[stretches_uv2[:, self.columns].sum(axis=1).argmin()].tolist()
        least_uv = self._least_fast_uv(calmest_uv2, short=True)
        beside_uv = _CALM_SHARE * self._own_uv(window.fast_uv2)
        calmest_uv = self._own_uv(calmest_uv2)
        return Sight(Shows.REST, calmest_uv) if calmest_uv <= max(least_uv, beside_uv) else None

    def repeats(self, unrepeated_uv2: Signal, window: Reading) -> bool:
        left_uv = self._own_uv(unrepeated_uv2.tolist())
        return left_uv < _UNREPEATED_SHARE * self._own_uv(window.fast_uv2)

    def learn(self, reading: Reading, estimate_uv: float, elapsed_s: float) -> None:
        fast_uv = self._own_uv(reading.fast_uv2)
        undisturbed = _SLOW_LEAK * self._own_uv(reading.broad_uv2) <= fast_uv
        if estimate_uv >= release_uv(self.sensing) or not undisturbed:
            return
        known_uv = fast_uv if self._noise_uv is None else self._noise_uv
        settle_s = _NOISE_RISE_S if fast_uv > known_uv else _NOISE_FALL_S
        # The estimate lags, so the start of an effort arrives here too, and must count for little.
        seen_uv = min(fast_uv, known_uv + self.sensing.threshold_uv / 3)
        self._noise_uv = known_uv + (seen_uv - known_uv) * elapsed_s / settle_s

    def _sure_uv(self, reading: Reading, short: bool) -> float:
        """The part of the fast measure that is surely no knock.

        An amplifier's high-pass shrinks a knock to the size of a motor unit's potential. So there a
        sign of one on any channel counts, unless such potentials are all that the muscle has.
        It does not in a short check, which seldom meets a knock and often what pulses leave.
        """
        shares = reading.sure_shares
        doubted = any(shares[column] < 1 for column in self.columns)
        if doubted and self._high_passed and is_dense(self.sensing) and not short:
            return 0.0
        return self._own_uv([uv2 * s for uv2, s in zip(reading.fast_uv2, shares, strict=True)])

    def _own_uv(self, powers_uv2: list[float]) -> float:
        return math.sqrt(sum(powers_uv2[column] for column in self.columns) / len(self.columns))

    def _least_fast_uv(self, fast_uv2: list[float], short: bool) -> float:
        off_uv, noise_uv = release_uv(self.sensing), self._noise_uv or 0.0
        threshold_uv = _FAST_GAIN * self.sensing.threshold_uv
        over_noise_uv = (_SHORT_OVER_NOISE if short else _OVER_NOISE) * noise_uv
        if noise_uv < off_uv:
            # It may be an effort held under the threshold, which must not raise the threshold.
            over_noise_uv = min(over_noise_uv, math.hypot(noise_uv, threshold_uv))
        if short:
            over_noise_uv *= _SHORT_GAIN
        others = (uv2 for c, uv2 in enumerate(fast_uv2) if c not in self.columns and uv2 > 0)
        crosstalk_uv = min(_CROSSTALK * math.sqrt(sum(others)), self.sensing.threshold_uv)
        return max(_FAST_SHARE * off_uv, over_noise_uv, crosstalk_uv)


def least_fast_uv(sensing: Sensing) -> float:
    """Less than this is never effort."""
    return _FAST_SHARE * release_uv(sensing)
