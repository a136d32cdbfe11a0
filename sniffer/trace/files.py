"""Names the files of a trace, and opens one with the checks that it is sniffer's and whole."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sniffer.errors import SnifferError, error_at, system_cause
from sniffer.language import say
from sniffer.trace import schemas


class DamagedFileError(SnifferError):
    """One file of a trace is missing, damaged or another program's. The rest may still be read."""


class ForeignFileError(DamagedFileError):
    """The file is sound Parquet, but no table of a trace."""


def table_file(folder: Path, table: str, capture: str) -> Path:
    return folder / table / f"{capture}.parquet"


def part_name(capture: str, part: int) -> str:
    """Returns the stem of one of a recording's several files in a table. Part 0 has the plain name."""
    return f"{capture}_{part:06}" if part else capture


def part_number(path: Path) -> int:
    return int(path.stem.partition("_")[2] or 0)


def _own(paths: Iterable[Path], capture: str) -> list[Path]:
    name = re.compile(rf"{re.escape(capture)}(_[0-9]{{6,}})?")
    return sorted((path for path in paths if name.fullmatch(path.stem)), key=part_number)


def parts_of(folder: Path, table: str, capture: str) -> list[Path]:
    """Returns the files of one capture in one table, in their order. Only a recording has several."""
    return _own((folder / table).glob(f"{capture}*.parquet"), capture)


def files_in(table_folder: Path) -> list[Path]:
    """Returns a table's files. Like pandas, it passes over names that begin with a dot or an underscore."""
    return sorted(table_folder.glob("[!._]*.parquet"))


def capture_names(folder: Path) -> list[str]:
    """Returns the names in `captures`, and those of captures that have frames but no file there."""
    with_frames = (folder / "frames").glob(f"{'[0-9a-f]' * 16}*.parquet")
    stems = (path.stem for path in with_frames if _own([path], path.stem[:16]))
    return sorted({*(path.stem for path in files_in(folder / "captures")), *(stem[:16] for stem in stems)})


def files_of(folder: Path, capture: str) -> list[Path]:
    """Returns the files of one capture in all tables."""
    patterns = (f"{tables}/{capture}*.parquet" for tables in ("*", "signals/*/*"))
    return _own((path for pattern in patterns for path in folder.glob(pattern)), capture)


@contextmanager
def opened(path: Path, schema: pa.Schema | None = None) -> Iterator[pq.ParquetFile]:
    """Opens a file that must have the columns of `schema`. Damage met while reading is raised too."""
    try:
        with path.open("rb") as handle:
            file = pq.ParquetFile(handle, page_checksum_verification=True)
            version = (file.schema_arrow.metadata or {}).get(schemas.VERSION_KEY, b"")
            if version.isdigit() and int(version) > schemas.FORMAT_VERSION:
                raise error_at(
                    path,
                    f"trace format {int(version)} is newer than this sniffer; upgrade it",
                    f"trace 格式 {int(version)} 比此 sniffer 更新；请升级",
                )
            stored = dict(zip(file.schema_arrow.names, file.schema_arrow.types, strict=True))
            if not version.isdigit() or any(stored.get(field.name) != field.type for field in schema or ()):
                raise ForeignFileError(
                    say(f"{path}: not a table of a sniffer trace", f"{path}：不是 sniffer trace 的数据表")
                )
            yield file
    except (OSError, pa.ArrowException) as error:
        cause = system_cause(error).splitlines()[0]
        raise DamagedFileError(
            say(
                f"{path}: cannot read this part of the trace: {cause}",
                f"{path}：无法读取 trace 的这一部分：{cause}",
            )
        ) from error


def read_table(path: Path, schema: pa.Schema | None = None, columns: list[str] | None = None) -> pa.Table:
    with opened(path, schema) as file:
        return file.read(columns, use_threads=False)
