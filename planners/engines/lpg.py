"""LPG-td, as the executable inside up-lpg. The package itself needs an outdated setuptools."""

import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import ClassVar

from dairyplan.planners.engines.features import (
    AS_WRITTEN,
    REWRITTEN,
    Abilities,
    Feature,
    Rewrite,
    Try,
    name_missing_features,
)
from dairyplan.planners.engines.protocol import (
    Attempt,
    EngineAnswer,
    Plans,
    answer_from,
    write_files,
)
from dairyplan.planners.process.child import run, scratch
from dairyplan.validate.pddl.syntax import TOKEN, parse
from dairyplan.validate.pddl.task import typed

_LACKS = (
    Feature.WHEN,
    Feature.INEQUALITY,
    Feature.CONTINUOUS,
    Feature.TIMED_FLUENT,
    Feature.CONSTRAINTS,
    Feature.PREFERENCES,
    Feature.PROCESSES,
)
_MOST_PLANS, _LONGEST_NAME = 1000, 14


def find_lpg() -> Path | None:
    spec = find_spec("up_lpg") if sys.platform == "linux" else None
    executable = Path(spec.origin).with_name("lpg") if spec and spec.origin else None
    return executable if executable and executable.is_file() else None


class Lpg:
    """Its setting `flags` is passed on to the executable."""

    abilities = Abilities(
        _LACKS, (AS_WRITTEN, Try((*REWRITTEN.rewrites, Rewrite.INEQUALITY))), ("flags",)
    )
    lots_settings: ClassVar = {"flags": "-noise 0.03 -static_noise"}
    """Its noise would rise with each restart that gains nothing, until it can polish no plan."""
    lots_pooled = 5
    """An action may have 15 parameters."""

    def attempt(self, attempt: Attempt) -> EngineAnswer:
        names = _short_names(attempt)
        plans = Plans(attempt, partial(_renamed, {short: name for name, short in names.items()}))
        texts = (_renamed(names, text) for text in (attempt.domain, attempt.problem))
        given = replace(attempt, domain=next(texts), problem=next(texts))
        with scratch() as folder:
            domain, problem = write_files(given, folder)
            # LPG copies its command line into a short buffer, so every path must be short.
            (folder / "lpg").symlink_to(str(find_lpg()))
            command = ["./lpg", "-o", domain, "-f", problem, "-out", "plan"]
            command += ["-n", str(_MOST_PLANS if attempt.anytime else 1)]
            # Left to itself it ends after a few dozen restarts, which may take half a second.
            command += ["-restarts", str(_MOST_PLANS)] if attempt.anytime else []
            command += ["-cputime", str(int(attempt.seconds) + 60)]
            command += ["-seed", str(attempt.seed % 2**30 + 1)]
            command += attempt.settings.get("flags", "").split()
            watch = plans.from_files(folder, "plan_{}.SOL", ending="\n\n")
            finished = run(command, folder, attempt.limits, watch=watch)
        return name_missing_features(answer_from(finished, plans), attempt, _LACKS)


def _short_names(attempt: Attempt) -> dict[str, str]:
    """For the long names of objects: LPG crashes on a step of more than 256 characters."""
    sections = (form for form in parse(attempt.problem) if form[:1] == (":objects",))
    objects = (name for form in sections for name in typed(form[1:]) if len(name) > _LONGEST_NAME)
    taken = set(TOKEN.findall(f"{attempt.domain} {attempt.problem}".lower()))
    return dict(zip(objects, (n for k in count() if (n := f"o{k:04}") not in taken), strict=False))


def _renamed(names: Mapping[str, str], text: str) -> str:
    return re.sub(r"[^\s();]+", lambda word: names.get(word[0].lower(), word[0]), text)
