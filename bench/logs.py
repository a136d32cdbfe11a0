"""The logs that the benchmarks read. All are generated, and kept in `bench/data/` between runs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import Frames
from sniffer.simulation.log_writer import write_log
from sniffer.simulation.scenarios import START, simulate

DATA = Path(__file__).parent / "data"
NOISY = "BLF, noisy"
SUFFIXES = {
    "BLF": ".blf",
    NOISY: "-noisy.blf",
    "ASC": ".asc",
    "candump": ".log",
    "TRC": ".trc",
    "GBK table, tabs": ".txt",
    "GBK table, commas": ".csv",
    "Console lines": "-console.txt",
}
_CCS = 0x1812F456
DAY_CHARGES, CHARGE_S = 36, 2400

Row = tuple[int, int, bytes]
"""Microseconds, id and data."""


def _rows(batches: Iterable[Frames]) -> Iterator[Row]:
    for frames in batches:
        columns = (frames.time_us, frames.can_id, frames.data, frames.length)
        for time_us, can_id, data, length in zip(*(column.tolist() for column in columns), strict=True):
            yield time_us, can_id, data.to_bytes(8, "little")[:length]


def _kept(name: str, write: Callable[[Path], object]) -> Path:
    if not (path := DATA / name).exists():
        DATA.mkdir(exist_ok=True)
        write(unfinished := path.with_name(f"unfinished-{name}"))
        unfinished.replace(path)
    return path


def _hex_ticks(number: int, time_us: int, can_id: int, data: bytes) -> str:
    frame = f"0x{can_id:08x}\t数据帧\t扩展帧\t{len(data)}\t{data.hex(' ')}"
    return f"{number}\t接收\t0x{time_us // 100:08x}\t{frame}"


def _clock(time_us: int) -> str:
    seconds, rest_us = divmod(time_us, SECOND_US)
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{rest_us // 1000:03}"


def _time_of_day(number: int, time_us: int, can_id: int, data: bytes) -> str:
    frame = f"0x{can_id:08X},数据帧,扩展帧,0x{len(data):02X},{data.hex(' ').upper()} "
    return f"{number},接收,{_clock(time_us)},{frame}"


def _console(_: int, time_us: int, can_id: int, data: bytes) -> str:
    day, way = 1 + time_us // (86_400 * SECOND_US), "send" if can_id & 0xFF == 0x56 else "recv"
    frame = f"id={can_id:08x} len={len(data)} data={data.hex(' ')}"
    return f"[2026-03-{day:02} {_clock(time_us)}] [INFO] can: {way} {frame}"


def _trc(number: int, time_us: int, can_id: int, data: bytes) -> str:
    frame = f"{can_id:08X} Rx -  {len(data)}    {data.hex(' ').upper()}"
    return f"{number + 1:7} {time_us / 1000:13.3f} DT 1  {frame}"


_COLUMNS = "序号\t传输方向\t时间标识\t帧ID\t帧格式\t帧类型\t数据长度\t数据(HEX)\n"
_TEXTS = {
    "GBK table, tabs": (_COLUMNS, _hex_ticks),
    "GBK table, commas": (_COLUMNS.replace("\t", ","), _time_of_day),
    "Console lines": ("", _console),
    "TRC": (";$FILEVERSION=2.1\n;$STARTTIME=46082.375\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n", _trc),
}
"""The head of each text that python-can does not write, and how it gives a frame."""


def _write_text(path: Path, kind: str, rows: Iterable[Row]) -> None:
    head, line = _TEXTS[kind]
    with path.open("w", encoding="gbk", newline="\r\n") as file:
        file.write(head)
        file.writelines(f"{line(number, *row)}\n" for number, row in enumerate(rows))


def _with_noise(batches: Iterable[Frames]) -> Iterator[Frames]:
    """Measured values that flicker and stamps that jitter, as real ones do. They compress far less well."""
    random = np.random.default_rng(0)
    for frames in batches:
        is_output = frames.can_id == _CCS
        flicker = random.integers(0, 4, (2, len(frames)), np.uint64) * is_output
        time_us = np.sort(frames.time_us + random.integers(0, 400, len(frames)))
        yield replace(frames, data=frames.data ^ flicker[0] ^ flicker[1] << np.uint64(16), time_us=time_us)


def _candump(rows: Iterable[Row], start_s: int = 0) -> Iterator[str]:
    return (
        f"({start_s + time_us / SECOND_US:.6f}) can0 {can_id:08X}#{data.hex()}\n"
        for time_us, can_id, data in rows
    )


def candump_lines(batches: Iterable[Frames], start_s: int) -> Iterator[str]:
    return _candump(_rows(batches), start_s)


def _write_candump(path: Path, rows: Iterable[Row]) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(_candump(rows))


def charges(kind: str, number: int, seconds: int = CHARGE_S) -> Path:
    """Returns a log of good charges, back to back. For the noisy kind, each is a quarter shorter."""
    if kind == NOISY:
        number, seconds = round(number * 4 / 3), seconds * 3 // 4

    def write(path: Path) -> None:
        batches = simulate("none", seconds, number)
        if kind in _TEXTS:
            _write_text(path, kind, _rows(batches))
        else:
            write_log(path, _with_noise(batches) if kind == NOISY else batches, START)

    return _kept(f"{number}x{seconds}s{SUFFIXES[kind]}", write)


def peer_kind(kind: str) -> str:
    """Returns what python-can reads in comparison. It reads no table, so it gets the same frames as ASC."""
    return "ASC" if kind in _TEXTS and kind != "TRC" else kind


def _repeated(rows: list[Row], period_s: float) -> Iterator[Row]:
    for shift_us in count(0, round(period_s * SECOND_US)):
        yield from ((time_us + shift_us, can_id, data) for time_us, can_id, data in rows)


def _spaced(step_ms: int, *frames: str) -> list[Row]:
    return [
        (1000 * step_ms * place, int(frame[:8], 16), bytes.fromhex(frame[9:]))
        for place, frame in enumerate(frames)
    ]


def _broken_transfers() -> Iterator[Row]:
    rts, cts, packet = "1CEC56F4 10090002FF001100", "1CECF456 110201FFFF001100", "1CEB56F4 01A00FB80B4F1132"
    abort, ack = "1CECF456 FF03FFFFFF001100", "1CECF456 13090002FF001100"
    return _repeated(_spaced(20, rts, rts, cts, packet, rts, cts, abort, packet, rts, cts, packet, ack), 0.24)


def _tiny_sessions() -> Iterator[Row]:
    chm, bhm, crm = "1826F456 010100", "182756F4 A510", "1801F456 0001000000313233"
    return _repeated(_spaced(125, *[chm, bhm] * 4, crm, "1CEC56F4 10310007FF000200"), 90)


def _endless_charge() -> Iterator[Row]:
    rows = list(_rows(simulate("none", 120)))
    start, loop = (
        [row for row in rows if low <= row[0] / SECOND_US < high] for low, high in ((0, 20), (20, 80))
    )
    return chain(start, _repeated(loop, 60))


def _endless_retries() -> Iterator[Row]:
    crm, cem = "1801F456 0001000000313233", "081FF456 FDF0C0FC"
    return _repeated(_spaced(250, *[crm] * 20, *[cem] * 10), 7.5)


HARD = {
    "Nothing but broken transfers": (_broken_transfers, 4_000_000),
    "Tiny sessions of 10 frames": (_tiny_sessions, 100_000),
    "One charge that never ends": (_endless_charge, 8_000_000),
    "One handshake, retried for ever": (_endless_retries, 300_000),
}
"""Each with the frames of its full size."""


def hard(name: str, frames: int) -> Path:
    rows = HARD[name][0]
    return _kept(
        f"{rows.__name__[1:]}-{frames}.log", lambda path: _write_candump(path, islice(rows(), frames))
    )
