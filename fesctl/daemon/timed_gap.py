"""A short release check's gap, timed by the host's clock for a stimulator that keeps the rhythm.

Such a device leaves out every pulse between two commands. Steps come unevenly when samples come in
blocks, and a command may wait for the reply before it, so neither can time the two.
"""

import math

from fesctl_drivers.stimulator import StimulatorLink
from fesctl_drivers.values import Pulse

# If the order for zero is held up for long, the gap ends after this many of its lengths anyway.
_MOST_LENGTHS = 2


class TimedGap:
    def __init__(self, from_s: float, length_s: float) -> None:
        self._from_s, self._length_s = from_s, length_s
        self._until_s = from_s + _MOST_LENGTHS * length_s
        self._begun = False
        # What is to follow the gap. Until it is known, the gap goes on.
        self.pulses: tuple[Pulse, ...] | None = None

    @property
    def due_s(self) -> float:
        """When `advance` next needs calling, if no reply comes before."""
        if not self._begun:
            return self._from_s
        return self._until_s if self.pulses else math.inf

    def advance(self, link: StimulatorLink, now_s: float, written_s: float) -> bool:
        """Returns whether the gap is over. The link last wrote at `written_s`."""
        if not self._begun:
            if now_s >= self._from_s:
                self._begun = True
                link.update(())
            return False
        if link.output_off:  # just now, so that what was written last is the order for zero
            self._until_s = min(self._until_s, written_s + self._length_s)
        if self.pulses is None or now_s < self._until_s:
            return False
        link.update(self.pulses)
        return True
