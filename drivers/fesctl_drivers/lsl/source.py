"""An LSL stream as an EMG source."""

from typing import NamedTuple

import numpy as np

from fesctl_drivers.amplifier import RawEmg
from fesctl_drivers.errors import DeviceError
from fesctl_drivers.lsl.description import scales_uv, shown
from fesctl_drivers.source import Arrival, SourceSettings, Transport

# Until the stream has shown that it is raw EMG.
_FIRST_SAMPLES_WAIT_S = 3.0
# An outlet keeps six minutes. Stamps that are older, or in the future, are from another clock.
_OLDEST_S, _AHEAD_S = 360.0, 1.0
# Any sender's stamps can jitter by this much.
_JITTER_S = 0.008
# Some senders' skip further so often in this time that nothing would start if each were doubted.
_USUAL_SKIPS, _LATELY_S = 4, 1.0


class _Skip(NamedTuple):
    read_s: float
    length_s: float
    ahead_s: float  # how far the stamps were ahead of the count of samples before it


class LslSource:
    bad_frames = 0  # TCP repairs them

    def __init__(self, settings: SourceSettings, transport: Transport) -> None:
        self._inlet = transport.lsl(settings.host, settings.stream or "")
        stream = self._inlet.description
        try:
            self._scales_uv = np.array(scales_uv(stream, settings))
        except DeviceError:
            self.close()
            raise
        self.name = f"{shown(stream.name)} from {stream.computer}"
        self._title = f"LSL stream '{shown(stream.name)}'"
        self._columns = [channel - 1 for channel in settings.channels]
        self._raw = RawEmg(f"the {self._title}", settings)
        self._began_s: float | None = None
        self._last_stamp_s = np.inf
        self._rate_hz, self._count = stream.rate_hz, 0
        self._skips: list[_Skip] = []

    def read(self, now_s: float, wanted: int = 0) -> Arrival | None:
        if self._began_s is None:
            self._began_s = now_s
        if not self._raw.passed and now_s - self._began_s > _FIRST_SAMPLES_WAIT_S:
            raise DeviceError(
                f"The {self._title} is there, but sends no samples. Start the acquisition in "
                "the amplifier's program."
            )
        values, stamps_s = self._inlet.pull(now_s)
        if not len(stamps_s):
            return None
        with np.errstate(over="ignore", invalid="ignore"):
            uv = (values[:, self._columns] * self._scales_uv).astype(np.float32)
            skipped_s = float(np.diff(stamps_s, prepend=self._last_stamp_s).max())
        ahead_s = self._last_stamp_s - self._count / self._rate_hz
        self._last_stamp_s, self._count = float(stamps_s[-1]), self._count + len(stamps_s)
        if (samples := self._raw.samples(uv)) is None:
            return None
        on_our_clock = -_AHEAD_S < now_s - self._last_stamp_s < _OLDEST_S
        taken_s = self._last_stamp_s if on_our_clock else None
        skipped_s = skipped_s if skipped_s > 0 else 0.0
        spliced = skipped_s > _JITTER_S and not self._is_jitter(_Skip(now_s, skipped_s, ahead_s))
        return Arrival(samples, taken_s, skipped_s, spliced)

    def wait(self, timeout_s: float) -> None:
        self._inlet.wait(timeout_s)

    def close(self) -> None:
        self._inlet.close()

    def _is_jitter(self, skip: _Skip) -> bool:
        """Whether there have been many like it lately, which did not add up as losses do."""
        lately = [s for s in self._skips if s.read_s > skip.read_s - _LATELY_S]
        self._skips = [*lately, skip]
        if sum(s.length_s > skip.length_s / 2 for s in lately) < _USUAL_SKIPS:
            return False
        skipped_s = sum(s.length_s for s in lately)
        return not skipped_s / 2 < skip.ahead_s - lately[0].ahead_s < 2 * skipped_s
