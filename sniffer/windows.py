"""What Windows tells of its language and its console. On other systems, each answer is no."""

import ctypes
import sys
from typing import Any

_CHINESE, _PRIMARY_LANGUAGE = 0x04, 0x3FF


def _library(name: str) -> Any:
    """Returns one of Windows' own DLLs; None elsewhere."""
    if sys.platform == "win32":
        return ctypes.WinDLL(name)
    return None


def is_chinese() -> bool:
    """Says whether Windows' display language, or the user's format of dates and numbers, is Chinese."""
    kernel = _library("kernel32")
    languages = (kernel.GetUserDefaultUILanguage(), kernel.GetUserDefaultLangID()) if kernel else ()
    return any(language & _PRIMARY_LANGUAGE == _CHINESE for language in languages)


def closes_with_process() -> bool:
    """Says whether the console is this process's alone, as after a double click."""
    kernel = _library("kernel32")
    return bool(kernel and kernel.GetConsoleProcessList((ctypes.c_uint32 * 2)(), 2) == 1)


def is_old_console() -> bool:
    """Says whether the console is a window of its own. Under Windows Terminal, it has another class."""
    if not (kernel := _library("kernel32")):
        return False
    kernel.GetConsoleWindow.restype, name = ctypes.c_void_p, ctypes.create_unicode_buffer(64)
    _library("user32").GetClassNameW(ctypes.c_void_p(kernel.GetConsoleWindow()), name, len(name))
    return name.value == "ConsoleWindowClass"


def drives() -> list[str]:
    kernel = _library("kernel32")
    bits = kernel.GetLogicalDrives() if kernel else 0
    return [f"{chr(ord('A') + place)}:\\" for place in range(26) if bits >> place & 1]
