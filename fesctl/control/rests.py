"""The limit on continuous stimulation, and the rest that follows it.

Both belong to the electrodes, so they are kept by stimulator channel as well as by name, and no
change to the configuration ends a rest that has begun.
"""

import math
from collections.abc import Iterable

from fesctl.config.schema import Config
from fesctl.control.programme import Progress
from fesctl.control.records import Notice
from fesctl_drivers.values import Pulse

# A shorter pause gives the muscle no rest, so it does not restart the count.
PAUSE_S = 1.0


def channels_of(config: Config, name: str) -> tuple[int, ...]:
    """The stimulator channels that an effort drives."""
    muscle = config.muscles.get(name)
    return (muscle.stim_channel,) if muscle else tuple(config.outputs)


class Rests:
    def __init__(self) -> None:
        self._on_since_s: dict[str | int, float] = {}
        self._last_on_s: dict[str | int, float] = {}
        self._resting_until_s: dict[str | int, float] = {}
        self._last_ends_s = -math.inf  # no rest lasts beyond this

    def left_s(self, config: Config, progress: Progress, name: str, now_s: float) -> float:
        """Of this rest or of the programme's, whichever ends later."""
        until_s = (self._resting_until_s.get(key, now_s) for key in _keys(config, name))
        return max(*until_s, progress.resting_until_s, now_s) - now_s

    def resting(self, config: Config, progress: Progress, now_s: float) -> frozenset[str]:
        if now_s >= progress.resting_until_s and now_s >= self._last_ends_s:
            return frozenset()
        return frozenset(n for n in config.efforts if self.left_s(config, progress, n, now_s))

    def note_output(self, config: Config, pulses: Iterable[Pulse], now_s: float) -> list[Notice]:
        live = {pulse.channel for pulse in pulses if pulse.current_ma}
        limits, notices = config.safety, []
        for name in config.efforts:
            keys = _keys(config, name)
            if self._on_for_s(keys, now_s, on=not live.isdisjoint(keys)) >= limits.max_on_s:
                self._resting_until_s |= dict.fromkeys(keys, now_s + limits.rest_s)
                self._last_ends_s = max(self._resting_until_s.values())
                self._on_since_s = {k: s for k, s in self._on_since_s.items() if k not in keys}
                message = (
                    f"{name} was stimulated for {limits.max_on_s:g} s (safety.max_on_s) "
                    f"and now rests for {limits.rest_s:g} s."
                )
                notices.append(Notice("rest_enforced", message))
        return notices

    def _on_for_s(self, keys: tuple[str | int, ...], now_s: float, *, on: bool) -> float:
        since_s = now_s
        for key in keys:
            if now_s - self._last_on_s.get(key, -math.inf) >= PAUSE_S:
                self._on_since_s.pop(key, None)
            if on:
                self._on_since_s.setdefault(key, now_s)
                self._last_on_s[key] = now_s
            since_s = min(since_s, self._on_since_s.get(key, now_s))
        return now_s - since_s


def _keys(config: Config, name: str) -> tuple[str | int, ...]:
    return (name, *channels_of(config, name))
