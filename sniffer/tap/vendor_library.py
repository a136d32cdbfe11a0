"""Finds and loads a library that came with an adapter's own software."""

import ctypes
import os
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.tap.adapter import cause_of, runtime_hint

_PROCESS_BITS = 8 * struct.calcsize("P")
_ELF_BITS = {b"\x7fELF\x01": 32, b"\x7fELF\x02": 64}
_PE_BITS = {b"\x0b\x01": 32, b"\x0b\x02": 64}
_PE_POINTER_AT, _PE_KIND_AT = 0x3C, 24
_HEADER_BYTES = 4096


def library_bits(path: Path) -> int | None:
    """Whether a DLL or a shared object is built for 32 or 64 bits. None for any other file."""
    with suppress(OSError, struct.error), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if not header.startswith(b"MZ"):
            return _ELF_BITS.get(header[:5])
        kind_at = struct.unpack_from("<I", header, _PE_POINTER_AT)[0] + _PE_KIND_AT
        return _PE_BITS.get(header[kind_at : kind_at + 2])
    return None


@dataclass(frozen=True)
class VendorLibrary:
    """What a vendor's library is called, and where its installer leaves it."""

    windows_names: tuple[str, ...]
    linux_names: tuple[str, ...]
    program_folders: tuple[str, ...] = ()
    """Under Windows' Program Files."""
    needs: tuple[str, ...] = ()
    """Shared objects beside it that must be loaded first. Windows finds such DLLs by itself."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.windows_names if sys.platform == "win32" else self.linux_names

    def load(self, given: object = None) -> ctypes.CDLL:
        """`given` is the user's `library=`: the file, or its folder. Raises `SnifferError`."""
        path = self.locate(given)
        try:
            for name in self.needs:
                if path.with_name(name).exists():
                    ctypes.CDLL(str(path.with_name(name)), ctypes.RTLD_GLOBAL)
            if sys.platform == "win32":
                return ctypes.WinDLL(str(path))
            return ctypes.CDLL(str(path))
        except OSError as error:
            cause = cause_of(error).removeprefix(f"{path}: ").rstrip(".")
            raise SnifferError(
                say(
                    f"{path} is there, but does not load: {cause}. Keep it in one folder with the other "
                    f"libraries that came with it{runtime_hint()}",
                    f"{path} 存在，但无法加载：{cause}。请把它与随附的其他库放在同一文件夹{runtime_hint()}",
                )
            ) from None

    def locate(self, given: object = None) -> Path:
        """The first copy that this process can load. Raises `SnifferError`."""
        if given is None:
            paths = [folder / name for folder in self._usual_folders() for name in self.names]
        elif (place := Path(str(given)).expanduser()).is_dir():
            paths = [place / name for name in self.names]
        else:
            paths = [place]
        # Unlike `Path.is_file`, this does not raise for a folder that the user may not read.
        found = {path.absolute(): library_bits(path) for path in paths if os.path.isfile(path)}  # noqa: PTH113
        for path, bits in found.items():
            if bits in (_PROCESS_BITS, None):
                return path
        fix = say("and name it with --bus-kwargs library=PATH", "并用 --bus-kwargs library=PATH 指定")
        for path, bits in found.items():
            raise SnifferError(
                say(
                    f"{path} is a {bits}-bit library, which a {_PROCESS_BITS}-bit program cannot load. "
                    f"Take the {_PROCESS_BITS}-bit one from the vendor's development kit, {fix}",
                    f"{path} 是 {bits} 位的库，{_PROCESS_BITS} 位的程序无法加载。请从厂商的开发包中取 "
                    f"{_PROCESS_BITS} 位的库，{fix}",
                )
            )
        missing = (
            say(f"{self.names[0]} was not found", f"没有找到 {self.names[0]}")
            if given is None
            else say(f"there is no {paths[0]}", f"没有 {paths[0]}")
        )
        raise SnifferError(
            say(
                f"{missing}. Take the library from the adapter's own software, {fix}",
                f"{missing}。请从适配器自带的软件中取得该库，{fix}",
            )
        )

    def _usual_folders(self) -> Iterator[Path]:
        yield from (Path.cwd(), Path(sys.executable).parent)
        if sys.platform == "win32":
            yield from map(Path, os.get_exec_path())
            for root in filter(None, map(os.environ.get, ("ProgramFiles", "ProgramFiles(x86)"))):
                yield from (Path(root, folder) for folder in self.program_folders)
        else:
            yield from map(Path, filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(":")))
            yield from map(Path, ("/usr/local/lib", "/usr/lib", "/usr/lib64", "/lib"))
            yield from Path("/usr/lib").glob("*-linux-*")


def bind(library: ctypes.CDLL, name: str, *argument_types: type) -> "ctypes._NamedFuncPointer":
    """One call of a library, returning a 32-bit status. Raises `SnifferError` if the library lacks it."""
    try:
        call = library[name]
    except AttributeError:
        raise SnifferError(
            say(
                f"{library._name} is not the right library: it has no {name}",
                f"{library._name} 不是所需的库：其中没有 {name}",
            )
        ) from None
    call.argtypes, call.restype = argument_types, ctypes.c_int32
    return call
