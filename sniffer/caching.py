"""Remembers the results of a method, as `functools.cached_property` does those of a property."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def cached_method(method: Method) -> Method:
    """Keeps the results in the object. `functools.cache` would keep the object alive for ever."""

    @wraps(method)
    def cached(self: object, *arguments: object, **options: object) -> object:
        results, key = vars(self).setdefault("_results", {}), (method, arguments, *options.items())
        if (result := results.get(key)) is None:
            result = results[key] = method(self, *arguments, **options)
        return result

    return cast(Method, cached)
