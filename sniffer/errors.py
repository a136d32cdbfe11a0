"""The one exception that users see, and the words for what the system refused."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from sniffer.language import Words, say

READING, WRITING = Words("cannot read it", "无法读取"), Words("cannot write it", "无法写入")
WRITING_TRACE = Words("cannot write the trace", "无法写入 trace")
_CHINESE_CAUSES = {
    errno.ENOENT: "没有此文件或文件夹",
    errno.EACCES: "没有权限，或文件正被其他程序占用",
    errno.EPERM: "不允许此操作",
    errno.ENOSPC: "磁盘已满",
    errno.EROFS: "磁盘是只读的",
    errno.EISDIR: "这是文件夹",
    errno.ENOTDIR: "路径中有一项不是文件夹",
    errno.EEXIST: "已存在同名文件",
    errno.ENAMETOOLONG: "名称过长",
    errno.EINVAL: "名称或参数无效",
    errno.EFBIG: "文件过大",
    errno.EIO: "读写出错",
    errno.EBUSY: "设备正忙",
    errno.ENODEV: "没有此设备",
    errno.ECONNREFUSED: "连接被拒绝",
}


class SnifferError(Exception):
    """The job cannot be done. The message is one line that names the file and the cause."""


def error_at(place: object, english: str, chinese: str) -> SnifferError:
    """Makes the error that names a file, an option or a device, and then the cause."""
    return SnifferError(say(f"{place}: {english}", f"{place}：{chinese}"))


def system_cause(error: BaseException) -> str:
    """Returns what an error says, without its number and its path. The usual ones have a Chinese text."""
    english = str(getattr(error, "strerror", None) or error)
    # A text of sniffer's own is in the user's language already.
    return say(
        english, _CHINESE_CAUSES.get(getattr(error, "errno", 0), english) if english.isascii() else english
    )


@contextmanager
def naming_os_errors(path: object, failure: Words) -> Iterator[None]:
    """Turns a failure of the file system into a `SnifferError` about `path`."""
    try:
        yield
    except OSError as error:
        cause = system_cause(error)
        raise error_at(path, f"{failure}: {cause}", f"{failure}：{cause}") from error
