"""Says what a session uses beyond its plain protocol. None of it is anybody's fault."""

from collections.abc import Iterator

from sniffer.analysis.findings import Finding, Rule, Severity
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.registry import check
from sniffer.language import Words
from sniffer.protocols.messages import Variant

# fmt: off
CAPTURE_VARIANT = Rule("capture.variant", Severity.INFO, None,
    Words("The charge uses more than plain V1.1", "充电过程使用了 V1.1 之外的内容"))
# fmt: on

_SENTENCES = {
    Variant.DISCHARGE: Words(
        "This is a discharge or V2G dialogue. Its rules are not known, so values, order and unreported "
        "waits were not judged.",
        "这是放电或 V2G 通信。其规则未知，因此未判断数值、顺序和未报告的等待。",
    ),
    Variant.GATEWAY: Words(
        "A gateway seems to play the vehicle, so values, order and unreported waits were not judged.",
        "车辆一方似乎是协议转换器，因此未判断数值、顺序和未报告的等待。",
    ),
    Variant.MULTI_GUN: Words(
        "Several guns feed this vehicle. A current may be one gun's share, so currents were not compared.",
        "多把枪同时为该车充电。电流可能只是单枪的份额，因此未作比较。",
    ),
}
_FALLBACK = Words(
    "The charger offered to negotiate a version, and the charge went on in V1. That is no fault.",
    "充电机发起了版本协商，随后按 V1 充电。这不是故障。",
)


@check(CAPTURE_VARIANT)
def check_variants(session: Session) -> Iterator[Finding]:
    """Reports each maker's addition that the session uses."""
    traffic = session.traffic
    for variant in sorted(traffic.variants):
        codes = [found.message.code for found in traffic.messages if found.message.variant is variant]
        yield Finding(CAPTURE_VARIANT, own_sentence=_SENTENCES[variant]).on(session.first_of(*codes))
    for side, edition in traffic.shown_editions.items():
        if edition.remark:
            yield Finding(
                CAPTURE_VARIANT, subject=side, own_sentence=edition.remark, arguments={"side": side}
            )
    negotiation = [session.sent(event) for event in session.roles.negotiation]
    if negotiation and len(negotiation[0]) and len(session.dialogue) > sum(map(len, negotiation)):
        yield Finding(CAPTURE_VARIANT, own_sentence=_FALLBACK).on(negotiation[0].take(slice(1)))
