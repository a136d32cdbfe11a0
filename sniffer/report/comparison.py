"""What differs between two charges. A difference is a lead, and no proof of a cause."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sniffer.analysis.findings import duration
from sniffer.arrays import SECOND_US
from sniffer.language import say
from sniffer.report.details import ChargeDetails
from sniffer.report.dialogue import MessageRun
from sniffer.wording import captions
from sniffer.wording.glossary import term

Row = tuple[str, str, str]
_PERIOD_SHARE = 0.1
NOTHING = "-"


class Section(NamedTuple):
    """One titled table of a comparison."""

    title: str
    rows: list[Row]


def _milestones(details: ChargeDetails) -> dict[tuple[str, ...], MessageRun]:
    """Finds when each message was first sent in each state. Those that repeat side by side have no order."""
    firsts: dict[tuple[str, ...], MessageRun] = {}
    for message_run in details.message_runs:
        if not message_run.is_optional:
            firsts.setdefault((message_run.sender, message_run.code, message_run.state), message_run)
    return firsts


def _said(message_run: MessageRun, details: ChargeDetails) -> str:
    seconds = details.seconds(message_run.times_us[0])
    place = captions.joined(
        [captions.frames_text(message_run.frames[:1]), *([] if seconds is None else [f"{seconds:.3f} s"])]
    )
    return " ".join(
        filter(None, (term(message_run.sender), message_run.code, message_run.state, f"({place})"))
    )


def parting(good: ChargeDetails, bad: ChargeDetails) -> Iterator[tuple[str, str]]:
    """Yields the last message that two charges share, then what each went on with.

    A log that merely begins later is not taken to lack anything.
    """
    ours, theirs = _milestones(good), _milestones(bad)
    if not (shared := [key for key in theirs if key in ours]):
        yield say("They have no message in common.", "两者没有相同的报文。"), ""
        return

    for label, details in (
        (say("The good begins at", "正常一方始于"), good),
        (say("The bad begins at", "异常一方始于"), bad),
    ):
        if details.begins_late and details.message_runs:
            yield (
                label,
                _said(details.message_runs[0], details) + say("; its log lacks the start", "；日志缺少开头"),
            )

    def own(
        said: dict[tuple[str, ...], MessageRun], other: dict[tuple[str, ...], MessageRun]
    ) -> list[MessageRun]:
        begin = min(said[key].frames for key in shared)
        codes = {key[1] for key in other}
        # A state that was left before the shared one, such as "not ready", only took one of them longer.
        passed = {key[1]: said[key].frames for key in sorted(shared, key=lambda key: said[key].frames)}
        return [
            message_run
            for key, message_run in said.items()
            if key not in other
            and message_run.frames > begin
            and not (message_run.code in codes and message_run.frames < passed.get(message_run.code, (0, 0)))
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
    for label, rest, details in (
        (say("Only the good", "仅正常一方"), missing, good),
        (say("Only the bad", "仅异常一方"), extra, bad),
    ):
        yield from (
            (label * (place == 0), _said(message_run, details)) for place, message_run in enumerate(rest)
        )


def _rows(good: Mapping[str, str], bad: Mapping[str, str]) -> list[Row]:
    return [(key, good.get(key, NOTHING), bad.get(key, NOTHING)) for key in {**good, **bad}]


def _parameters(details: ChargeDetails, other: ChargeDetails) -> dict[str, str]:
    """Returns the parameters of the messages that both charges have."""
    codes = {key.code for key in other.parameters}
    return {f"{key.code} {key.name}": text for key, text in details.parameters.items() if key.code in codes}


def _phases(details: ChargeDetails) -> dict[str, str]:
    seconds: dict[str, float] = {}
    for span in details.record.phases if details.zero_us is not None else ():
        seconds[span.phase] = seconds.get(span.phase, 0) + span.length_s
    return {term(phase): duration(round(total * SECOND_US)) for phase, total in seconds.items()}


def _findings(details: ChargeDetails) -> dict[str, str]:
    return {
        f"{captions.finding_name(found)} "
        f"{found.message or ''}".strip(): f"{term(found.severity)} {found.count:,}x"
        for found in details.record.findings
    }


def sections(good: ChargeDetails, bad: ChargeDetails) -> list[Section]:
    """Compares two charges, and returns the tables to show."""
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
