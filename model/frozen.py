"""A read-only dict that, unlike `MappingProxyType`, can be hashed and sent to another process."""

from collections.abc import Mapping
from typing import Any, NoReturn, TypeVar

_K = TypeVar("_K")
_V = TypeVar("_V")


class FrozenDict(dict[_K, _V]):
    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this mapping is read-only; use dataclasses.replace to make a changed copy")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def freeze_fields(record: object, *names: str) -> None:
    """Replace the named mappings and lists of a frozen dataclass by read-only copies."""
    for name in names:
        value = getattr(record, name)
        frozen = FrozenDict(value) if isinstance(value, Mapping) else tuple(value)
        object.__setattr__(record, name, frozen)
