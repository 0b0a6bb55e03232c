"""Whether the EMG can be believed: contact, range and loss."""

import math
from operator import sub

import numpy as np
from numpy.typing import NDArray

from fesctl.control.faults import Fault
from fesctl.control.losses import Losses
from fesctl_drivers.values import Samples

# Longer than any artifact, and short enough that the last pulse comes within 150 ms.
_BAD_FOR_S = 0.05
# A sound sample makes up for this many bad ones, so that a channel which comes alive only at each
# pulse is still found, while an artifact may clip for three quarters of the period.
_SOUND_WORTH = 3
# A quarter of the chip's own noise. A stuck channel may still flicker in its last bits.
_FLAT_UV = 0.1
# Noise can stay within that for this long, or for so many samples, by chance.
_FLAT_BY_CHANCE_S, _FLAT_BY_CHANCE_SAMPLES = 0.004, 3
# A converter at the end of its range may read a few counts short of it.
_RAIL_SHARE = 0.999
# For this long after an electrode lifts or a channel rails, a step in the signal is not effort.
_DOUBT_S = 0.06
# The rate in the status is a mean over this long, so that a millisecond's jitter hardly shows.
_RATE_OVER_S = 3.0
_CONDITIONS = {
    "lead_off": "has an electrode off",
    "channel_railed": "is at the end of its range",
    "channel_flat": "is flat",
}


class SignalHealth:
    def __init__(self, rate_hz: float, channels: tuple[int, ...], full_scale_uv: float) -> None:
        self._rate_hz = rate_hz
        self._channels = channels
        self._rail_uv = _RAIL_SHARE * full_scale_uv
        self._end = 0
        # For each condition and channel: bad samples not yet made up for, lost ones not counted.
        self._lasted = np.zeros((len(_CONDITIONS), len(channels)), dtype=np.int64)
        self._longest = 0
        self._last_uv = [math.nan] * len(channels)
        self._doubt_until = 0
        self.losses = Losses(rate_hz)
        self._rate_mark: tuple[float, int] | None = None
        self.measured_rate_hz: float | None = None

    def observe(self, samples: Samples, now_s: float, *, stale: bool = False) -> None:
        """`stale` samples are those that the reader has dropped."""
        uv, lead_off = samples.uv, samples.lead_off
        self._end += len(uv)
        self._measure_rate(now_s)
        if stale:
            self.losses.excuse(len(uv))
            self.doubt()
            return
        before_uv, last_uv = [self._last_uv, *uv[-2:].tolist()][-2:]
        if not self._longest and self._is_plainly_sound(samples, before_uv, last_uv):
            self._last_uv = last_uv
            self.losses.count(len(uv))
            return
        kept = ~np.isnan(uv[:, 0])
        self.losses.count(len(uv), np.flatnonzero(~kept))
        if kept.any():
            self._count(uv[kept], lead_off[kept], np.abs(uv[kept]) >= self._rail_uv)

    def doubt(self) -> None:
        """The newest samples may hold a step."""
        self._doubt_until = self._end + round(_DOUBT_S * self._rate_hz)

    @property
    def doubtful(self) -> bool:
        return self._end < self._doubt_until

    def contact(self, channel: int) -> str:
        """The code of the condition that the channel is in, or "good"."""
        if not self._too_long(self._longest):
            return "good"
        lasted = self._lasted[:, self._channels.index(channel)].tolist()
        bad = (c for c, n in zip(_CONDITIONS, lasted, strict=True) if self._too_long(n))
        return next(bad, "good")

    def problem(self) -> Fault | None:
        if self._too_long(self._longest):
            channel = next(c for c in self._channels if self.contact(c) != "good")
            code = self.contact(channel)
            return Fault(code, f"EMG channel {channel} {_CONDITIONS[code]}.")
        return self.losses.problem()

    def _is_plainly_sound(
        self, samples: Samples, before_uv: list[float], last_uv: list[float]
    ) -> bool:
        """Nearly every block is, and this says so in few array operations. NaN fails it."""
        uv = samples.uv
        return (
            min(map(abs, map(sub, last_uv, before_uv, strict=True))) > _FLAT_UV
            and uv.item(uv.argmax()) < self._rail_uv
            and uv.item(uv.argmin()) > -self._rail_uv
            and True not in samples.lead_off.tobytes()
        )

    def _too_long(self, samples: int) -> bool:
        return samples >= _BAD_FOR_S * self._rate_hz

    def _count(
        self, uv: NDArray[np.float32], lead_off: NDArray[np.bool_], railed: NDArray[np.bool_]
    ) -> None:
        flat = np.abs(uv - np.vstack([self._last_uv, uv[:-1]], dtype=uv.dtype)) <= _FLAT_UV
        self._last_uv = uv[-1].tolist()
        bad = np.stack([lead_off, railed, flat])
        # A running sum that stays at or above zero ends at the largest of its tails (Lindley).
        tails = np.where(bad, 1, -_SOUND_WORTH)[:, ::-1].cumsum(axis=1)
        lasted = np.maximum(self._lasted + tails[:, -1], tails.max(axis=1))
        self._lasted = lasted.clip(0, round(2 * _BAD_FOR_S * self._rate_hz))
        self._longest = int(self._lasted.max())
        stuck = self._lasted[-1].max() > max(
            _FLAT_BY_CHANCE_S * self._rate_hz, _FLAT_BY_CHANCE_SAMPLES
        )
        if lead_off.any() or railed.any() or stuck:
            self.doubt()

    def _measure_rate(self, now_s: float) -> None:
        if self._rate_mark is None:
            self._rate_mark = (now_s, self._end)
        since_s, start = self._rate_mark
        if now_s - since_s >= _RATE_OVER_S:
            self.measured_rate_hz = (self._end - start) / (now_s - since_s)
            self._rate_mark = (now_s, self._end)
