"""Everything that can make a pulse. Arming creates it, and leaving the armed state discards it."""

from fesctl.config.schema import Config
from fesctl.control.gate import Request
from fesctl.control.intensity import Intensity
from fesctl.control.movement_policy import MovementPolicy
from fesctl.control.muscles import MusclePolicy
from fesctl.control.per_period import per_period
from fesctl.control.policy import Policy
from fesctl.control.records import Effort, Notice, StepInputs
from fesctl.control.release.aim import Skip
from fesctl.control.release.check import ReleaseCheck
from fesctl.control.release.raw_emg import RawEmg

_CONTACT_DOUBTED = Notice(
    "electrode_suspect",
    "The output was cut, because the EMG shows hum or noise like that of a loose electrode. It "
    "returns by itself if the signal proves sound. If this keeps happening, check the electrodes.",
)


def policy_for(config: Config) -> Policy:
    return MovementPolicy(config) if config.movements else MusclePolicy(config)


@per_period
class Sensed:
    """One period's measures. Its times count samples."""

    now_s: float
    elapsed_s: float
    efforts: tuple[Effort, ...]
    raw: RawEmg
    # An electrode may have come loose.
    contact_doubted: bool


class Arming:
    def __init__(self, config: Config, policy: Policy) -> None:
        self._config, self._policy = config, policy
        self._release = ReleaseCheck(config, policy.needs_effort)
        self._intensity = Intensity(config.stimulator.kind)

    @property
    def checking_release(self) -> bool:
        return self._release.skipping

    @property
    def has_output(self) -> bool:
        return self._release.has_output

    @property
    def skip(self) -> Skip | None:
        """How to time the zero current that the last step asked for, if it is a short check's."""
        return self._release.skip

    def reconfigure(self, config: Config) -> None:
        self._config = config
        self._policy.reconfigure(config)
        self._release.reconfigure(config)

    def decide(self, sensed: Sensed, inputs: StepInputs) -> tuple[list[Request], list[Notice]]:
        efforts, now_s = sensed.efforts, sensed.now_s
        if inputs.interrupted or sensed.contact_doubted:
            said = [_CONTACT_DOUBTED] if sensed.contact_doubted and self._release.has_output else []
            # The policy is cut and not replaced, since it may still be approaching a raised limit.
            self._release = ReleaseCheck(self._config, self._policy.needs_effort)
            self._policy.decide(efforts, self._config.efforts.keys(), sensed.elapsed_s, now_s)
            return [], said
        release = self._release
        notices = release.advance(efforts, sensed.raw, now_s)
        if release.skipping:
            return [], notices
        blocked = release.blocked(now_s) | inputs.resting
        decided = self._policy.decide(release.bridged(efforts), blocked, sensed.elapsed_s, now_s)
        release.note_output(decided.keys(), now_s)
        weakened = self._intensity.apply(decided, inputs.weaker_pct, sensed.elapsed_s)
        return [request for requests in weakened.values() for request in requests], notices
