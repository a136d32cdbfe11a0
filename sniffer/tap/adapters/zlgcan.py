"""ZLG's adapters, through the zlgcan plug-in."""

import importlib
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import MappingProxyType as Fixed
from typing import Any, NamedTuple

import can

from sniffer.capture.source import Clock
from sniffer.errors import error_at
from sniffer.language import Words, say
from sniffer.tap.adapter import Adapter, FoundAdapter, cause_of, runtime_hint
from sniffer.tap.adapters.zlg_linux import USBCAN_TYPES, USBCANFD_TYPES, LinuxDevice
from sniffer.tap.request import Request
from sniffer.tap.shared_device import LIBRARY_LOCK
from sniffer.tap.usb import usb_ids

# The terminator is on unless it is switched off, and the bus has its two already.
_SILENT_CHANNEL = {"chl_mode": 1, "resistance": 0}
# The plug-in does not wait for a frame, so asking without a pause would take a whole core.
_PAUSE_S = 0.002
_DEFAULT_FOLDER = "library"
_BITRATE_FILE = "bitrate.cfg.yaml"
_DOWNLOAD = Words(
    "the folder `library` of github.com/jesses2025smith/rust-can, branch zlg-lib",
    "github.com/jesses2025smith/rust-can 的 zlg-lib 分支中的 `library` 文件夹",
)
_IS_WINDOWS = sys.platform == "win32"


class _Family(NamedTuple):
    """A group of models that one USB id does not tell apart."""

    device_types: tuple[int, ...]
    usb_ids: tuple[str, ...]
    usual_model: str
    description: Words

    def plugged_in(self) -> int:
        return sum(each in self.usb_ids for each in usb_ids())


_FAMILIES = (
    _Family(
        USBCAN_TYPES,
        ("0471:1200",),
        "USBCAN2",
        Words(
            "ZLG USBCAN-II; for a USBCAN-I, device_type=USBCAN1",
            "周立功 USBCAN-II；USBCAN-I 请用 device_type=USBCAN1",
        ),
    ),
    _Family(
        USBCANFD_TYPES,
        ("3068:0009", "04cc:1240"),
        "USBCANFD_200U",
        Words(
            "ZLG USBCANFD-200U; for its kin, device_type=USBCANFD_100U or USBCANFD_MINI",
            "周立功 USBCANFD-200U；同系列请用 device_type=USBCANFD_100U 或 USBCANFD_MINI",
        ),
    ),
)


class Zlgcan(Adapter):
    silent_arguments = Fixed({"configs": None, **_SILENT_CHANNEL})
    default_channel = "0"
    extra = ("zlgcan", "zlgcan")

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        # zlgcan.dll's header gives its stamps in microseconds. The Linux libraries' headers give no unit.
        self.clock = Clock.UTC if _IS_WINDOWS else Clock.HOST
        self._folder = Path(str(request.options.get("libpath", _DEFAULT_FOLDER))).expanduser().absolute()
        self._type, self._model = 0, ""
        self._linux: LinuxDevice | None = None
        self._frames: deque[can.Message] = deque()
        self._plugged_in = 0
        self._has_lost_frames = False
        self._use = ExitStack()

    @classmethod
    def find(cls, interface: str) -> Iterator[FoundAdapter]:
        """Goes by the USB ids, so that an adapter shows before its libraries are installed."""
        has_libraries = Path(_DEFAULT_FOLDER, _BITRATE_FILE).exists()
        note = (
            ""
            if has_libraries
            else say(
                "; add libpath=DIR, the folder of ZLG's libraries",
                "；请加 libpath=DIR，即周立功驱动库所在的文件夹",
            )
        )
        for family in _FAMILIES:
            for index in range(family.plugged_in()):
                options = (f"device_type={family.usual_model}", *[f"device_index={index}"] * bool(index))
                yield FoundAdapter(interface, "0", f"{family.description}{note}", options)

    def receive(self) -> can.Message | None:
        if not self._frames:
            self.overruns += self._has_lost_frames
            with LIBRARY_LOCK:
                self._frames.extend(
                    self._linux.read(int(self.channel)) if self._linux else self._read_plug_in()
                )
        if self._frames:
            return self._frames.popleft()
        time.sleep(_PAUSE_S)
        return None

    def _read_plug_in(self) -> list[can.Message]:
        self._bus.channels = [int(self.channel)]
        self._bus.poll_received_messages(_PAUSE_S)
        frames = [self._bus.rx_queue.popleft() for _ in range(len(self._bus.rx_queue))]
        # On Linux, all but the first frame of a read are garbled.
        self._has_lost_frames = not _IS_WINDOWS and len(frames) > 1
        if self._has_lost_frames:
            del frames[1:]
        for frame in frames:
            frame.timestamp /= 1e6
        # Where the library gave fewer frames than it announced, the plug-in adds blank ones.
        return [frame for frame in frames if frame.timestamp or frame.arbitration_id or frame.dlc]

    def poll(self) -> None:
        """The plug-in takes an unplugged adapter for a quiet bus, so the system is asked."""
        before, self._plugged_in = self._plugged_in, self._count_plugged_in()
        if self._plugged_in < before:
            raise can.CanOperationError(say("it was unplugged", "适配器被拔出"))

    def _count_plugged_in(self) -> int:
        return sum(family.plugged_in() for family in _FAMILIES if self._type in family.device_types)

    def _arguments(self) -> dict[str, Any]:
        if not self.channel.isdecimal():
            raise error_at(self.request.name, "a channel is a number from 0", "通道是从 0 开始的数字")
        if not isinstance(index := self.request.options.get("device_index", 0), int) or index < 0:
            raise error_at(
                self.request.name,
                "device_index is a number, 0 for the first adapter",
                "device_index 是数字，第一个适配器为 0",
            )
        self._type, self._model = self._device_type()
        # The plug-in rejects its own default filter on classic models, and any given one on some FD models.
        config = {"bitrate": self.bitrate, **_SILENT_CHANNEL, "filter": None if "FD" in self._model else 0}
        return super()._arguments() | {
            # A channel is its position in this list, so those before it are opened too, as silently.
            "configs": [config]
            * (
                max(int(each) for each in (self.channel, *self.request.device.channels) if each.isdecimal())
                + 1
            ),
            "device_type": self._type,
            "device_index": index,
            "libpath": str(self._folder),
        }

    def _device_type(self) -> tuple[int, str]:
        """ZLG's number for the model, and its name."""
        given = str(self.request.options.get("device_type")).upper().removeprefix("ZCAN_").replace("-", "_")
        for name, number in vars(importlib.import_module("zlgcan").ZCANDeviceType).items():
            if name.startswith("ZCAN_") and given in (name.removeprefix("ZCAN_").upper(), str(number)):
                return number, name.removeprefix("ZCAN_")
        raise error_at(
            self.request.name,
            "name the model, as in --bus-kwargs device_type=USBCAN2 or "
            "device_type=USBCANFD_200U, or give ZLG's number for it",
            "请指定型号，例如 --bus-kwargs device_type=USBCAN2 或 "
            "device_type=USBCANFD_200U，或给出周立功的型号编号",
        )

    def _construct(self, base: Any, arguments: dict[str, Any]) -> None:
        if not (self._folder / _BITRATE_FILE).is_file():
            raise error_at(
                self.request.name,
                f"there is no {self._folder / _BITRATE_FILE}. It comes with ZLG's "
                f"libraries: get {_DOWNLOAD}, and name it with --bus-kwargs libpath=DIR",
                f"没有 {self._folder / _BITRATE_FILE}。它随周立功的驱动库提供："
                f"请获取 {_DOWNLOAD}，并用 --bus-kwargs libpath=DIR 指定",
            )
        if not _IS_WINDOWS:
            self._linux = LinuxDevice.load(self._folder, self._type, arguments["device_index"])
        self._plugged_in = self._count_plugged_in()
        self._bus = self._use.enter_context(self.request.device.used(self._plug_in_bus(base, arguments)))

    @contextmanager
    def _plug_in_bus(self, base: Any, arguments: dict[str, Any]) -> Iterator[Any]:
        try:
            super()._construct(base, arguments)
        except ValueError as error:
            # The plug-in leaves the device open when a channel fails.
            if self._linux and not any(sign in str(error) for sign in ("OpenDevice", "open library")):
                self._linux.close()
            raise
        bus = self._bus
        try:
            for channel in bus.channels:
                if self._linux and not self._linux.switch_terminator_off(channel):
                    raise error_at(
                        self.request.name, "its terminator cannot be switched off", "无法关闭其终端电阻"
                    )
            yield bus
        finally:
            self._bus = bus
            super().close()

    def close(self) -> None:
        # Another channel may still be using the bus. One that failed halfway is nobody's.
        if self._is_on_bus:
            self._bus = None
        self._use.close()
        super().close()

    def _why_not_open(self, error: Exception) -> str:
        cause = cause_of(error).split("error: ", 1)[-1].rstrip(".")
        file = self._folder / _BITRATE_FILE
        if "open library" in cause:
            return say(
                f"ZLG's libraries do not load: {cause.removeprefix('Could not open library: ')}. "
                f"{self._folder} must be all of {_DOWNLOAD}{runtime_hint()}",
                f"周立功的驱动库无法加载：{cause.removeprefix('Could not open library: ')}。{self._folder} "
                f"必须是完整的 {_DOWNLOAD}{runtime_hint()}",
            )
        if "bitrate" in cause and f"`{self.bitrate}`" in cause:
            return say(
                f"{file} has no {self.bitrate} bit/s for the {self._model}. {self._line_to_add()}",
                f"{file} 中没有 {self._model} 的 {self.bitrate} bit/s。{self._line_to_add()}",
            )
        if f"not configured in {_BITRATE_FILE}" in cause:
            return say(
                f"{file} has no {self._model}. Copy the line of a like model, and number it {self._type}",
                f"{file} 中没有 {self._model}。请复制相近型号的一行，并把编号改为 {self._type}",
            )
        if "YAML" in cause:
            return say(
                f"{file} is damaged. Take it anew from {_DOWNLOAD}",
                f"{file} 已损坏。请从 {_DOWNLOAD} 重新获取",
            )
        if "OpenDevice" in cause:
            return say(
                f"ZLG's library finds no free {self._model}. Plug it in, install its USB driver (on Linux, "
                "allow access to it), and close ZCANPRO",
                f"周立功的驱动库找不到空闲的 {self._model}。请插好适配器，安装 USB 驱动（Linux "
                "上还要授予访问权限），并关闭 ZCANPRO",
            )
        if "out of length" in cause:
            return say(
                f"the {self._model} has no channel {self.channel}; the first is 0",
                f"{self._model} 没有通道 {self.channel}；第一个通道是 0",
            )
        if "not supported error" in cause:
            return say(
                f"the zlgcan plug-in does not support the {self._model} on this system",
                f"zlgcan 插件在此系统上不支持 {self._model}",
            )
        return say(f"cannot open it: {cause}", f"无法打开：{cause}")

    def _line_to_add(self) -> str:
        # The file's own line for 500 kbit/s, five quanta of a 60 MHz clock, with another prescaler.
        prescaler, rest = divmod(60_000_000 // 5, self.bitrate or 1)
        if self._type in USBCANFD_TYPES and not rest:
            line = f"{self.bitrate}: {{ tseg1: 2, tseg2: 0, sjw: 0, smp: 80, brp: {prescaler - 1} }}"
            return say(
                f"Add this line under USBCANFD's `bitrate:`: {line}",
                f"请在 USBCANFD 的 `bitrate:` 下加入这一行：{line}",
            )
        return say(
            "Add a line for it under `bitrate:`, with the values from the bit rate calculator of ZCANPRO",
            "请在 `bitrate:` 下为它加一行，数值取自 ZCANPRO 的波特率计算器",
        )
