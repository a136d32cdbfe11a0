"""Readings that a DBC cannot express. None means "not given"; what cannot be read is shown as hex."""

from collections.abc import Callable
from datetime import date, datetime

from sniffer.protocols.currents import SC1
from sniffer.protocols.messages import Converter

SWAPPED_V1_1 = b"\x00\x01\x01"
"""In place of a version, it announces a current offset of 3000 A."""
_FIRST_YEAR, _LAST_YEAR = 1985, 2235


def _hex(raw: bytes) -> str:
    return f"0x{raw.hex().upper()}"


def _text(raw: bytes) -> str | None:
    content = raw.rstrip(b"\x00\xff ")
    if all(0x20 <= byte < 0x7F for byte in content):
        return content.decode() or None
    return _hex(raw)


def _version(raw: bytes) -> str:
    if raw == SWAPPED_V1_1:
        return "V1.1"
    if raw == SC1:
        return "SC1"
    major, minor = int.from_bytes(raw[1:], "little"), raw[0]
    return f"V{major}.{minor}" if 0 < major <= 0xFF else _hex(raw)


def _date(year: int, month: int, day: int) -> str | None:
    try:
        return date(year, month, day).isoformat()
    except ValueError:
        return None


def _software(raw: bytes) -> str | None:
    if not any(raw):
        return None
    build, day, month = raw[:3]
    if raw[1:5] == b"\xff" * 4 and build != 0xFF:
        return f"build {build}"
    # The standard's example has the high byte of the year first; real equipment sends the low one first.
    readings = {int.from_bytes(raw[3:5], "little"), int.from_bytes(raw[3:5], "big")}
    years = [year for year in readings if _FIRST_YEAR <= year <= _LAST_YEAR]
    written = _date(years[0], month, day) if years else None
    return f"{written} build {build}" if written else _hex(raw)


def _bcd_date(raw: bytes) -> str | None:
    if not any(raw):
        return None
    if not raw.hex().isdigit():
        return _hex(raw)
    day, month, low, high = (int(f"{byte:02x}") for byte in raw)
    # The order of the year's two bytes is not stated.
    years = [year for year in (100 * high + low, 100 * low + high) if 1990 <= year <= 2099]
    return (_date(years[0], month, day) if years else None) or _hex(raw)


def _bcd_time(raw: bytes) -> str | None:
    if not any(raw):
        return None
    digits = [f"{byte:02x}" for byte in raw]
    as_bcd = [[int(pair) for pair in digits]] if "".join(digits).isdigit() else []
    # Equipment disagrees on the order of the year's bytes, and some sends binary for BCD.
    for second, minute, hour, day, month, *year in (*as_bcd, list(raw)):
        for century, years in (year[::-1], year):
            if century == 20 and years < 100:
                try:
                    return datetime(2000 + years, month, day, hour, minute, second).isoformat(" ")
                except ValueError:
                    break
    return _hex(raw)


_CONVERTERS: dict[Converter, Callable[[bytes], str | None]] = {
    Converter.TEXT: _text,
    Converter.HEX: _hex,
    Converter.VERSION: _version,
    Converter.SOFTWARE: _software,
    Converter.DATE: lambda raw: _date(_FIRST_YEAR + raw[0], raw[1], raw[2]),
    Converter.BCD_DATE: _bcd_date,
    Converter.BCD_TIME: _bcd_time,
}


def convert(converter: Converter, raw: bytes) -> str | None:
    """Turns the bytes of a signal into text, such as a VIN, a version or a date."""
    return _CONVERTERS[converter](raw) if raw.strip(b"\xff") else None
