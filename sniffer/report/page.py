"""One HTML file that needs no network and runs no script."""

from bisect import bisect_left
from itertools import groupby
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from sniffer.analysis.findings import duration
from sniffer.analysis.redaction import MARK
from sniffer.analysis.selection import EVERYTHING, Selection
from sniffer.arrays import SECOND_US
from sniffer.language import current_language, say
from sniffer.protocols.messages import SIDES
from sniffer.report.details import ChargeDetails
from sniffer.report.plots import plots
from sniffer.version import __version__
from sniffer.wording import captions
from sniffer.wording.glossary import term
from sniffer.wording.plain import printable, without_folders
from sniffer.wording.records import CaptureRecord, PhaseRecord
from sniffer.wording.tally import Group, Tally
from sniffer.wording.times import date_and_time, time_of_day
from sniffer.wording.timing_text import timing_note, timing_tables

_BEFORE, _AFTER = 14, 10
_GROUPINGS, _MOST_GROUPS, _MOST_DAYS = ("channel", "charger", "maker"), 20, 62


class Arrow(NamedTuple):
    """One message in the report's sequence diagram."""

    frame: int
    seconds: float | None
    sender: str
    label: str
    text: str
    is_evidence: bool


def arrows(details: ChargeDetails) -> list[Arrow]:
    """Returns the arrows around the evidence: where each message begins, and where it is last seen."""
    evidence = {found.frame: found for found in details.record.evidence}
    by_frame = {
        frame: Arrow(frame, found.time_s, found.sender or "", found.message or "TP", found.text, True)
        for frame, found in evidence.items()
    }
    for message_run in details.message_runs:
        labels = (
            say(
                f"{message_run.code}, first of {message_run.repeats:,}",
                f"{message_run.code}，共 {message_run.repeats:,} 条的首条",
            ),
            say(
                f"{message_run.code}, last of {message_run.repeats:,}",
                f"{message_run.code}，共 {message_run.repeats:,} 条的末条",
            ),
        )
        for frame, time_us, text, label in zip(
            message_run.frames, message_run.times_us, message_run.texts, labels, strict=True
        ):
            shown = label if message_run.repeats > 1 else message_run.code
            by_frame[frame] = Arrow(
                frame, details.seconds(time_us), message_run.sender, shown, text, frame in evidence
            )
    frames = sorted(by_frame)
    middle = bisect_left(frames, min(evidence, default=details.record.last_frame))
    near = frames[max(middle - _BEFORE, 0) : middle + _AFTER]
    return [by_frame[frame] for frame in sorted({*near, *evidence})]


def _span_text(span: PhaseRecord) -> str:
    if span.start_s is None:
        return captions.frames_text([span.frame])
    return duration(round(span.length_s * SECOND_US))


def _trend(tally: Tally) -> list[Group]:
    """Returns the charges by day, or by month if they span many. Nothing if they lie on one day."""
    days = [group for group in tally.groups("day") if group.key]
    if len(days) > _MOST_DAYS:
        months = groupby(days, lambda day: str(day.key)[:7])
        days = [Group(month, [row for day in own for row in day.rows]) for month, own in months]
    return days if len(days) > 1 else []


def render(
    captures: list[tuple[CaptureRecord | None, str | None]],
    all_details: list[tuple[int, ChargeDetails]],
    tally: Tally,
    note: str | None = None,
    selection: Selection = EVERYTHING,
) -> str:
    """The report as HTML.

    A capture comes with its SHA-256, or is None with its error. A charge comes with its capture's place.
    """
    environment = Environment(
        loader=PackageLoader("sniffer.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Control characters, and those that turn the direction of text.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template("page.html").render(
        captures=captures,
        all_details=all_details,
        detailed={(place, details.record.session) for place, details in all_details},
        tally=tally,
        note_lines=(note or "").splitlines(),
        selection=selection,
        without_folders=without_folders,
        time_of_day=time_of_day,
        date_and_time=date_and_time,
        timing_tables=timing_tables,
        timing_note=timing_note,
        trend=_trend(tally),
        groupings=[by for by in _GROUPINGS if 1 < len(tally.groups(by)) <= _MOST_GROUPS],
        language=current_language(),
        version=__version__,
        sides=SIDES,
        redaction_mark=MARK,
        say=say,
        term=term,
        captions=captions,
        plots=plots,
        arrows=arrows,
        span_text=_span_text,
    )
