"""Coverage-guided fuzzing of the readers: `python -m tools.fuzz KIND [libFuzzer's options]`.

The kinds are blf, asc, trc, candump, crtd, slcan, pcap, table and other.
It needs the package atheris. It stops at the first traceback or hang, and saves the input.
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["sniffer"]):
    from sniffer.analysis.analyzer import Analyzer
    from sniffer.errors import SnifferError
    from sniffer.logs import open_log
    from sniffer.wording.records import CaptureRecord

from tests.capture import test_asc_bases, test_pcap, test_slcan_text, test_trc
from tests.capture.dialects import BINARY, DIALECTS, Row, pcap, rows_of
from tests.charges import Charge

SHARED = Path(__file__).parents[2] / "shared" / "formats"
SAMPLES = Path(__file__).parents[1] / "samples"


def built_seeds(rows: list[Row]) -> dict[str, list[bytes]]:
    """Returns the layouts that no sample and no public file has, by kind."""

    def lines(layout: str) -> bytes:
        return "".join(layout.format(row=row, slcan=test_slcan_text.stamped(row)) for row in rows).encode()

    exported = test_pcap.exported(b"can-bigendian\0\0\0", test_pcap.FRAME)
    return {
        "asc": [test_asc_bases.asc_text(rows, "d", "03d").encode()],
        "trc": [test_trc.trc_text(header, rows[:1] * 20).encode() for header in test_trc.VERSIONS],
        "candump": [DIALECTS["candump"].write(rows) + b"DROPCOUNT: dropped 1 CAN frame on 'can0' socket\n"],
        "crtd": [b"1.0 CXX OVMS CRTD\n" + lines("{row.s:.6f} 2R29 {row.id:08X} {row.low}\n") * 4],
        "slcan": [
            *map(lines, ["{slcan}\r", "{slcan}", "[{row.dated}] {slcan}\n", "{row.s:.3f} {slcan}\n"]),
            b"S5\rO\r\at1232A510\rr1238\rd1231AB\r",
        ],
        "pcap": [
            pcap(rows, link=276, packet=lambda row: test_pcap.cooked_2(row, "<")),
            test_pcap.pcapng(
                "<", [(252, {14: bytes(8)})], [(0, 5, exported, {2: bytes(4), 4: bytes(8)})] * 3
            ),
        ],
    }


def seeds(kind: str) -> list[bytes]:
    rows = rows_of(Charge(seconds=0.2))[4:24]
    if kind == "table":
        return [dialect.write(rows) for dialect in DIALECTS.values()]
    if kind == "other":
        return [write(rows) for name, (write, _) in BINARY.items() if name != "xls_with_dates"]
    paths = [*SAMPLES.glob(f"no_cts.{kind}"), *SHARED.rglob(f"*.{kind}")]
    return [path.read_bytes() for path in paths] + built_seeds(rows).get(kind, [])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        corpus, log = Path(scratch, "corpus"), Path(scratch, "log")
        corpus.mkdir()
        for number, seed in enumerate(seeds(sys.argv[1])):
            (corpus / str(number)).write_bytes(seed)

        def check(content: bytes) -> None:
            log.write_bytes(content)
            with suppress(SnifferError):
                analyzer = Analyzer(open_log(log)[0])
                for _ in analyzer.read():
                    pass
                CaptureRecord(analyzer).as_json()

        atheris.Setup([sys.argv[0], str(corpus), "-timeout=20", "-max_len=6000", *sys.argv[2:]], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
