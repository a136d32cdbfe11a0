"""What differs between two charges. A difference is a lead, and no proof of a cause."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.language import say
from sniffer.report.dialogue import Turn
from sniffer.report.dossier import Dossier
from sniffer.wording import facts
from sniffer.wording.terms import term

Row = tuple[str, str, str]
_PERIOD_SHARE = 0.1
NOTHING = "-"


class Section(NamedTuple):
    title: str
    rows: list[Row]


def _milestones(dossier: Dossier) -> dict[tuple[str, ...], Turn]:
    """When each thing was first said. Messages that repeat side by side have no fixed order."""
    firsts: dict[tuple[str, ...], Turn] = {}
    for turn in dossier.turns:
        if not turn.is_optional:
            firsts.setdefault((turn.sender, turn.code, turn.state), turn)
    return firsts


def _said(turn: Turn, dossier: Dossier) -> str:
    seconds = dossier.seconds(turn.times_us[0])
    place = facts.joined(
        [facts.frames_text(turn.frames[:1]), *([] if seconds is None else [f"{seconds:.3f} s"])]
    )
    return " ".join(filter(None, (term(turn.sender), turn.code, turn.state, f"({place})")))


def parting(good: Dossier, bad: Dossier) -> Iterator[tuple[str, str]]:
    """The last thing that both said, then what each went on with. A log that begins later lacks nothing."""
    ours, theirs = _milestones(good), _milestones(bad)
    if not (shared := [key for key in theirs if key in ours]):
        yield say("They have no message in common.", "两者没有相同的报文。"), ""
        return

    for label, dossier in (
        (say("The good begins at", "正常一方始于"), good),
        (say("The bad begins at", "异常一方始于"), bad),
    ):
        if dossier.begins_late and dossier.turns:
            yield label, _said(dossier.turns[0], dossier) + say("; its log lacks the start", "；日志缺少开头")

    def own(said: dict[tuple[str, ...], Turn], other: dict[tuple[str, ...], Turn]) -> list[Turn]:
        begin = min(said[key].frames for key in shared)
        codes = {key[1] for key in other}
        # A state that was left before the shared one, such as "not ready", only took one of them longer.
        passed = {key[1]: said[key].frames for key in sorted(shared, key=lambda key: said[key].frames)}
        return [
            turn
            for key, turn in said.items()
            if key not in other
            and turn.frames > begin
            and not (turn.code in codes and turn.frames < passed.get(turn.code, (0, 0)))
        ]

    missing, extra = own(ours, theirs), own(theirs, ours)
    if not missing and not extra:
        yield say("Both go through the same messages and states.", "两者的报文和状态相同。"), ""
        return
    before = [
        key
        for key in shared
        if not (missing and ours[key].frames > missing[0].frames)
        and not (extra and theirs[key].frames > extra[0].frames)
    ]
    if before:
        yield say("Both get to", "共同到达"), _said(theirs[before[-1]], bad)
    for label, rest, dossier in (
        (say("Only the good", "仅正常一方"), missing, good),
        (say("Only the bad", "仅异常一方"), extra, bad),
    ):
        yield from ((label * (place == 0), _said(turn, dossier)) for place, turn in enumerate(rest))


def _rows(good: Mapping[str, str], bad: Mapping[str, str]) -> list[Row]:
    return [(key, good.get(key, NOTHING), bad.get(key, NOTHING)) for key in {**good, **bad}]


def _parameters(dossier: Dossier, other: Dossier) -> dict[str, str]:
    """Of the messages that both have."""
    codes = {key.code for key in other.parameters}
    return {f"{key.code} {key.name}": text for key, text in dossier.parameters.items() if key.code in codes}


def _phases(dossier: Dossier) -> dict[str, str]:
    seconds: dict[str, float] = {}
    for span in dossier.record["phases"] if dossier.zero_us is not None else ():
        seconds[span["phase"]] = seconds.get(span["phase"], 0) + span["end_s"] - span["start_s"]
    return {term(phase): duration(round(total * SECOND_US)) for phase, total in seconds.items()}


def _findings(dossier: Dossier) -> dict[str, str]:
    return {
        f"{facts.finding_name(found)} "
        f"{found['message'] or ''}".strip(): f"{term(found['severity'])} {found['count']:,}x"
        for found in dossier.record["findings"]
    }


def sections(good: Dossier, bad: Dossier) -> list[Section]:
    periods = [
        (code, f"{ours:.0f} ms", f"{theirs:.0f} ms")
        for code, ours in good.periods_ms.items()
        if abs((theirs := bad.periods_ms.get(code, ours)) - ours) > _PERIOD_SHARE * ours
    ]
    return [
        Section(
            say("Parameters that differ", "不同的参数"),
            [row for row in _rows(_parameters(good, bad), _parameters(bad, good)) if row[1] != row[2]],
        ),
        Section(say("Time in each phase", "各阶段用时"), _rows(_phases(good), _phases(bad))),
        Section(say("Periods that differ by over 10 %", "相差超过 10 % 的周期"), periods),
        Section(
            say("Findings that only one has", "仅一方有的发现"),
            [row for row in _rows(_findings(good), _findings(bad)) if NOTHING in row[1:]],
        ),
    ]
