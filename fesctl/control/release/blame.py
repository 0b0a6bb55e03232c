"""Whether one muscle's estimator is to blame when the raw EMG shows rest, and what is said of it.

An honest estimate lags a wearer who relaxes, and short checks can miss a few motor units. Neither
may be called a fooled estimator.
"""

import math

from fesctl.control.firing import is_dense
from fesctl.control.law import release_uv
from fesctl.control.records import Notice
from fesctl.control.release.lease import Lease
from fesctl.control.release.timing import TRIES, CheckTiming
from fesctl.dsp.estimators import registry

# An estimate that falls below this share between two checks is following the wearer down, and
# one within this factor of the raw EMG merely disagrees about a weak effort.
_FALLING_SHARE, _DISAGREES = 0.6, 2.0
# An estimate that is this many times the threshold and any EMG that was seen is no weak effort,
# which short checks might miss. Nor is one that is the second number of times the threshold.
_OVERSTATED, _STRONG = 4.0, 10.0
# A muscle with such an estimate stops asking to start after this many short checks have shown rest.
_MISSES_IN_VAIN = 2
# The estimate's peak fades over this time, so that a few missing pulses do not bring it down.
_PEAK_S = 0.25
_UNCONFIRMED_S = 1.0


class Blame:
    def __init__(self, name: str, lease: Lease, timing: CheckTiming) -> None:
        # A long check has found rest under a high estimate, and no check has found effort since.
        self.suspected = False
        # Short checks have left no doubt, and no effort has been seen since.
        self.named = False
        self._name, self._lease, self._timing = name, lease, timing
        self._estimate_uv = self._peak_uv = 0.0
        # The estimate when a check was first due, and the estimate and its peak at a long check.
        self._first_try_uv: float | None = None
        self._long_uv = self._long_peak_uv = 0.0
        self._unconfirmed_since_s: float | None = None

    @property
    def asks_in_vain(self) -> bool:
        return self._lease.misses >= _MISSES_IN_VAIN and self._is_overstated(self._estimate_uv)

    def note_estimate(self, rms_uv: float) -> None:
        self._estimate_uv = rms_uv
        self._peak_uv = max(rms_uv, self._peak_uv * math.exp(-self._timing.period_s / _PEAK_S))

    def note_effort(self) -> None:
        self.named, self._first_try_uv = False, None

    def clear(self) -> None:
        """A check has found the effort that the estimate claimed."""
        self.suspected = False
        self.note_effort()

    def note_check_due(self) -> None:
        if self._first_try_uv is None:
            self._first_try_uv = self._estimate_uv

    def note_long_check(self) -> None:
        self._long_uv, self._long_peak_uv = self._estimate_uv, self._peak_uv

    def is_plain_while_on(self, *, alone: bool) -> bool:
        """After a short check that showed rest.

        Less is needed where a long check would let other muscles give way.
        """
        lease = self._lease
        dense = is_dense(lease.sensing)
        far_above = dense and not alone and self._estimate_uv > _OVERSTATED * lease.seen_uv
        return self._missed_throughout() and (far_above or self._is_overstated(self._estimate_uv))

    def is_plain_while_off(self) -> bool:
        """After a short check that showed rest, under another muscle's pulses."""
        lease, estimate_uv = self._lease, self._estimate_uv
        if self._missed_throughout() and self._is_overstated(estimate_uv):
            return True
        at_rest = lease.misses * self._timing.short_window_s >= lease.relaxed_after_s
        return at_rest and estimate_uv > max(lease.sensing.threshold_uv, _DISAGREES * lease.seen_uv)

    def name_once(self) -> list[Notice]:
        named, self.named, self._first_try_uv = self.named, True, None
        return [] if named else [self._fooled(self._estimate_uv)]

    def after_long_rest(self, *, after_short: bool) -> list[Notice]:
        """Where short checks prove little, it must happen twice in a row."""
        lease, estimate_uv = self._lease, self._long_uv
        first_uv, self._first_try_uv = self._first_try_uv, None
        if first_uv is not None and self._is_overstated(self._long_peak_uv):
            return [self._fooled(self._long_peak_uv)]
        least_uv = max(_FALLING_SHARE * (first_uv or 0), _DISAGREES * lease.seen_uv)
        if estimate_uv <= max(release_uv(lease.sensing), least_uv):
            return []
        again, self.suspected = self.suspected, True
        missed = lease.misses > 0 if after_short else first_uv is not None
        sensing = lease.sensing
        many_units = is_dense(sensing) or estimate_uv > _OVERSTATED * sensing.threshold_uv
        fooled = again or (missed and many_units)
        return [self._fooled(estimate_uv)] if fooled else []

    def after_nothing_seen(self) -> list[Notice]:
        self._first_try_uv = None
        message = (
            f"{self._name}: with pulses skipped, the EMG was too disturbed to show whether there "
            "is effort, so its output is off. Check the EMG electrodes and their leads."
        )
        return [Notice("effort_unconfirmed", message)]

    def while_blocked(self, blocked: bool, now_s: float) -> list[Notice]:
        """Once each time that the estimate asks for output, and the raw EMG keeps saying no."""
        sensing, since_s = self._lease.sensing, self._unconfirmed_since_s
        if not blocked or self._estimate_uv <= sensing.threshold_uv:
            self._unconfirmed_since_s = None
        elif since_s is None:
            self._unconfirmed_since_s = now_s
        elif now_s - since_s >= _UNCONFIRMED_S:
            self._unconfirmed_since_s = math.inf
            message = (
                f"{self._name} reads {self._estimate_uv:.0f} uV, but the raw EMG does not look "
                f"like effort, so its output stays off (the estimator is '{sensing.estimator}'). "
                "Check the EMG electrodes for hum, movement and poor contact."
            )
            return [Notice("effort_unconfirmed", message)]
        return []

    def _missed_throughout(self) -> bool:
        """Whether short checks have shown rest for longer than an honest estimate lags."""
        misses = self._lease.misses
        spanned_s = (misses - 1) * self._timing.try_every_s
        return misses >= TRIES and spanned_s >= self._lease.relaxed_after_s

    def _is_overstated(self, estimate_uv: float) -> bool:
        threshold_uv = self._lease.sensing.threshold_uv
        over_seen_uv = _OVERSTATED * max(self._lease.strongest_uv, threshold_uv)
        return estimate_uv > min(over_seen_uv, _STRONG * threshold_uv)

    def _fooled(self, estimate_uv: float) -> Notice:
        estimator, default = self._lease.sensing.estimator, registry.DEFAULT
        better = "" if estimator == default else f"use the estimator '{default}', "
        return Notice(
            "estimator_fooled",
            f"{self._name}: the estimator '{estimator}' went on reading {estimate_uv:.0f} uV, but "
            f"with pulses skipped the muscle was relaxed each time ({self._lease.seen_uv:.0f} uV), "
            f"so its output is off. Artifact is being read as effort: {better}raise threshold_uv, "
            "lower max_current_ma or move the EMG electrodes away from the stimulation.",
        )
