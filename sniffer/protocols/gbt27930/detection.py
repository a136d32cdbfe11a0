"""Tells the edition of each side from its messages. Mixed pairs are normal."""

from collections.abc import Mapping

import numpy as np

from sniffer.arrays import column_at
from sniffer.protocols.edition import Edition
from sniffer.protocols.gbt27930.edition_2011 import EDITION as OLD
from sniffer.protocols.gbt27930.edition_2015 import CLASS_A
from sniffer.protocols.gbt27930.edition_2015 import EDITION as NEW
from sniffer.protocols.messages import Party
from sniffer.ragged import Ragged

Payloads = Mapping[str, Ragged]
_V1_0, _V1_1 = b"\x00\x01\x00", b"\x01\x01\x00"


def _usual_length(payloads: Ragged) -> int:
    return payloads.size or int(np.bincount(payloads.lengths).argmax())


def _has_flag(payloads: Payloads, code: str, *keys: str) -> bool:
    if code not in payloads:
        return False
    bits = column_at(payloads[code].to_rows(4), 0, "<u4")
    return any((bits >> NEW.by_code[code].by_key[key].start & 3 == 1).any() for key in keys)


def _charger(payloads: Payloads, is_padded: bool) -> Edition | None:
    lengths = {code: _usual_length(payloads[code]) for code in ("CML", "CCS", "CSD") if code in payloads}
    if any(length == OLD.by_code[code].length for code, length in lengths.items()):
        return OLD
    if "CHM" in payloads or lengths.get("CCS") == 7 or _has_flag(payloads, "CST", "bms_stopped"):
        return NEW
    # Bytes 7 and 8 hold a field in 2015 and at most padding in 2011.
    endings = [
        column_at(payloads[code].to_rows(8), 6, "<u2") for code in ("CML", "CCS") if lengths.get(code) == 8
    ]
    if not endings:
        return None
    if np.isin(np.concatenate(endings), (0x0000, 0xFFFF)).all():
        return OLD
    return None if is_padded else NEW


def _bms(payloads: Payloads) -> Edition | None:
    recognition = payloads["BRM"][len(payloads["BRM"]) - 1] if "BRM" in payloads else b""
    by_length = {edition.by_code["BRM"].length: edition for edition in (OLD, NEW)}.get(len(recognition))
    by_version = {_V1_0: OLD, _V1_1: NEW}.get(recognition[:3])
    if by_length and by_length is by_version:
        return by_length
    if "BHM" in payloads:
        return NEW
    if by_length or by_version:
        return by_length or by_version
    return NEW if _has_flag(payloads, "BST", "charger_stopped", "checkpoint2_fault", "other_fault") else None


def detect(payloads: Payloads, is_padded: bool) -> dict[Party, Edition]:
    """Returns the edition of each side. A side that shows no edition is left out."""
    found = {Party.CHARGER: _charger(payloads, is_padded), Party.BMS: _bms(payloads)}
    for code in ("BST", "CST", "CEM"):
        message = NEW.by_code[code]
        added = [signal.key for signal in message.signals if signal.is_optional]
        # With an offer of an offset, that bit of CEM may mean the reply to it.
        is_told = _has_flag(payloads, code, *added) and not (code == "CEM" and "CFC" in payloads)
        if message.sender and is_told and found[message.sender] is not OLD:
            found[message.sender] = CLASS_A
    return {side: edition for side, edition in found.items() if edition}
