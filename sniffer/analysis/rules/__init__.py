"""The rules. Each is a pure function of one session, or of one attempt in it."""

from collections.abc import Iterator

from sniffer.analysis.attempts import Attempt
from sniffer.analysis.findings import Finding
from sniffer.analysis.rules import (
    faults,
    formats,
    omissions,
    periods,
    recording,
    restarts,
    sequence,
    timeouts,
    transport,
    values,
)
from sniffer.analysis.session import Session


def check_attempt(attempt: Attempt) -> Iterator[Finding]:
    yield from timeouts.check(attempt)
    yield from faults.check(attempt)
    yield from sequence.check(attempt)
    yield from omissions.check(attempt)
    yield from restarts.check(attempt)
    yield from transport.check(attempt)


def check_session(session: Session, attempts: list[Attempt]) -> Iterator[Finding]:
    yield from restarts.check_retries(session, attempts)
    yield from periods.check(session)
    yield from formats.check(session)
    yield from values.check(session)
    yield from recording.check(session, attempts)
