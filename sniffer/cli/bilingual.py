"""Gives click's commands and options their help in both languages, and click's own texts in Chinese."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, TypeVar

import click
import click.formatting

from sniffer import windows
from sniffer.language import LANGUAGES, Text, Words, is_chinese, say, speaking

Function = TypeVar("Function", bound=Callable[..., Any])

# By click's English. It has no translations of its own.
CLICKS_TEXTS = {
    "Usage:": "用法：", "Usage: ": "用法：", "Options": "选项", "Commands": "命令",
    "default: {default}": "默认：{default}", "required": "必填", "Error: {message}": "错误：{message}",
    "Try '{command} {option}' for help.": "用 '{command} {option}' 查看帮助。",
    "Missing command.": "缺少命令。", "Missing argument": "缺少参数", "Missing option": "缺少选项",
    "No such option {name!r}.": "没有选项 {name!r}。", "No such option: {name}": "没有选项 {name}",
    "No such command {name!r}.": "没有命令 {name!r}。",
    "Did you mean {possibility}?": "是指 {possibility} 吗？",
    "(Did you mean one of: {possibilities}?)": "（是指 {possibilities} 之一吗？）",
    "(Possible options: {possibilities})": "（是指 {possibilities} 之一吗？）",
    "Invalid value for {param_hint}: {message}": "{param_hint} 的值无效：{message}",
    "{value!r} is not {choice}.": "{value!r} 不是 {choice}。",
    "{value!r} is not one of {choices}.": "{value!r} 不是 {choices} 之一。",
    "{value} is not in the range {range}.": "{value} 不在 {range} 的范围内。",
    "{value!r} is not a valid {number_type}.": "{value!r} 不是有效的数字。",
    "Got unexpected extra argument ({args})": "多余的参数（{args}）",
    "Got unexpected extra arguments ({args})": "多余的参数（{args}）",
    "Option {name!r} requires an argument.": "选项 {name!r} 需要一个值。",
    "Option {name!r} does not take a value.": "选项 {name!r} 不带值。",
}  # fmt: skip


class _Spoken:
    """An attribute that may hold `Words`, and reads as the text of the moment."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __set__(self, owner: object, text: Text | None) -> None:
        vars(owner)[self._name] = text

    def __get__(self, owner: object, _: type | None = None) -> Any:
        return (text := vars(owner).get(self._name)) and str(text)


class _Option(click.Option):
    help = _Spoken()

    def __init__(self, *arguments: Any, help: Words | None = None, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.help = help


class Command(click.Command):
    """A command whose English help is its docstring, and whose Chinese help is `chinese`."""

    help, short_help, epilog = _Spoken(), _Spoken(), _Spoken()

    def __init__(self, *arguments: Any, help: str, chinese: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.help = Words(help, chinese)

    def get_help_option(self, context: click.Context) -> click.Option | None:
        # click keeps it in the language of its first use.
        if found := super().get_help_option(context):
            found.help = say("Show this message and exit.", "显示本帮助并退出。")
        return found

    def get_short_help_str(self, limit: int = 45) -> str:
        # click looks for the end of a sentence at a space.
        return (
            str(self.short_help or self.help.split("。")[0] + "。")
            if is_chinese()
            else super().get_short_help_str(limit)
        )


class Group(Command, click.Group):
    """The same for a group of commands."""


def option(*names: str, **settings: Any) -> Callable[[Function], Function]:
    return click.option(*names, cls=_Option, **settings)


def command(chinese: str, **settings: Any) -> Callable[[Callable[..., int]], Command]:
    return click.command(cls=Command, chinese=chinese, **settings)


def system_language() -> str:
    """Returns the language that the user's locale or Windows is set to."""
    name = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), None)
    return "zh" if (name.lower().startswith("zh") if name else windows.is_chinese()) else "en"


def language_of(arguments: list[str]) -> str:
    """Finds --lang before click does, whose own errors and help come sooner."""
    words = [word for argument in arguments for word in argument.split("=", 1)]
    given = [after for word, after in pairwise(words) if word == "--lang" and after in LANGUAGES]
    return given[-1] if given else system_language()


def _wrap_by_cells(
    text: str, width: int = 78, initial_indent: str = "", subsequent_indent: str = "", **_: Any
) -> str:
    """click counts characters, of which a Chinese one is two cells wide."""
    from rich.text import Text as RichText

    from sniffer.wording.wrapping import wrapped

    paragraphs = []
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        first, *as_written = paragraph.split("\n")
        flowing = wrapped(RichText(paragraph.replace("\n", "")), width - len(subsequent_indent))
        lines = as_written if first == "\b" else [line.plain for line in flowing]
        paragraphs.append(initial_indent + f"\n{subsequent_indent}".join(lines))
    return "\n\n".join(paragraphs)


@contextmanager
def click_speaking(language: str) -> Iterator[None]:
    """Speaks a language, in click's texts too.

    click offers no hook, so its modules' `gettext` is replaced.
    """
    hooks: dict[str, Callable[..., object]] = {
        "_": lambda text: CLICKS_TEXTS.get(text, text),
        "ngettext": lambda one, many, count: CLICKS_TEXTS.get(text := one if count == 1 else many, text),
        "wrap_text": _wrap_by_cells,
    }
    modules = [vars(module) for name, module in list(sys.modules.items()) if name.startswith("click.")]
    before = [
        (names, key, names[key]) for names in modules for key in hooks if key in names and language == "zh"
    ]
    try:
        for names, key, _ in before:
            names[key] = hooks[key]
        with speaking(language):
            yield
    finally:
        for names, key, original in before:
            names[key] = original
