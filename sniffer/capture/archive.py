"""Lets a ZIP archive stand for a folder: `logs.zip/june/a.asc` is the path of one of its members.

Members are read as streams. Nothing is unpacked to disk.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from sniffer.errors import READING, SnifferError, error_at, naming_os_errors
from sniffer.language import say

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# A log packs to a thirtieth at best; deflate itself stops at a thousandth.
MOST_INFLATION, ALWAYS_INFLATED = 200, 256 << 20
MOST_MEMBERS, MOST_MEMBER_BYTES = 10_000, 16 << 30
_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_ENCRYPTED, _UTF8_NAME = 1, 1 << 11
# Office files are ZIP archives too.
_DOCUMENT_PART = re.compile(r"\[Content_Types\]\.xml|xl/workbook\.\w+|mimetype")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError, OSError)


class Member(NamedTuple):
    """A member is one file in an archive."""

    archive: Path
    info: zipfile.ZipInfo


def _name(info: zipfile.ZipInfo) -> str:
    """Returns a member's name as a relative path that stays inside the archive."""
    name = info.orig_filename
    if not info.flag_bits & _UTF8_NAME:
        # Windows writes its code page, and macOS writes UTF-8 without saying so.
        for encoding in ("utf-8", "gb18030"):
            with suppress(UnicodeError):
                name = info.orig_filename.encode("cp437").decode(encoding)
                break
    parts = re.split(r"[/\\]", re.sub(r"[\x00-\x1f:]", "_", name))
    return "/".join(part for part in parts if part not in ("", ".", "..")) if parts[-1] else ""


def _inflates_too_far(size: int, packed: int) -> bool:
    return size > max(ALWAYS_INFLATED, MOST_INFLATION * packed)


def _refusal(info: zipfile.ZipInfo) -> str | None:
    if info.flag_bits & _ENCRYPTED:
        return say("it is encrypted; unpack the archive with its password", "它已加密；请用密码解压")
    # With the other methods, zipfile cannot bound how much one read inflates.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return say(
            "it is packed by another method than deflate; unpack the archive",
            "它的压缩方式不是 deflate；请先解压",
        )
    if info.file_size > MOST_MEMBER_BYTES:
        return say(
            f"it unpacks to more than the limit of {MOST_MEMBER_BYTES >> 30} GiB",
            f"解压后超过 {MOST_MEMBER_BYTES >> 30} GiB 的上限",
        )
    if _inflates_too_far(info.file_size, info.compress_size):
        return say(
            f"it inflates to more than the limit of {MOST_INFLATION} times its size",
            f"解压后超过原大小 {MOST_INFLATION} 倍的上限",
        )
    return None


@lru_cache(4)
def _listing(path: Path, size: int, _changed_ns: int) -> Mapping[str, zipfile.ZipInfo] | None:
    with path.open("rb") as file:
        if not file.read(4).startswith(_SIGNATURES):
            return None
        try:
            infos = zipfile.ZipFile(file).infolist()
        except _DAMAGE:
            if path.suffix.lower() != ".zip":
                return None
            raise error_at(
                path, "this ZIP archive is damaged or cut short", "此 ZIP 压缩包已损坏或不完整"
            ) from None
    if any(_DOCUMENT_PART.fullmatch(info.filename) for info in infos):
        return None
    named = [(name, info) for info in infos if (name := _name(info))]
    if len(named) > MOST_MEMBERS:
        raise error_at(
            path,
            f"holds more than the limit of {MOST_MEMBERS:,} files; unpack it",
            f"所含文件超过 {MOST_MEMBERS:,} 个的上限；请先解压",
        )
    if _inflates_too_far(sum(info.file_size for _, info in named if not _refusal(info)), size):
        raise error_at(
            path,
            f"it inflates to more than the limit of {MOST_INFLATION} times its size",
            f"解压后超过原大小 {MOST_INFLATION} 倍的上限",
        )
    listing: dict[str, zipfile.ZipInfo] = {}
    for place, (name, info) in enumerate(named, 1):
        listing[f"{name} ({place})" if name in listing else name] = info
    return listing


def members(path: Path) -> Mapping[str, zipfile.ZipInfo] | None:
    """Returns the files of an archive by their names, or None if the path is no archive."""
    with naming_os_errors(path, READING):
        if not path.is_file():
            return None
        status = path.stat()
        return _listing(path, status.st_size, status.st_mtime_ns)


def around(path: Path) -> Path | None:
    """Returns the file in which a path seems to lie, as a member does in its archive."""
    with suppress(OSError):
        return None if path.exists() else next(filter(Path.is_file, path.parents), None)
    return None


def member_at(path: Path) -> Member | None:
    """Returns the member that a path names, if it names one."""
    archive = around(path)
    info = archive and (members(archive) or {}).get(path.relative_to(archive).as_posix())
    return Member(archive, info) if archive and info else None


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = (
            say("its checksum is wrong", "校验和错误")
            if "CRC" in str(error)
            else say("it cannot be unpacked", "无法解压")
        )
        raise error_at(
            path, f"this file is damaged in its archive: {cause}", f"压缩包中的此文件已损坏：{cause}"
        ) from error


class _MemberStream(io.RawIOBase):
    """Reads a member, and words its damage. A gzip reader on top would take that for its own."""

    def __init__(self, stream: IO[bytes], path: Path) -> None:
        self._stream, self._path, self._position = stream, path, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        with _naming_damage(self._path):
            piece = self._stream.read(len(view))
        view[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)


def sizes(path: Path) -> tuple[int, int]:
    """Returns how many bytes a file or a member holds, and how many it takes on disk."""
    if member := member_at(path):
        return member.info.file_size, member.info.compress_size
    return (size := path.stat().st_size), size


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedReader]:
    """Opens a file, or a member of an archive."""
    member = member_at(path)
    if member and (refusal := _refusal(member.info)):
        raise SnifferError(f"{path}: {refusal}")
    with (member.archive if member else path).open("rb") as file:
        if not member:
            yield file
            return
        with _naming_damage(path):
            stream = zipfile.ZipFile(file).open(member.info)  # noqa: SIM115
        with stream:
            yield io.BufferedReader(_MemberStream(stream, path))
