"""Tells whether an ASC file is in hex or in decimal. Its `base` line may be missing or wrong."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from sniffer.capture.asc_lines import Bases, written_numbers
from sniffer.capture.source import ReadNotes
from sniffer.language import Words

HEX = Bases(16, 16)
_MOST_FRAMES, _ENOUGH_PROOFS = 2000, 20
# Fewer lines than this may be damaged ones, and do not outweigh the `base` line.
_FEWEST_AGAINST_HEADER = 3
# What only one base can write. A word such as EEC1 may be a message's name.
_ID_PROOFS = {
    16: re.compile(rb"0x[\dA-F]+x?|\d+[A-F][\dA-F]*x?|[A-F][\dA-F]*x", re.IGNORECASE),
    10: re.compile(rb"0*[1-9]\d{8,9}x?", re.IGNORECASE),
}
_BYTE_PROOFS = {
    16: re.compile(rb"[A-F][\dA-F]?|\d[A-F]", re.IGNORECASE),
    10: re.compile(rb"[01]\d\d|2[0-4]\d|25[0-5]"),
}
# An id without an x that has 11 bits in decimal, but more in hex.
_LIKELY_DECIMAL_ID = re.compile(rb"0*(?:[89]\d\d|1\d\d\d|20[0-3]\d|204[0-7])")
_SAME_IN_BOTH = re.compile(rb"0*\d?x?", re.IGNORECASE)
_NAMES = {16: Words("hex", "十六进制"), 10: Words("decimal", "十进制")}


@dataclass
class _Evidence:
    """Counts the lines whose id, and those whose data, can only be in one base."""

    ids: Counter[int] = field(default_factory=Counter)
    data: Counter[int] = field(default_factory=Counter)
    frames: int = 0
    suggests_decimal: bool = False
    base_matters: bool = False

    def add(self, can_id: bytes, data: list[bytes]) -> None:
        self.frames += 1
        self.ids.update(base for base, proof in _ID_PROOFS.items() if proof.fullmatch(can_id))
        self.data.update(base for base, proof in _BYTE_PROOFS.items() if any(map(proof.fullmatch, data)))
        self.suggests_decimal |= bool(_LIKELY_DECIMAL_ID.fullmatch(can_id))
        self.base_matters = self.base_matters or not all(map(_SAME_IN_BOTH.fullmatch, [can_id, *data]))

    def proven(self, proofs: Counter[int], stated: int | None) -> int | None:
        base, lead = 16 if proofs[16] > proofs[10] else 10, abs(proofs[16] - proofs[10])
        needed = 1 if stated in (None, base) else min(_FEWEST_AGAINST_HEADER, self.frames)
        return base if lead >= needed else None


def _reading(bases: Bases, stated: int | None, is_sure: bool) -> Words:
    ids, data = _NAMES[bases.ids], _NAMES[bases.data]
    header = (
        Words(
            f"The file's base line says {_NAMES[stated].english}",
            f"文件的 base 行写的是{_NAMES[stated].chinese}",
        )
        if stated
        else Words("The file has no base line", "文件没有 base 行")
    )
    ground = (
        Words("as its numbers show", "依据是文件中的数字")
        if is_sure
        else Words(
            "which its numbers do not prove: check a frame, and put base hex or base dec at the top",
            "但文件中的数字不足以证实：请核对一帧，并在文件开头写上 base hex 或 base dec",
        )
    )
    return Words(
        f"{header.english}. Ids are read as {ids.english} and data as {data.english}, {ground.english}.",
        f"{header.chinese}。ID 按{ids.chinese}、数据按{data.chinese}读取，{ground.chinese}。",
    )


def find_bases(lines: Iterable[bytes], stated: int | None, notes: ReadNotes) -> Bases | None:
    """Decides by the first frames, and notes an unusual or unsure reading. Returns None without a frame."""
    seen = _Evidence()
    for can_id, data in islice(filter(None, map(written_numbers, lines)), _MOST_FRAMES):
        seen.add(can_id, data)
        if min(seen.ids.total(), seen.data.total()) >= _ENOUGH_PROOFS:
            break
    if not seen.frames:
        return None
    of_ids, of_data = seen.proven(seen.ids, stated), seen.proven(seen.data, stated)
    is_likely_decimal = seen.suggests_decimal and (stated != 16 or of_data == 10)
    id_base = of_ids or (10 if is_likely_decimal else of_data or stated or 16)
    bases = Bases(id_base, of_data or id_base)
    if not (of_ids or of_data or stated):
        if seen.base_matters:
            notes.doubt(_reading(bases, stated, is_sure=False))
    elif bases != (stated or 16, stated or 16):
        # A base line that is wrong of the ids may still be right of the data, or the reverse.
        is_proven = bool(of_data and (of_ids or (of_data == 10 and is_likely_decimal)))
        is_sure = is_proven or (not stated and bases.ids == bases.data)
        (notes.remark if is_sure else notes.doubt)(_reading(bases, stated, is_sure))
    return bases
