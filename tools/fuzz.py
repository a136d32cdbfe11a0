"""Coverage-guided fuzzing of the readers: `python -m tools.fuzz blf|asc|table|other [libFuzzer's options]`.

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

from tests.capture.dialects import BINARY, DIALECTS, rows_of
from tests.charges import Charge

SHARED = Path(__file__).parents[2] / "shared" / "formats"
SAMPLES = Path(__file__).parents[1] / "samples"


def seeds(kind: str) -> list[bytes]:
    rows = rows_of(Charge(seconds=0.2))[4:24]
    if kind == "table":
        return [dialect.write(rows) for dialect in DIALECTS.values()]
    if kind == "other":
        return [write(rows) for name, (write, _) in BINARY.items() if name != "xls_with_dates"]
    return [path.read_bytes() for path in [SAMPLES / f"no_cts.{kind}", *SHARED.rglob(f"*.{kind}")]]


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
