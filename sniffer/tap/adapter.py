"""An open adapter that can only receive. It is the one place where a python-can bus is made."""

import importlib
import inspect
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, ClassVar, NamedTuple, NoReturn

import can
from can.interfaces import BACKENDS

from sniffer.capture.source import Clock
from sniffer.errors import SnifferError, error_at, system_cause
from sniffer.language import Text, Words, say
from sniffer.tap.health import ListenOnly
from sniffer.tap.request import DEFAULT_BITRATE, Request

WAIT_S = 0.05
_ALIKE = 0.85
# A filter would make a false timeout of every message that it holds back.
_NEVER_GIVEN = ("interface", "channel", "bitrate", "can_filters", "listen_only")


class _Mute:
    def send(self, *_: object, **__: object) -> NoReturn:
        raise can.CanOperationError("sniffer never transmits")

    send_periodic = send


class AcknowledgedError(SnifferError):
    """An adapter was refused only after it had joined the bus, so it must not be opened again and again."""


def cause_of(error: BaseException) -> str:
    """Returns a driver's own error text, which python-can wraps in its own or appends a traceback to."""
    chain = [error, *filter(None, [error.__cause__])]
    texts = [system_cause(link).split("Traceback")[0].strip() for link in chain]
    said = [text for n, text in enumerate(texts) if text and not any(text in other for other in texts[:n])]
    return " ".join(re.sub(r"\[Errno \d+\] |: '[^']*'$", "", ": ".join(said)).split()) or type(error).__name__


def runtime_hint() -> str:
    """The usual reason why a DLL that exists does not load."""
    hint = say(
        ". Install Microsoft's Visual C++ Redistributable (x64)", "。请安装微软的 Visual C++ 运行库（x64）"
    )
    return hint if sys.platform == "win32" else ""


class FoundAdapter(NamedTuple):
    """An adapter that is plugged in, and how to name it to `sniffer live`."""

    interface: str
    channel: str
    description: str
    options: tuple[str, ...] = ()
    """Each as KEY=VALUE, for --bus-kwargs."""

    @property
    def arguments(self) -> list[str]:
        return [
            "-i",
            self.interface,
            "-c",
            self.channel,
            *(["--bus-kwargs", *self.options] if self.options else []),
        ]


class Adapter:
    """A CAN adapter that can only receive. Each subclass knows one kind of adapter.

    This base class knows no silent mode, and so is refused.
    """

    silent_arguments: ClassVar[Mapping[str, Any] | None] = None
    """The bus arguments that select silent mode. The user cannot override them."""
    default_arguments: ClassVar[Mapping[str, Any]] = {}
    default_channel: ClassVar[str] = ""
    bitrates: ClassVar[Collection[int]] = ()
    """The bit rates that it takes, if it has a fixed list."""
    extra: ClassVar[tuple[str, str] | None] = None
    """The module that it needs, and the extra that installs it."""
    driver: ClassVar[Text | None] = None
    """The vendor's software that it needs."""
    way_out: ClassVar[Text] = ""
    notice: Words | None = None
    """What the user is told about this adapter when the tap starts."""
    clock = Clock.UTC

    def __init__(self, request: Request) -> None:
        self.request = request
        self.channel = request.channel or self.default_channel
        self.bitrate: int | None = request.bitrate or DEFAULT_BITRATE
        self.listen_only = ListenOnly.REQUESTED
        self.overruns = 0
        """How often the adapter has said that it lost frames."""
        self.has_ended = False
        """Only a simulation ever has."""
        self._bus: Any = None
        self._is_on_bus = False

    @classmethod
    def find(cls, interface: str) -> Iterable[FoundAdapter]:
        """The adapters of this kind that are plugged in. None is put on a bus."""
        for config in can.detect_available_configs(interface):
            details: Mapping[str, Any] = config
            channel = str(details.get("channel_index", details["channel"])).removeprefix("ch:")
            name = details.get("device_name") or getattr(details.get("vector_channel_config"), "name", "")
            yield FoundAdapter(interface, channel, name)

    def open(self) -> None:
        """Opens the adapter. If that fails, it raises `SnifferError` and leaves nothing open."""
        try:
            self._check()
            self._require_extra()
            self._refuse_slips(base := self._bus_class())
            self._construct(base, self._arguments())
            self._is_on_bus = True
            self._opened()
        except Exception as error:  # Drivers raise anything.
            self.close()
            if isinstance(error, SnifferError):
                raise
            raise SnifferError(f"{self.request.name}: {self._why_not_open(error)}") from error

    def receive(self) -> can.Message | None:
        """Returns the next frame, or None after a short wait.

        Any exception means that the adapter is gone.
        """
        message: can.Message | None = self._bus.recv(WAIT_S)
        return message

    def poll(self) -> None:
        """Asks the adapter for what it reports only on request. It is called about once a second."""

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            with suppress(Exception):
                bus.shutdown()

    def not_silent(self, reason: str, fix: str = "") -> None:
        if not self.request.allow_ack:
            raise (AcknowledgedError if self._is_on_bus else SnifferError)(
                say(
                    f"{self.request.name}: {reason}, so it would acknowledge frames on the bus that it "
                    "watches."
                    f" {fix}{' ' * bool(fix)}To listen all the same, add --allow-ack",
                    f"{self.request.name}：{reason}，因此它会在所监听的总线上发出应答。{fix}若仍要监听，请加 "
                    "--allow-ack",
                )
            )
        self.listen_only = ListenOnly.NONE

    def _check(self) -> None:
        """Refuses what it can before anything is opened."""
        for key in self.request.options.keys() & {*_NEVER_GIVEN, *(self.silent_arguments or ())}:
            raise SnifferError(
                say(
                    f"--bus-kwargs cannot set {key}: sniffer decides it for a passive tap",
                    f"--bus-kwargs 不能设置 {key}：为保证只听，它由 sniffer 决定",
                )
            )
        if self.silent_arguments is None:
            self.not_silent(
                say("python-can has no silent mode for this adapter", "python-can 对此适配器没有只听模式"),
                str(self.way_out),
            )
        if self.bitrates and self.bitrate not in self.bitrates:
            rates = ", ".join(map(str, sorted(self.bitrates)))
            raise error_at(
                self.request.name, f"the bit rate must be one of {rates}", f"波特率必须是 {rates} 之一"
            )
        if "," in self.channel:
            raise error_at(
                self.request.name,
                "give each channel its own -c, as in -c 0 -c 1",
                "每个通道各用一个 -c，例如 -c 0 -c 1",
            )
        if not self.channel:
            raise error_at(
                self.request.name,
                "name its channel with -c; `sniffer live` lists them",
                "请用 -c 指定通道；`sniffer live` 可列出通道",
            )

    def _refuse_slips(self, base: Any) -> None:
        """Refuses unknown bus arguments, which python-can ignores.

        Some drivers take more than they declare.
        """
        known = [name for kind in base.__mro__ for name in inspect.signature(kind.__init__).parameters]
        for key in self.request.options.keys() - set(known):
            for meant in get_close_matches(key.lower(), known, 1, _ALIKE):
                raise error_at(
                    "--bus-kwargs",
                    f"{self.request.interface} takes no {key}; did you mean {meant}?",
                    f"{self.request.interface} 没有参数 {key}；是指 {meant} 吗？",
                )

    def _require_extra(self) -> None:
        if not self.extra:
            return
        module, extra = self.extra
        try:
            importlib.import_module(module)
        except (ImportError, OSError) as error:
            if isinstance(error, ModuleNotFoundError):
                raise error_at(
                    self.request.name,
                    f"the Python package {error.name} is missing. "
                    f'Install it: pip install "gbt27930-sniffer[{extra}]"',
                    f'缺少 Python 包 {error.name}。请安装：pip install "gbt27930-sniffer[{extra}]"',
                ) from None
            raise error_at(
                self.request.name,
                f"the Python package {module} is installed, but a library that it "
                f"needs does not load: {cause_of(error).rstrip('.')}{runtime_hint()}",
                f"已安装 Python 包 {module}，但它依赖的库无法加载："
                f"{cause_of(error).rstrip('.')}{runtime_hint()}",
            ) from None

    def _bus_class(self) -> Any:
        module, name = BACKENDS[self.request.interface]
        return getattr(importlib.import_module(module), name)

    def _arguments(self) -> dict[str, Any]:
        return {
            "channel": int(self.channel) if self.channel.isdecimal() else self.channel,
            "bitrate": self.bitrate,
            **self.default_arguments,
            **self.request.options,
            **(self.silent_arguments or {}),
        }

    def _construct(self, base: Any, arguments: dict[str, Any]) -> None:
        # Not `can.Bus`, which adds arguments from can.ini and the environment.
        mute: Any = type(base.__name__, (_Mute, base), {})
        # In two steps, so that a constructor which fails halfway can be shut down.
        self._bus = mute.__new__(mute)
        self._bus.__init__(**arguments)

    def _opened(self) -> None:
        """Checks or sets whatever needs the open bus."""

    def _has_driver(self) -> bool:
        return True

    def _why_not_open(self, error: Exception) -> str:
        if not self._has_driver():
            return say(f"its driver is missing. Install {self.driver}", f"缺少驱动。请安装 {self.driver}")
        needs = say(f". It needs {self.driver}", f"。它需要 {self.driver}") if self.driver else ""
        return say(
            f"cannot open it: {cause_of(error).rstrip('.')}{needs}",
            f"无法打开：{cause_of(error).rstrip('.')}{needs}",
        )
