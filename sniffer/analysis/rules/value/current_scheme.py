"""Says how a session codes its currents, if not as the standard does. That is nobody's fault."""

from collections.abc import Iterator

from sniffer.analysis.findings import Finding, Rule, Severity, amount
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.registry import check
from sniffer.language import Words
from sniffer.protocols.currents import Scheme

# fmt: off
VALUE_CURRENT_SCHEME = Rule("value.current_scheme", Severity.INFO, None,
    Words("The currents are coded to go beyond 400 A, or may be",
          "电流采用了（或可能采用）超过 400 A 的编码"))
# fmt: on


@check(VALUE_CURRENT_SCHEME)
def check_scheme(session: Session) -> Iterator[Finding]:
    """Reports a coding of currents other than the standard's."""
    currents, offer = session.traffic.currents, session.roles.offered_offset
    if not currents.remark:
        return
    offers = offer and session.traffic.by_code.get(offer.code)
    offered = offers.decoded.values(offer.key)[-1] if offer and offers else 0
    limits = session.roles.signal("min_current")
    yield Finding(
        VALUE_CURRENT_SCHEME,
        expected=Words("an offset of 400 A", "400 A 的偏移量"),
        measured=currents.scheme.value,
        own_severity=Severity.WARNING if currents.scheme is Scheme.DOUBTFUL else None,
        own_sentence=currents.remark.template,
        arguments={"offset": amount(currents.offset_a, "A"), "offered": amount(offered, "A")},
    ).on(session.first_of(currents.remark.shown_by, *([limits.code] if limits else ())))
