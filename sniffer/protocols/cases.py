"""How a protocol table lists its conformance cases."""

from dataclasses import dataclass

from sniffer.protocols.flow import Event, Trigger
from sniffer.protocols.messages import Party


@dataclass(frozen=True)
class Case:
    """A conformance test case. One of this base class cannot be judged from a log."""

    id: str
    side: Party
    """The side under test."""
    title: str
    chinese: str


@dataclass(frozen=True)
class Answering(Case):
    """A case in which the side must answer `prompt` by sending `sends` and ending `ends`."""

    prompt: Trigger | None
    sends: tuple[Event, ...]
    ends: tuple[Event, ...] = ()
    takes: tuple[Event, ...] = ()
    """The long messages that it must receive."""
    may_send: tuple[Event, ...] = ()
    first_to_stop: Party | None = None


@dataclass(frozen=True)
class Waiting(Case):
    """When one of `timers` runs out, the side must say so in time. Until then it keeps sending `keeps`.

    Of the cases for one timer, the first whose conditions hold is the one that arose.
    """

    timers: tuple[str, ...]
    keeps: Event | None = None
    is_malformed: bool = False
    """The awaited message came, but in a form that does not count."""
    meanwhile: Event | None = None
    """The other side went on with this."""
    first_to_stop: Party | None = None


@dataclass(frozen=True)
class OnAlarm(Case):
    """A case in which the side must stop on an alarm."""


@dataclass(frozen=True)
class OnDoubt(Case):
    """A case in which the side must go on when an alarm flag says "not credible"."""


@dataclass(frozen=True)
class OnPause(Case):
    """A case in which the side must hold its current during a pause, and stop if that lasts too long."""


@dataclass(frozen=True)
class OnRetreat(Case):
    """When `retreat` follows `ready` before charging, the side must not begin to charge."""

    ready: Event
    retreat: Event
    begins: Event


@dataclass(frozen=True)
class CaseList:
    """The cases of one conformance standard."""

    standard: str
    cases: tuple[Case, ...]
