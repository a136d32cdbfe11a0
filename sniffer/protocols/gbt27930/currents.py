"""How one charge codes its currents. V1.1 ends at 400 A, and makers go beyond that in several ways."""

from collections.abc import Mapping

import numpy as np

from sniffer.arrays import Ints, kept
from sniffer.language import Words
from sniffer.protocols.currents import (
    RECOGNISED,
    RECOGNISED_FAST,
    SC1,
    STANDARD,
    WORD,
    WRAPPED_RAW,
    CodingRemark,
    Currents,
    Scheme,
)
from sniffer.protocols.edition import Family
from sniffer.protocols.gbt27930.variants import OFFSET_STEP_A, OFFSET_STEPS
from sniffer.protocols.messages import Variant
from sniffer.ragged import Ragged

_SC1_A = 3000
# 10 A on either side of zero is more than a sensor's error.
_ZERO_RAW, _SLACK_RAW = 4000, 100
# Two limits that wrap leave little doubt, and a current above them is then a fault to report.
_OVER_LIMIT, _OVER_WRAPPED_LIMITS = 1.1, 1.5
# A least current with the wrong sign stays below this; with an offset of 500 A or more, it does not.
_OTHER_ZERO_RAW = 4700

_SETTLE = Words(
    "{} marked as doubtful and were not judged. --current-offset settles it.",
    "{}标为存疑，未作判断。可用 --current-offset 指定。",
)
# fmt: off
_REMARKS = {
    "wrapped": CodingRemark("CCS", Words(
        "Currents above 400 A are coded by wrapping below zero. Read so, they keep to the stated limits.",
        "超过 400 A 的电流以原始值回绕到负数表示；如此解读后，各值均在声明的限值之内。")),
    "cfc": CodingRemark("BFC", Words(
        "Currents have an offset of {offset}, on which both sides agreed in CFC and BFC.",
        "电流偏移量为 {offset}，由双方通过 CFC 和 BFC 商定。")),
    "sc1": CodingRemark("CHM", Words(
        "Currents have an offset of {offset}: CHM says SC1, and no value contradicts that.",
        "电流偏移量为 {offset}：CHM 标明 SC1，且各数值与此相符。")),
    "fast": CodingRemark("CRM", Words(
        "Currents have no offset: CRM 0xEE confirms the FAST coding.",
        "电流没有偏移量：CRM 0xEE 确认了 FAST 编码。")),
    "unanswered": CodingRemark("CFC", Words(
        "The charger offered a current offset of {offered} in CFC. The log shows no agreement, so the "
        "standard's holds.",
        "充电机在 CFC 中提议 {offered} 的电流偏移量。记录中双方未达成一致，因此仍按标准解读。")),
    "offered": CodingRemark("CFC", _SETTLE.format(Words(
        "The charger offered a current offset of {offered}, and the log does not show whether its currents "
        "use it, so they are", "充电机提议了 {offered} 的电流偏移量，而记录无法表明电流是否采用了它，因此"))),
    "changed": CodingRemark("BFC", _SETTLE.format(Words(
        "The offset of the currents changed within this charge, so they are",
        "电流偏移量在本次充电中发生了变化，因此"))),
    "zero": CodingRemark("CML", _SETTLE.format(Words(
        "The charger's least current in CML suggests another offset than the standard's, so the currents are",
        "充电机的最小输出电流（CML）表明偏移量与标准不同，因此电流"))),
    "sides": CodingRemark("CHM", _SETTLE.format(Words(
        "CHM says SC1, but the two sides seem to code their currents differently, so they are",
        "CHM 标明 SC1，但双方的电流编码似乎不同，因此"))),
    "high": CodingRemark("CCS", _SETTLE.format(Words(
        "By the standard, the currents would be a discharge, so they are",
        "按标准解读，这些电流是放电，因此"))),
    "limit": CodingRemark("BCP", _SETTLE.format(Words(
        "By the standard, the limits of the current would be a discharge, so they are",
        "按标准解读，电流限值是放电，因此"))),
}
# fmt: on


def _raws(family: Family, payloads: Mapping[str, Ragged]) -> dict[tuple[str, str], Ints]:
    found = {}
    for code, own in payloads.items():
        for signal in family.latest.by_code[code].signals:
            if signal.coding.is_charging_current and signal.key != "min_current":
                byte = signal.start // 8
                raws = own.words(byte).astype(np.uint16)
                if len(given := kept(raws, (own.lengths >= byte + 2) & (raws != WORD - 1))):
                    found[code, signal.key] = given
    return found


def _agreed_offsets(payloads: Mapping[str, Ragged]) -> set[int]:
    """Returns the offsets that both sides agreed on. A CFC alone is only an offer, whatever it says."""
    if "BFC" not in payloads:
        return set()
    offered = set(payloads["CFC"].to_rows(1)[:, 0].tolist()) if "CFC" in payloads else set(OFFSET_STEPS)
    replies = payloads["BFC"].to_rows(2)
    return {
        steps * OFFSET_STEP_A for steps in set(replies[replies[:, 1] >> 4 & 1 == 1, 0].tolist()) & offered
    }


def _wraps(family: Family, raws: dict[tuple[str, str], Ints]) -> bool:
    """Read below zero, the currents keep to their side's limit; with no limit, a second message wraps too."""
    most = {
        key: int(WORD + _ZERO_RAW - own[own >= WRAPPED_RAW].min().item())
        for key, own in raws.items()
        if own.max() >= WRAPPED_RAW
    }
    limits = {
        family.latest.by_code[r.code].sender: (r.code, r.key) for r in family.roles.limits["max_current"]
    }
    over = _OVER_WRAPPED_LIMITS if most.keys() >= set(limits.values()) else _OVER_LIMIT
    for key, steps in most.items():
        limit = limits[family.latest.by_code[key[0]].sender]
        allowed = np.inf if len(most) > 1 else 0
        if limit in raws:
            allowed = most.get(limit, _ZERO_RAW - int(raws[limit].min())) * over
        if steps > allowed:
            return False
    return bool(most)


def _by_marker(
    family: Family, payloads: Mapping[str, Ragged], raws: dict[tuple[str, str], Ints]
) -> Currents | None:
    if "CRM" in payloads and (payloads["CRM"].to_rows(1) == RECOGNISED_FAST).any():
        is_mixed = (payloads["CRM"].to_rows(1) == RECOGNISED).any()
        return (
            _all_doubtful(family, "changed")
            if is_mixed
            else Currents(Scheme.FAST, 0, remark=_REMARKS["fast"])
        )
    if offsets := _agreed_offsets(payloads):
        return (
            Currents(Scheme.CFC, offsets.pop(), remark=_REMARKS["cfc"])
            if len(offsets) == 1
            else _all_doubtful(family, "changed")
        )
    if "CHM" in payloads and payloads["CHM"][0][:3] == SC1:
        # What a vehicle does that lacks it is not known, so the values must bear it out.
        sides = {
            side: [own for (code, _), own in raws.items() if family.latest.by_code[code].sender is side]
            for side in family.addresses
        }
        are_high = {
            side: all(own.min() > _ZERO_RAW + _SLACK_RAW for own in every)
            for side, every in sides.items()
            if every
        }
        if all(are_high.values()):
            return Currents(Scheme.SC1, _SC1_A, remark=_REMARKS["sc1"])
        return _all_doubtful(family, "sides") if any(are_high.values()) else None
    return None


def _all_doubtful(family: Family, why: str) -> Currents:
    keys = (
        (m.code, s.key) for m in family.latest.messages for s in m.signals if s.coding.is_charging_current
    )
    return Currents(Scheme.DOUBTFUL, doubtful=frozenset(keys), remark=_REMARKS[why])


def _least_raw(family: Family, payloads: Mapping[str, Ragged]) -> int | None:
    """Returns the charger's minimum current, raw. It is near 0 A, and so shows the offset."""
    reading = family.roles.other_signals["min_current"]
    if reading.code not in payloads:
        return None
    byte = family.latest.by_code[reading.code].by_key[reading.key].start // 8
    word = payloads[reading.code][0][byte : byte + 2]
    return int.from_bytes(word, "little") if len(word) == 2 and word != b"\xff\xff" else None


def find_currents(family: Family, payloads: Mapping[str, Ragged], variants: set[Variant]) -> Currents:
    """The coding of one session's currents, from its payloads by message code."""
    may_discharge = Variant.DISCHARGE in variants
    raws = _raws(family, payloads)
    if marked := _by_marker(family, payloads, raws):
        return marked
    reading = family.roles.charging["output_current"]
    output = raws.get((reading.code, reading.key), np.empty(0, np.int64))
    # A charge begins at 0 A, which shows the offset.
    begins_elsewhere = len(output) and abs(int(output[0]) - _ZERO_RAW) > _SLACK_RAW
    least = _least_raw(family, payloads)
    if _wraps(family, raws):
        if begins_elsewhere and least is not None and not _SLACK_RAW < least < WRAPPED_RAW:
            return _all_doubtful(family, "zero")
        return Currents(Scheme.WRAPPED, remark=_REMARKS["wrapped"])
    is_high = (output > _ZERO_RAW + (_ZERO_RAW if may_discharge else _SLACK_RAW)) & (output < WRAPPED_RAW)
    if 2 * is_high.sum() > len(output):
        return _all_doubtful(family, "high")
    if least is not None and _OTHER_ZERO_RAW < least < WRAPPED_RAW and len(output):
        return _all_doubtful(family, "zero")
    if "CFC" in payloads and begins_elsewhere:
        return _all_doubtful(family, "offered")
    limits = [(limit.code, limit.key) for limit in family.roles.limits["max_current"]]
    odd = {
        key
        for key, own in raws.items()
        if own.max() >= (_ZERO_RAW + _SLACK_RAW if key in limits else WRAPPED_RAW)
    }
    if odd:
        is_wrapped = any(raws[key].max() >= WRAPPED_RAW for key in odd)
        return Currents(
            Scheme.DOUBTFUL, doubtful=frozenset(odd), remark=None if is_wrapped else _REMARKS["limit"]
        )
    return Currents(remark=_REMARKS["unanswered"], has_open_offer=True) if "CFC" in payloads else STANDARD
