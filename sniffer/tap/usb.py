"""Lists the USB devices that are plugged in, from the system's own records. No device is opened."""

import ctypes
import re
import sys
from contextlib import suppress
from pathlib import Path

SYSFS = Path("/sys/bus/usb/devices")
# CM_GETIDLIST_FILTER_ENUMERATOR | CM_GETIDLIST_FILTER_PRESENT
_PRESENT_ON_ONE_BUS = 0x101
# The interfaces of a composite device are listed too, with &MI_00 and so on after these.
_WINDOWS_ID = re.compile(r"USB\\VID_([0-9A-F]{4})&PID_([0-9A-F]{4})\\", re.IGNORECASE)


def usb_ids() -> list[str]:
    """Each device's vendor and product id, as in "04d8:0053". Empty where the system does not tell."""
    if sys.platform == "win32":
        return windows_usb_ids(ctypes.WinDLL("cfgmgr32"))
    found = []
    for vendor in sorted(SYSFS.glob("*/idVendor")):
        with suppress(OSError):
            found.append(f"{vendor.read_text().strip()}:{vendor.with_name('idProduct').read_text().strip()}")
    return found


def windows_usb_ids(manager: ctypes.CDLL) -> list[str]:
    """The same, from Windows' configuration manager, whose calls return 0 for success."""
    size = ctypes.c_ulong()
    if manager.CM_Get_Device_ID_List_SizeW(ctypes.byref(size), "USB", _PRESENT_ON_ONE_BUS):
        return []
    names = ctypes.create_unicode_buffer(size.value)
    if manager.CM_Get_Device_ID_ListW("USB", names, size, _PRESENT_ON_ONE_BUS):
        return []
    text = ctypes.wstring_at(names, size.value)
    return [f"{vendor}:{product}".lower() for vendor, product in _WINDOWS_ID.findall(text)]
