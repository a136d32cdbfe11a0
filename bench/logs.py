"""The logs that the benchmarks read. All are generated, and kept in `bench/data/` between runs."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count, islice
from pathlib import Path

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import Frames
from sniffer.simulation.log_writer import write_log
from sniffer.simulation.scenarios import START, simulate

DATA = Path(__file__).parent / "data"
SUFFIXES = {"BLF": ".blf", "ASC": ".asc", "candump": ".log", "GBK table": ".txt"}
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
        write(unfinished := path.with_stem("unfinished"))
        unfinished.replace(path)
    return path


def _write_table(path: Path, rows: Iterable[Row]) -> None:
    """In the manner of a Chinese USB-CAN tool, with ticks of 0.1 ms."""
    with path.open("w", encoding="gbk", newline="\r\n") as file:
        file.write("序号\t传输方向\t时间标识\t帧ID\t帧格式\t帧类型\t数据长度\t数据(HEX)\n")
        file.writelines(
            f"{number}\t接收\t0x{time_us // 100:08x}\t0x{can_id:08x}\t"
            f"数据帧\t扩展帧\t{len(data)}\t{data.hex(' ')}\n"
            for number, (time_us, can_id, data) in enumerate(rows)
        )


def _write_candump(path: Path, rows: Iterable[Row]) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(
            f"({time_us / SECOND_US:.6f}) can0 {can_id:08X}#{data.hex()}\n" for time_us, can_id, data in rows
        )


def charges(kind: str, number: int) -> Path:
    """Good ones, back to back."""

    def write(path: Path) -> None:
        batches = simulate("none", CHARGE_S, number)
        if kind == "GBK table":
            _write_table(path, _rows(batches))
        else:
            write_log(path, batches, START)

    return _kept(f"{number}x{CHARGE_S}s{SUFFIXES[kind]}", write)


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
