"""The reader's work: keep the EMG source connected, and pass its samples on."""

from collections.abc import Callable
from dataclasses import fields

from fesctl.config.schema import Config
from fesctl.control.faults import Fault
from fesctl.daemon.arrivals import Arrivals
from fesctl.daemon.messages import RECONNECT_S, Block, Interruption, Post, Streaming, Trouble
from fesctl_drivers.errors import DeviceError
from fesctl_drivers.source import Arrival, EmgSource, SourceSettings, Transport

# At a low frequency the samples are still checked this often, as the stop times assume.
LONGEST_NAP_S = 0.04
# Until samples come, this is how late a handshake's timeouts may run.
_HANDSHAKE_WAIT_S = 0.02
# The reader wakes this long before a period's end, between its last two packets, and checks the
# frames that have come. Only one is then left to check on the way to the command.
_WAKE_EARLY_S = 0.0007
# This close to a period's end, the source may keep its samples until they complete the period.
_ENDING_S = 0.003
# Periods differ in length by less than this, unless the tracker cuts one short.
_CUT_SHORT_S = 0.002


def source_settings(config: Config) -> SourceSettings:
    emg = config.emg
    keys = emg.model_dump(include={field.name for field in fields(SourceSettings)})
    return SourceSettings(emg.sample_rate_hz, config.emg_channels, **keys)


class BoardWorker:
    """`expect` and `restart` are for the engine; all else runs in the reader's thread."""

    def __init__(
        self, config: Config, transport: Transport, clock: Callable[[], float], post: Post
    ) -> None:
        self._wanted = config
        self._follow(config)
        self._transport, self._clock, self._post = transport, clock, post
        self.source: EmgSource | None = None
        self._arrivals: Arrivals | None = None  # from the first sample on
        self._interrupted = False
        self._retry_s = 0.0
        self._needed = 0
        self.wake: Callable[[], None] = lambda: None  # ends the wait that `pause` has asked for

    @property
    def bad_frames(self) -> int:
        source = self.source
        return source.bad_frames if source else 0

    def expect(self, needed: int) -> None:
        """The sample count at which the next step can be taken."""
        changed, self._needed = needed != self._needed, needed
        if changed and self._missing_s < min(self._period_s, LONGEST_NAP_S) - _CUT_SHORT_S:
            self.wake()  # the tracker has cut a period short, and the nap was for a whole one

    @property
    def _missing_s(self) -> float:
        """How much signal the next step still lacks."""
        arrivals = self._arrivals
        return (self._needed - arrivals.count) / self._rate_hz if arrivals else 0

    def restart(self, config: Config) -> None:
        self._wanted = config.model_copy()  # always a new object, so always a restart

    def connect(self) -> None:
        self._follow(config := self._wanted)
        self.source = config.emg.kind.connect(source_settings(config), self._transport)

    def poll(self) -> None:
        try:
            if self._wanted is not self._config:
                self.close()
            if self.source is None and self._clock() >= self._retry_s:
                self.connect()
            if source := self.source:
                self._exchange(source)
        except DeviceError as error:
            self._drop(Trouble("emg", Fault("emg_disconnected", str(error))))
        except Exception as error:
            self._drop(Trouble.from_exception("emg", error))

    def pause(self) -> tuple[float, bool]:
        """How long to wait before the next poll, and whether arriving samples end the wait.

        Waking for every packet would cost more than all the filtering, so the reader sleeps
        until the period's last samples are nearly due.
        """
        if (arrivals := self._arrivals) is None:
            return _HANDSHAKE_WAIT_S, self.source is not None
        due_s = self._missing_s
        if due_s <= 0:  # a step is running, and the next is about a period away
            due_s += self._period_s
        nap_s = min(due_s - _WAKE_EARLY_S, LONGEST_NAP_S) - (self._clock() - arrivals.due_s)
        return (nap_s, False) if nap_s > _WAKE_EARLY_S / 2 else (2 * _ENDING_S, True)

    def close(self) -> None:
        source, self.source = self.source, None
        self._arrivals, self._interrupted = None, False
        if source:
            source.close()

    def _follow(self, config: Config) -> None:
        self._config = config
        self._rate_hz = config.emg.sample_rate_hz
        self._period_s = 1 / config.stimulator.frequency_hz

    def _drop(self, trouble: Trouble) -> None:
        self._post(trouble)
        self.close()
        self._retry_s = self._clock() + RECONNECT_S

    def _exchange(self, source: EmgSource) -> None:
        # The clock is read first: a stall after an empty read is not the source's silence.
        now_s, arrivals = self._clock(), self._arrivals
        wanted = 0
        if arrivals and abs(now_s - arrivals.due_s - self._missing_s) < _ENDING_S:
            wanted = self._needed - arrivals.count
        if arrival := source.read(now_s, wanted):
            self._pass_on(arrival, self._clock())
        elif arrivals:
            arrivals.watch(now_s)
            self._report(arrivals, arrivals.interruption)

    def _pass_on(self, arrival: Arrival, now_s: float) -> None:
        emg, first = self._config.emg, self._arrivals is None
        arrivals = self._arrivals = self._arrivals or Arrivals(emg.facts, emg.kind.clock_tolerance)
        samples, stale = arrivals.admit(arrival, now_s)
        self._report(arrivals, stale)
        if arrivals.failure:
            return
        if first:
            self._needed = 0
            self._post(Streaming(source_settings(self._config)))
        self._post(Block(now_s, samples, arrivals.due_s, stale is not None, arrival.spliced))
        if self._interrupted and arrivals.interruption is None:
            self._interrupted = False
            self._post(Interruption(None))

    def _report(self, arrivals: Arrivals, interruption: Fault | None) -> None:
        if arrivals.failure:
            self._drop(Trouble("emg", arrivals.failure))
        elif interruption and not self._interrupted:
            self._interrupted = True
            self._post(Interruption(interruption))
