"""What the monitor remembers of a charge that has not ended, and when that charge counts as over.

A session ends only when the next one begins, which may be days later. An alert cannot wait for that.
"""

from dataclasses import dataclass, field, replace

from sniffer.analysis.rules.timeout.silent_bus import RunningTimers
from sniffer.arrays import SECOND_US
from sniffer.transport.reassembler import HOLE_US
from sniffer.watch.updates import SessionStatus

TALKING_US = 1_100_000
# Longer than the period of any message.
_QUIET_US = 1_250_000
_IDLE_S = 3
# Some chargers repeat their last message until the next car comes.
_STOOD_US = 10 * SECOND_US
_ABANDONED_S = 30
_STORING_REST_S = 15


@dataclass
class OpenCharge:
    """The state of one open session."""

    channel: str
    now_us: int = 0
    """The time on its channel's clock, as far as that is known."""
    heard_us: dict[int, int] = field(default_factory=dict)
    """By route, the latest frame of each message that repeats within a second."""
    spoken_us: int = 0
    spoken_frame: int = 0
    arrived_s: float = 0
    """When that frame came, by the computer."""
    status: SessionStatus | None = None
    talking: frozenset[int] = frozenset()
    """The messages that were repeating when `status` was made."""
    has_news: bool = True
    is_unheard: bool = False
    """True since the tap lost its adapter, which may have missed an ordinary end."""
    timers: RunningTimers | None = None
    """The timers that are running. It is set only while both sides are silent."""
    _judged_frame: int = 0
    _stood_us: int = 0
    _verdict_since_us: int = 0
    _stored: tuple[object, ...] = ()
    _stored_s: float = float("-inf")

    @property
    def talking_now(self) -> frozenset[int]:
        return frozenset(route for route, at_us in self.heard_us.items() if self.now_us - at_us <= TALKING_US)

    @property
    def silent_us(self) -> int:
        """For how long both sides have been heard to be silent; 0 while that is an ordinary pause."""
        silent_us = self.now_us - self.spoken_us
        return silent_us if silent_us > HOLE_US else 0

    def take_status(self, status: SessionStatus) -> None:
        if not self.status or self.status.is_undecided or status.verdict != self.status.verdict:
            self._verdict_since_us = self.spoken_us
        self.status, self._judged_frame = replace(status, is_open=True), self.spoken_frame
        self._stood_us = self.spoken_us - self._verdict_since_us

    def is_settled(self, now_s: float) -> bool:
        """Says whether more frames are unlikely to change the verdict."""
        if not self.status:
            return False
        if self.status.is_undecided:
            return self._judged_frame == self.spoken_frame and self.silent_us >= _ABANDONED_S * SECOND_US
        return self._is_quiet(now_s) or self._stood_us >= _STOOD_US

    def is_due_for_storing(self, now_s: float) -> bool:
        """A row can be replaced, so a charge gets one also when its frames only cease to arrive."""
        is_over = self.is_settled(now_s) or now_s - self.arrived_s >= _ABANDONED_S
        return is_over and self._state(now_s) != self._stored and now_s - self._stored_s >= _STORING_REST_S

    def note_stored(self, now_s: float) -> None:
        self._stored, self._stored_s = self._state(now_s), now_s

    def _is_quiet(self, now_s: float) -> bool:
        has_paused = self.silent_us > _QUIET_US or now_s - self.arrived_s >= _IDLE_S
        return has_paused and self._judged_frame == self.spoken_frame

    def _state(self, now_s: float) -> tuple[object, ...]:
        return self.status and self.status.verdict, self._is_quiet(now_s) and self.spoken_frame
