"""One source's part of the signal path: from conditioned columns to an estimate."""

from dataclasses import replace

import numpy as np

from fesctl.dsp import m_wave
from fesctl.dsp.envelope import Envelope
from fesctl.dsp.estimators import registry
from fesctl.dsp.estimators.protocol import Cleaned, Frame, Mask, Preparing, Setup
from fesctl.dsp.estimators.registry import Support
from fesctl.dsp.guard import Guarded
from fesctl.dsp.history import History
from fesctl.dsp.period import Estimate, PathSettings, Signal, Source
from fesctl.dsp.timing import Timing
from fesctl.dsp.treatment import Treatment, chosen_treatment, marked_spikes

# A new estimator knows nothing of the artifact, and a new filter has yet to settle.
_SETTLING_PERIODS = 3
# A period that was cut this short, in seconds and as a share of a whole one, is mostly artifact.
_SHORT_S, _SHORT_SHARE = 0.012, 0.6
# With less of a period intact, the lines drawn over its gaps would be read as signal.
_LEAST_INTACT = 0.75


class SourcePath:
    def __init__(self, source: Source, settings: PathSettings) -> None:
        self._settings = settings
        every_column = source.columns == tuple(range(settings.columns))
        self._columns = None if every_column else np.array(source.columns)
        self._envelope = Envelope(settings.rate_hz, source.window_ms)
        self._least_samples = min(_SHORT_S, _SHORT_SHARE / settings.stim_hz) * settings.rate_hz
        self._settling = 0
        self._had_pulse = False
        self._build(source)

    def _build(self, source: Source) -> None:
        settings = self._settings
        setup = Setup(settings.rate_hz, settings.stim_hz, len(source.columns), settings.textbook)
        self._source, self._estimator = source, registry.create(source.estimator, setup)
        entry = registry.entry(source.estimator)
        self._treatment: Treatment | None = chosen_treatment(source, settings, entry)
        if self._treatment is None and entry.support is Support.GUARDED:
            self._estimator = Guarded(self._estimator, setup, source.blank_ms is None)
        self._preparing = self._estimator if isinstance(self._estimator, Preparing) else None
        # The others go by the tracker's periods, and are wrong wherever it is.
        self._finds_own_templates = entry.support is Support.SPIKE_DROPPED
        self._history = History(refine=not settings.textbook)

    def retune(self, source: Source) -> None:
        self._envelope.window_ms = source.window_ms
        if replace(source, window_ms=self._source.window_ms) != self._source:
            self._build(source)
            self._settling = _SETTLING_PERIODS

    def estimate(self, timing: Timing, uv: Signal, intact: Mask | None) -> Estimate:
        """`uv` and `intact` are the conditioner's, for every column."""
        rate_hz, columns = self._settings.rate_hz, self._columns
        if columns is not None:
            uv = uv.take(columns, axis=1)
        if intact is not None:
            intact = np.asarray((intact if columns is None else intact[:, columns]).all(axis=1))
        size_uv, latency_ms = m_wave.measure(timing, uv, intact, rate_hz)
        if self._treatment:
            uv, usable = self._treatment.apply(timing, uv)
        else:
            usable = ~marked_spikes(timing, self._source.blank_ms, rate_hz)
        if intact is not None:
            usable &= intact
        if not self._finds_own_templates:
            self._history.add(timing, uv, usable)
        pulse_at = timing.due_at - timing.start if timing.has_pulse else None
        cleaned = self._estimator.estimate(Frame(uv, usable, pulse_at, self._history.earlier))
        gain = self._envelope.add(cleaned, self._trusts(timing, intact, cleaned))
        self._had_pulse, self._settling = timing.has_pulse, max(0, self._settling - 1)
        rms_uv = self._envelope.rms_uv()
        return Estimate(cleaned.vemg_uv, cleaned.usable, rms_uv, size_uv, latency_ms, gain)

    def prepare(self) -> None:
        if self._preparing:
            self._preparing.prepare()

    def _trusts(self, timing: Timing, intact: Mask | None, cleaned: Cleaned) -> bool:
        """Whether the period is fit evidence of effort, whatever the estimator thinks."""
        if self._settling or timing.end - timing.start < self._least_samples:
            return False
        if intact is not None and intact[cleaned.usable.argmax() :].mean() < _LEAST_INTACT:
            return False
        # The last M-wave and tail may run on into the first period without a pulse.
        train_ended = self._had_pulse and not timing.has_pulse
        return self._finds_own_templates or not (train_ended or timing.may_hide_pulse)
