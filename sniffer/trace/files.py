"""Names the files of a trace, and opens one with the checks that it is sniffer's and whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sniffer.errors import SnifferError
from sniffer.trace import schemas


class DamagedFileError(SnifferError):
    """One file of a trace is missing, damaged or another program's. The rest may still be read."""


class ForeignFileError(DamagedFileError):
    """The file is sound Parquet, but no table of a trace."""


def table_file(folder: Path, table: str, capture: str) -> Path:
    return folder / table / f"{capture}.parquet"


def part_file(folder: Path, capture: str, part: int) -> Path:
    """Returns the path of one part of a running recording. The first has the name of the finished file."""
    return table_file(folder, "frames", f"{capture}_{part:06}" if part else capture)


def later_parts(folder: Path, capture: str) -> list[Path]:
    """Returns the parts of a recording after the first, in their order."""
    return sorted((folder / "frames").glob(f"{capture}_{'[0-9]' * 6}.parquet"))


def files_in(table_folder: Path) -> list[Path]:
    """Returns a table's files. Like pandas, it passes over names that begin with a dot or an underscore."""
    return sorted(table_folder.glob("[!._]*.parquet"))


def capture_names(folder: Path) -> list[str]:
    """Returns the names in `captures`, and those of captures that have frames but no file there."""
    with_frames = (folder / "frames").glob(f"{'[0-9a-f]' * 16}.parquet")
    return sorted({path.stem for path in (*files_in(folder / "captures"), *with_frames)})


def files_of(folder: Path, capture: str) -> list[Path]:
    """Returns the files of one capture in all tables, but for a recording's later parts."""
    return [path for tables in ("*", "signals/*/*") for path in folder.glob(f"{tables}/{capture}.parquet")]


@contextmanager
def opened(path: Path, schema: pa.Schema | None = None) -> Iterator[pq.ParquetFile]:
    """Opens a file that must have the columns of `schema`. Damage met while reading is raised too."""
    try:
        with path.open("rb") as handle:
            file = pq.ParquetFile(handle, page_checksum_verification=True)
            version = (file.schema_arrow.metadata or {}).get(schemas.VERSION_KEY, b"")
            if version.isdigit() and int(version) > schemas.FORMAT_VERSION:
                raise SnifferError(
                    f"{path}: trace format {int(version)} is newer than this sniffer; upgrade it"
                )
            stored = dict(zip(file.schema_arrow.names, file.schema_arrow.types, strict=True))
            if not version.isdigit() or any(stored.get(field.name) != field.type for field in schema or ()):
                raise ForeignFileError(f"{path}: not a table of a sniffer trace")
            yield file
    except (OSError, pa.ArrowException) as error:
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
        raise DamagedFileError(f"{path}: cannot read this part of the trace: {cause}") from error
