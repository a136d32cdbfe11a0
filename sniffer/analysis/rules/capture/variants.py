"""Says what a charge uses beyond plain V1.1. None of it is anybody's fault."""

from collections.abc import Iterator

from sniffer.analysis.findings import Finding, Severity, amount
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules import registry
from sniffer.analysis.rules.registry import Sentence
from sniffer.protocols.flow import Event
from sniffer.protocols.gbt27930.currents import Scheme

# fmt: off
VALUE_CURRENT_SCHEME = registry.rule("value.current_scheme", Severity.INFO, None,
    "The currents are coded to go beyond 400 A, or may be", "电流采用了（或可能采用）超过 400 A 的编码")
CAPTURE_VARIANT = registry.rule("capture.variant", Severity.INFO, None,
    "The charge uses more than plain V1.1", "充电过程使用了 V1.1 之外的内容")
# fmt: on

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


def _first(session: Session, *codes: str) -> FrameTimes:
    sent = (session.sent(Event(code)) for code in codes)
    return next((times for times in sent if len(times)), session.dialogue).take(slice(1))


def _currents(session: Session) -> Iterator[Finding]:
    if not (currents := session.traffic.currents).why:
        return
    offers = session.traffic.by_code.get("CFC")
    offered = offers.decoded.values("offset")[-1] if offers else 0
    yield Finding(
        VALUE_CURRENT_SCHEME,
        f"value.current_scheme.{currents.why}",
        expected="an offset of 400 A",
        measured=currents.scheme.value,
        own_severity=Severity.WARNING if currents.scheme is Scheme.DOUBTFUL else None,
        details={"offset": amount(currents.offset_a, "A"), "offered": amount(offered, "A")},
    ).on(_first(session, _SHOWN_BY.get(currents.why, "CCS"), "CML"))


def check(session: Session) -> Iterator[Finding]:
    traffic = session.traffic
    if not session.family.variants:
        return
    yield from _currents(session)
    for variant in sorted(traffic.variants):
        codes = [found.message.code for found in traffic.messages if found.message.variant is variant]
        yield Finding(CAPTURE_VARIANT, f"capture.variant.{variant}").on(_first(session, *codes))
    for side in (side for side, edition in traffic.shown_editions.items() if edition.is_class_a):
        yield Finding(CAPTURE_VARIANT, "capture.variant.class_a", subject=side, details={"side": side})
    if "CVN" in traffic.by_code and len(session.dialogue) > len(_negotiation(session)):
        yield Finding(CAPTURE_VARIANT, "capture.variant.fallback").on(_first(session, "CVN"))


def _negotiation(session: Session) -> FrameTimes:
    return FrameTimes.merged(session.sent(Event(code)) for code in ("CVN", "VVN"))


registry.SENTENCES |= {
    "value.current_scheme.wrapped": Sentence(
        "Currents above 400 A are coded by wrapping below zero. Read so, they keep to the stated limits.",
        "超过 400 A 的电流以原始值回绕到负数表示；如此解读后，各值均在声明的限值之内。",
    ),
    "value.current_scheme.cfc": Sentence(
        "Currents have an offset of {offset}, on which both sides agreed in CFC and BFC.",
        "电流偏移量为 {offset}，由双方通过 CFC 和 BFC 商定。",
    ),
    "value.current_scheme.sc1": Sentence(
        "Currents have an offset of {offset}: CHM says SC1, and no value contradicts that.",
        "电流偏移量为 {offset}：CHM 标明 SC1，且各数值与此相符。",
    ),
    "value.current_scheme.fast": Sentence(
        "Currents have no offset: CRM 0xEE confirms the FAST coding.",
        "电流没有偏移量：CRM 0xEE 确认了 FAST 编码。",
    ),
    "value.current_scheme.override": Sentence(
        "Currents are read with an offset of {offset}, as --current-offset says.",
        "按 --current-offset 的指定，电流偏移量取 {offset}。",
    ),
    "value.current_scheme.unanswered": Sentence(
        "The charger offered a current offset of {offered} in CFC. The log shows no agreement, so the "
        "standard's holds.",
        "充电机在 CFC 中提议 {offered} 的电流偏移量。记录中双方未达成一致，因此仍按标准解读。",
    ),
    "value.current_scheme.offered": Sentence(
        "The charger offered a current offset of {offered}, and the log does not show whether its currents "
        "use it, so they are marked as doubtful and were not judged. --current-offset settles it.",
        "充电机提议了 {offered} 的电流偏移量，而记录无法表明电流是否采用了它，因此标为存疑，未作判断。可用 "
        "--current-offset 指定。",
    ),
    "value.current_scheme.changed": Sentence(
        "The offset of the currents changed within this charge, so they are marked as doubtful and were not "
        "judged. --current-offset settles it.",
        "电流偏移量在本次充电中发生了变化，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "value.current_scheme.zero": Sentence(
        "The charger's least current in CML suggests another offset than the standard's, so the "
        "currents are marked as doubtful and were not judged. --current-offset settles it.",
        "充电机的最小输出电流（CML）表明偏移量与标准不同，因此电流标为存疑，未作判断。可用 "
        "--current-offset 指定。",
    ),
    "value.current_scheme.sides": Sentence(
        "CHM says SC1, but the two sides seem to code their currents differently, so they are marked as "
        "doubtful and were not judged. --current-offset settles it.",
        "CHM 标明 SC1，但双方的电流编码似乎不同，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "value.current_scheme.high": Sentence(
        "By the standard, the currents would be a discharge, so they are marked as doubtful and were not "
        "judged. --current-offset settles it.",
        "按标准解读，这些电流是放电，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "value.current_scheme.limit": Sentence(
        "By the standard, the limits of the current would be a discharge, so they are marked as doubtful "
        "and were not judged. --current-offset settles it.",
        "按标准解读，电流限值是放电，因此标为存疑，未作判断。可用 --current-offset 指定。",
    ),
    "capture.variant.discharge": Sentence(
        "This is a discharge or V2G dialogue. Its rules are not known, so values, order and unreported "
        "waits were not judged.",
        "这是放电或 V2G 通信。其规则未知，因此未判断数值、顺序和未报告的等待。",
    ),
    "capture.variant.gateway": Sentence(
        "A gateway seems to play the vehicle, so values, order and unreported waits were not judged.",
        "车辆一方似乎是协议转换器，因此未判断数值、顺序和未报告的等待。",
    ),
    "capture.variant.multi_gun": Sentence(
        "Several guns feed this vehicle. A current may be one gun's share, so currents were not compared.",
        "多把枪同时为该车充电。电流可能只是单枪的份额，因此未作比较。",
    ),
    "capture.variant.class_a": Sentence(
        "{side} sets a flag of GB/T 27930-2023 class A, so its timers are those of 2023.",
        "{side}使用了 GB/T 27930-2023 A 类系统的标志位，因此按 2023 版的超时判断。",
    ),
    "capture.variant.fallback": Sentence(
        "The charger offered to negotiate a version, and the charge went on in V1. That is no fault.",
        "充电机发起了版本协商，随后按 V1 充电。这不是故障。",
    ),
}
