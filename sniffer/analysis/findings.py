"""What a rule finds. A finding is data: `sniffer.wording` turns it into a sentence."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple

from sniffer.analysis.model.attempts import StopOrError
from sniffer.analysis.model.lapses import Lapse
from sniffer.analysis.model.moments import FrameTimes, Moment
from sniffer.analysis.model.waits import Wait
from sniffer.arrays import SECOND_US
from sniffer.language import Text, Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import Event, Step
from sniffer.protocols.messages import Party

MOST_FRAMES = 10
_CLAUSE_PARTS = {"fig.": "图", "table": "表", "annex": "附录", "note": "注"}


class Severity(StrEnum):
    """How bad a finding is: an error endangers or ends a charge, a warning departs from the standard."""

    ERROR = "error"
    WARNING = "warning"
    INFO = "info"

    @property
    def rank(self) -> int:
        """Its place among the severities, from 0 for the worst."""
        return list(Severity).index(self)


@dataclass(frozen=True)
class Sentence(Words):
    """The template of a finding's text. Its fields are those of the finding, and its `arguments`."""

    expected: Text | None = None
    measured: Text | None = None
    """Templates for these two, for a finding that has no number to give."""


@dataclass(frozen=True, eq=False)
class Rule:
    """One kind of finding."""

    id: str
    severity: Severity
    """The usual severity of its findings."""
    clause: str | None
    """Where GB/T 27930-2015 asks for it; None if no standard does. A finding cites its own edition."""
    title: Words
    sentence: Sentence | None = None
    """The usual text of its findings."""

    @property
    def group(self) -> str:
        """The part of the id before the dot, such as "timeout"."""
        return self.id.partition(".")[0]


class WhyMissing(Enum):
    """Why a message that a side waited for did not come."""

    NOT_SENT = auto()
    STOPPED = auto()
    LATE = auto()
    MALFORMED = auto()
    UNFINISHED = auto()
    """Its sender began transfers and did not finish them."""
    RTS_IGNORED = auto()
    TRANSFER_HELD_UP = auto()
    """Its receiver held the transfers up."""
    BAD_CTS = auto()
    BOTH_SILENT = auto()
    BUS_ERRORS = auto()
    SILENT_AMID_ERRORS = auto()
    NOT_RECORDED = auto()


class Blame(NamedTuple):
    """Whose fault a timeout is, and why."""

    party: Party | None
    why: WhyMissing
    event: Event
    """The message that failed first: the awaited one, or one that it depends on."""


class Stage(NamedTuple):
    """What a side was doing off the bus when the charge was stopped, and for how long."""

    category: FaultCategory
    last: Moment
    """The last frame of the dialogue before the stop."""
    since: Event | None
    """The message with which the stage began."""
    waited_us: int | None


@dataclass(frozen=True)
class Finding:
    """One thing that a rule found. The rule fills it in; only `verdict/cause.py` changes it afterwards."""

    rule: Rule
    party: Party | None = None
    """Whose doing it is; None if that cannot be told."""
    message: str | None = None
    at: Moment | None = None
    frames: tuple[int, ...] = ()
    count: int = 1
    expected: Text | None = None
    measured: Text | None = None
    clause: Text | None = None
    """A more exact clause than the rule's; "" for none."""
    is_users_limit: bool = False
    """Whether `expected` comes from the user's configuration. No clause is then cited."""
    own_severity: Severity | None = None
    own_sentence: Words | None = None
    """These two take the place of the rule's."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """Further values for the sentence. Only `sniffer.wording` reads them."""
    subject: str | None = None
    """Tells findings of one rule about one message apart, so that they are not folded into one."""
    category: FaultCategory | None = None
    announced: tuple[Event, ...] = ()
    """The flags by which a side told of it."""
    step: Step | None = None
    """The step of the dialogue, for a finding about the sequence."""
    wait: Wait | None = None
    blame: Blame | None = None
    report: StopOrError | None = None
    """These three are for a timeout: the wait, whose fault it is, and the error message that reported it."""

    stage: Stage | None = None
    """What went on off the bus, for a stop before charging and for the cause behind such a stop."""
    lapse: Lapse | None = None
    """The lapse, for a finding of `sequence.lapse`."""
    is_testimony: bool = False
    """Whether it rests only on what a side says in its stop or error message."""
    breaks_charge: bool = False
    """Whether it ended the attempt, or would by itself."""
    may_explain: frozenset[FaultCategory] = frozenset()
    """If what broke the charge has one of these categories, this is the cause behind it."""
    is_only_candidate: bool = False
    """Whether it is too slight to list, unless it turns out to be the cause."""
    is_symptom: bool = False
    """Whether it only shows that its party had failed already."""
    rests_on_absence: bool = False
    """Whether a frame that the logger lost would look the same."""

    cause: "Finding | None" = None
    """The finding that caused this one; None unless this is a consequence."""
    suspect: Party | None = None
    """Takes the place of `party` where the logger may be to blame as well."""
    time_us: int | None = None
    """The time of `at`, as the capture's stamps have it."""

    @property
    def severity(self) -> Severity:
        """The finding's own severity, or else its rule's."""
        return self.own_severity or self.rule.severity

    @property
    def sentence(self) -> Words:
        """The finding's own template, or else its rule's."""
        sentence = self.own_sentence or self.rule.sentence
        assert sentence, f"{self.rule.id} has no sentence"
        return sentence

    @property
    def accused(self) -> Party | None:
        """The party to name. What a side did in consequence of the other's fault is not its fault."""
        return self.party if not self.cause or self.cause.party is self.party else None

    @property
    def identity(self) -> tuple[object, ...]:
        """A key that is the same for each repeat of a finding."""
        side, cause = self.party or self.suspect, self.cause and self.cause.identity
        return self.rule.id, self.sentence, self.severity, side, self.message, self.subject, cause

    def on(self, times: FrameTimes) -> "Finding":
        """This finding, counted once for each of these frames."""
        return replace(
            self, at=times.first, frames=tuple(times.frame[:MOST_FRAMES].tolist()), count=len(times)
        )


def clause_words(clause: str) -> Words:
    """Puts a clause of the protocol tables, such as "8, fig. A.6", into both languages."""
    return Words(clause, " ".join(_CLAUSE_PARTS.get(word, word) for word in clause.split()))


def cite(edition: Edition, clause: str) -> Text:
    """A clause with the title of its edition, unless it names another standard."""
    if not edition.sequence_clause or not clause:
        return edition.title
    if clause.startswith(("SAE", "GB/T")):
        return clause_words(clause)
    template = Words("{} clause {}" if clause[0].isdigit() else "{} {}", "{} {}")
    return template.format(edition.title, clause_words(clause))


def duration(microseconds: float) -> str:
    """Formats a length of time in ms, s or min."""
    seconds = microseconds / SECOND_US
    if seconds < 0.9995:
        return f"{microseconds / 1000:.3g} ms"
    if seconds < 120:
        return f"{round(seconds, 2 if seconds < 10 else 1):g} s"
    return f"{round(seconds / 60, 1):g} min"


def amount(value: float, unit: str) -> str:
    """Formats a value with its unit, rounded for reading."""
    return f"{round(value, 2 if abs(value) < 25 else 1) + 0.0:g} {unit.replace('degC', '°C')}".strip()
