"""Says what a charge uses beyond plain V1.1. None of it is anybody's fault."""

from collections.abc import Iterator

from sniffer.analysis import catalog
from sniffer.analysis.currents import Scheme
from sniffer.analysis.findings import Finding, Severity, amount
from sniffer.analysis.session import Session
from sniffer.analysis.tracks import Track
from sniffer.protocols.flow import Event

_SHOWN_BY = {
    "fast": "CRM",
    "cfc": "BFC",
    "sc1": "CHM",
    "sides": "CHM",
    "changed": "BFC",
    "offered": "CFC",
    "unanswered": "CFC",
    "limit": "BCP",
    "zero": "CML",
}


def _first(session: Session, *codes: str) -> Track:
    sent = (session.sent(Event(code)) for code in codes)
    return next((track for track in sent if len(track)), session.dialogue).take(slice(1))


def _currents(session: Session) -> Iterator[Finding]:
    if not (currents := session.traffic.currents).why:
        return
    offers = session.traffic.by_code.get("CFC")
    offered = offers.decoded.values("offset")[-1] if offers else 0
    yield Finding(
        catalog.VALUE_CURRENT_SCHEME,
        f"value.current_scheme.{currents.why}",
        expected="an offset of 400 A",
        measured=currents.scheme.value,
        graded=Severity.WARNING if currents.scheme is Scheme.DOUBTFUL else None,
        details={"offset": amount(currents.offset_a, "A"), "offered": amount(offered, "A")},
    ).on(_first(session, _SHOWN_BY.get(currents.why, "CCS"), "CML"))


def check(session: Session) -> Iterator[Finding]:
    traffic = session.traffic
    if not session.family.variants:
        return
    yield from _currents(session)
    for variant in sorted(traffic.variants):
        codes = [found.message.code for found in traffic.messages if found.message.variant is variant]
        yield Finding(catalog.CAPTURE_VARIANT, f"capture.variant.{variant}").on(_first(session, *codes))
    for side in (side for side, edition in traffic.shown_editions.items() if edition.is_class_a):
        yield Finding(
            catalog.CAPTURE_VARIANT, "capture.variant.class_a", subject=side, details={"side": side}
        )
    if "CVN" in traffic.by_code and len(session.dialogue) > len(_negotiation(session)):
        yield Finding(catalog.CAPTURE_VARIANT, "capture.variant.fallback").on(_first(session, "CVN"))


def _negotiation(session: Session) -> Track:
    return Track.merged(session.sent(Event(code)) for code in ("CVN", "VVN"))
