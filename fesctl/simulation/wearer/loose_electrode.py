"""What an electrode picks up once it has come loose: mains hum and noise."""

from dataclasses import dataclass

import numpy as np

from fesctl.dsp.period import Signal
from fesctl.simulation.wearer.noise import EmgNoise
from fesctl.simulation.wearer.sampling import SampleClock

# White noise leaves the sinc3 filter with correlations of 26/66 and 1/66 between a sample and the
# next two. These weights give independent values the same, and keep their RMS.
_SINC3_WEIGHTS = (0.90362, 0.42802, 0.01677)


@dataclass(frozen=True, slots=True)
class LooseElectrode:
    """It lies between `channel` and the next, which see it with opposite signs."""

    from_s: float
    until_s: float
    channel: int
    hum_uv: float  # peak, before the chip's filter
    noise_uv: float  # RMS, after it. For noise like EMG, that holds at 2 kHz
    noise_median_hz: float | None  # None: white. Otherwise the noise has the spectrum of EMG


class _WhiteNoise:
    """Signals that were white before the ADS1299's filter. After it their RMS is 1, at any rate."""

    def __init__(self, columns: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._last = rng.standard_normal((len(_SINC3_WEIGHTS) - 1, columns))

    def take(self, count: int) -> Signal:
        white = np.vstack([self._last, self._rng.standard_normal((count, self._last.shape[1]))])
        self._last = white[count:]
        newest, middle, oldest = _SINC3_WEIGHTS
        return newest * white[2:] + middle * white[1:-1] + oldest * white[:-2]


class Pickup:
    def __init__(
        self,
        electrode: LooseElectrode,
        mains_hz: float,
        clock: SampleClock,
        columns: list[int],
        rng: np.random.Generator,
    ) -> None:
        self._electrode = electrode
        self._mains_hz = mains_hz
        self._clock = clock
        self._hum_uv = electrode.hum_uv * np.sinc(mains_hz / clock.rate_hz) ** 3
        self._phase = rng.uniform(0, 2 * np.pi)
        signs = {electrode.channel - 1: -1.0, electrode.channel: 1.0}
        self._signs = np.array([signs.get(column, 0.0) for column in columns])
        median_hz = electrode.noise_median_hz
        self._noise = (
            EmgNoise(1, median_hz, clock.rate_hz, rng) if median_hz else _WhiteNoise(1, rng)
        )
        self._taken = 0

    def take(self, count: int) -> Signal:
        electrode, times_s = self._electrode, self._clock.times_s(self._taken, count)
        self._taken += count
        noise = self._noise.take(count)[:, 0]
        hum = np.sin(2 * np.pi * self._mains_hz * times_s + self._phase)
        loose = (times_s >= electrode.from_s) & (times_s < electrode.until_s)
        return np.outer(loose * (self._hum_uv * hum + electrode.noise_uv * noise), self._signs)
