"""A configuration: a planner with settings of its own, under a name."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from dairyplan.model.errors import InputError, Problem
from dairyplan.planners.config import own_planners
from dairyplan.planners.registry import known_entries, options_for

_FORM = "Write it as NAME=PLANNER:KEY=VALUE,KEY=VALUE, such as fast=kairos:search=ff."


@dataclass(frozen=True)
class Configuration:
    name: str
    planner: str
    options: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    """The PDDL that it gets for a dairy, where a study sets both side by side."""

    def over(self, shared: Mapping[str, object]) -> dict[str, str]:
        """Its options, over those of `shared` that are for all, for its planner or for its name."""
        scoped = {key: value for key, value in shared.items() if "." in key}
        own = options_for(self.name.lower(), scoped) if self.name != self.planner else {}
        return options_for(self.planner, shared) | own | dict(self.options)


def configurations(texts: Iterable[str]) -> list[Configuration]:
    """Those that the texts list: planners, names from the config file, and `NAME=PLANNER:K=V`."""
    in_file = {
        own.name: Configuration(own.name, own.planner, own.options)
        for own in own_planners(frozenset())
        if own.planner
    }
    found: dict[str, Configuration] = {}
    for item in (item for text in texts for item in _items(text, {*known_entries(), *in_file})):
        new = _configuration(item, in_file)
        if found.setdefault(new.name.lower(), new) != new:
            message = f"two configurations are called {new.name!r}."
            raise InputError(Problem(message, "Give each its own name.", place="--planners"))
    return list(found.values())


def _items(text: str, planners: set[str]) -> list[str]:
    """A comma parts two configurations, unless what follows is one more setting."""
    items: list[str] = []
    for part in filter(None, map(str.strip, text.split(","))):
        _, equals, value = part.partition("=")
        is_setting = equals and ":" not in part and value.strip().lower() not in planners
        if is_setting and items and ":" in items[-1]:
            items[-1] += f":{part}"
        else:
            items.append(part)
    return items


def _configuration(item: str, in_file: Mapping[str, Configuration]) -> Configuration:
    head, colon, rest = item.partition(":")
    name, equals, planner = (part.strip() for part in head.rpartition("="))
    settings = [s.partition("=") for s in re.split(r":(?=\s*[\w.-]+\s*=)", rest) if colon]
    if not planner or (equals and not name) or not all(k and sign for k, sign, _ in settings):
        raise InputError(Problem(f"{item!r} is not a configuration.", _FORM, place="--planners"))
    base = in_file.get(planner.lower(), Configuration(planner.lower(), planner.lower()))
    options = {key.strip(): value.strip() for key, _, value in settings}
    name = name or (item if options else base.name)
    return Configuration(name, base.planner, {**base.options, **options})
