"""A stimulated muscle that shares nothing with fesctl's simulator, and a bare loop around it.

The M-wave is Jung's damped sine (equation 10), which fills the period, or a Hermite wavelet.
"""

from dataclasses import dataclass, replace

import numpy as np

from fesctl.dsp.offline import periods
from fesctl.dsp.path import SignalPath
from fesctl.dsp.period import PathSettings, Source


@dataclass(frozen=True)
class Muscle:
    rate_hz: float = 2000
    stim_hz: float = 25
    channels: int = 2
    clock_error: float = 0.003
    spike_uv: float = 10000
    second_phase: float = 0.8
    tail_uv: float = 1500
    tail_ms: float = 4
    m_wave_uv: float = 4000
    m_wave_ms: float = 5
    m_wave_hz: float | None = 80  # None: the wavelet
    latency_ms: float = 3
    variation: float = 0.02
    mismatch: float = 0.2
    correlation: float = 0.3
    band_hz: tuple[float, float] = (30, 250)
    noise_uv: float = 3
    mains_uv: float = 10
    mains_hz: float = 50
    offset_uv: float = 30000
    whole_samples: bool = False
    seed: int = 0

    def settings(self, estimator="adaptive", window_ms=120, *, live=False, **source):
        columns = tuple(range(self.channels))
        return PathSettings(
            self.rate_hz,
            self.channels,
            self.stim_hz,
            self.mains_hz if live else None,
            (Source(columns, estimator, window_ms, **source),),
            slots_ms=(0.0,) if live else (),
        )

    def times(self, duration_s):
        return np.arange(round(duration_s * self.rate_hz)) / self.rate_hz / (1 + self.clock_error)

    def pulse_times_s(self, duration_s):
        return np.arange(0.0137, duration_s - 0.1, 1 / self.stim_hz)

    def unstimulated(self, duration_s, effort_uv):
        """The recording without pulses, and the voluntary EMG in it."""
        rng, t = np.random.default_rng(self.seed), self.times(duration_s)
        white = rng.normal(size=(len(t), self.channels + 1))
        hz = np.fft.rfftfreq(len(t), 1 / self.rate_hz)[:, None] + 1e-9
        gain = 1 / np.sqrt((1 + (self.band_hz[0] / hz) ** 4) * (1 + (hz / self.band_hz[1]) ** 6))
        emg = np.fft.irfft(np.fft.rfft(white, axis=0) * gain, len(t), axis=0)
        emg /= emg.std(axis=0)
        emg = emg[:, :1] * self.correlation**0.5 + emg[:, 1:] * (1 - self.correlation) ** 0.5
        truth = emg * np.reshape(effort_uv(t) if callable(effort_uv) else effort_uv, (-1, 1))
        hum = np.sin(2 * np.pi * (self.mains_hz + 0.04) * t[:, None] + np.arange(self.channels) / 3)
        noise = rng.normal(0, self.noise_uv, truth.shape)
        return truth + noise + self.mains_uv * hum + self.offset_uv, truth

    def stimulate(self, uv, at_s, current_ma):
        """Adds one pulse to `uv`."""
        at = at_s * self.rate_hz * (1 + self.clock_error)
        at = round(at) if self.whole_samples else at
        rows = np.arange(int(at), min(len(uv), int(at + 0.1 * self.rate_hz)))
        ms = (rows - at)[:, None] * 1000 / self.rate_hz
        rng = np.random.default_rng([self.seed, int(at)])
        side, strength = np.linspace(0, 1, self.channels), current_ma / 20
        spike = _sinc3(ms * self.rate_hz / 1000)
        spike = spike - self.second_phase * _sinc3((ms - 0.35) * self.rate_hz / 1000)
        tail = np.exp(-ms / self.tail_ms) * np.clip(ms * self.rate_hz / 3000, 0, 1)
        late = np.maximum(ms - self.latency_ms * (1.1 - 0.1 * strength) - 0.2 * side, 0)
        late = late / (0.9 + 0.1 * strength)
        if self.m_wave_hz:
            wave = np.exp(-late / self.m_wave_ms) * np.sin(2 * np.pi * self.m_wave_hz * late / 1000)
        else:
            u = late / self.m_wave_ms * 2 - 3
            wave = 1.65 * u * np.exp(-(u**2) / 2) * (late > 0)
        recruited = (1 + self.variation * rng.normal()) / (1 + np.exp(-(current_ma - 12) / 2.5))
        evoked = strength * (self.spike_uv * spike + self.tail_uv * tail)
        evoked = evoked + self.m_wave_uv * recruited * wave
        uv[rows] += evoked * (1 - self.mismatch * side * (0.7 + 0.3 * strength))

    def record(self, duration_s, effort_uv=0.0, current_ma=20.0, pulses_s=None):
        """Effort and current are numbers or functions of time."""
        uv, truth = self.unstimulated(duration_s, effort_uv)
        for at_s in self.pulse_times_s(duration_s) if pulses_s is None else pulses_s:
            if current := current_ma(at_s) if callable(current_ma) else current_ma:
                self.stimulate(uv, at_s, current)
        return uv, truth


def _sinc3(x):
    x = np.abs(x - 1.5)
    return np.where(x < 0.5, 0.75 - x**2, np.maximum(1.5 - x, 0) ** 2 / 2)


def somebody(seed, **fixed):
    rng = np.random.default_rng(seed)
    drawn = Muscle(
        clock_error=rng.choice([-0.005, 0.005, 0.0003, -0.002]),
        spike_uv=10 ** rng.uniform(3.3, 4.6),
        second_phase=rng.choice([0, 0.8, 1]),
        tail_uv=rng.uniform(100, 2500),
        tail_ms=rng.uniform(1, 8),
        m_wave_uv=rng.uniform(1000, 6000),
        m_wave_ms=rng.uniform(3, 6),
        m_wave_hz=rng.choice([None, 70, 110]),
        latency_ms=rng.uniform(1, 5),
        variation=rng.uniform(0.01, 0.05),
        mismatch=rng.uniform(0.1, 0.3),
        correlation=rng.uniform(0, 0.7),
        band_hz=(rng.uniform(20, 60), rng.uniform(150, 400)),
        mains_uv=rng.uniform(0, 60),
        mains_hz=rng.choice([50, 60]),
        whole_samples=seed % 5 == 4,
        seed=seed,
    )
    return replace(drawn, **fixed)


def between(start_s, end_s, level):
    return lambda t: level * ((t >= start_s) & (t < end_s))


def run(settings, uv):
    """Each period's end in seconds, its envelope, and the periods themselves."""
    found = list(periods(settings, [uv]))
    ends_s = np.array([period.end for period in found]) / settings.rate_hz
    return ends_s, np.array([period.estimates[0].rms_uv for period in found]), found


def close_loop(muscle, estimator, duration_s, effort_uv):
    """(time, current) of each pulse under the example's law, with no release check."""
    uv, _ = muscle.unstimulated(duration_s, effort_uv)
    path, rng = SignalPath(muscle.settings(estimator, live=True)), np.random.default_rng(1)
    per_s = muscle.rate_hz * (1 + muscle.clock_error)
    written, level, commands, pulses = 0, 0.0, [(0.0, 0.0)], []
    for at_s in muscle.pulse_times_s(duration_s):
        path.write(uv[written : int(at_s * per_s)])
        written = int(at_s * per_s)
        while period := path.next_period():
            rms = period.estimates[0].rms_uv
            wanted = min(6 + 0.1 * max(rms - 30, 0), 20) if rms > (24 if level else 30) else 0
            level = min(wanted, max(6, level + 100 / muscle.stim_hz))
            commands.append((period.known_at / per_s + rng.uniform(0.011, 0.025), level // 2 * 2))
            path.note_command((level * 250,))
        if current := next(ma for due_s, ma in reversed(commands) if due_s <= at_s):
            muscle.stimulate(uv, at_s, current)
            pulses.append((at_s, current))
    return np.array(pulses).reshape(-1, 2)
