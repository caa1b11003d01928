"""The time, memory and cores that a run may use."""

import os

from dairyplan.model.errors import InputError, Problem

DEFAULT_TIME_LIMIT = 60.0

_LONGEST_TIME_LIMIT = 30 * 24 * 3600
_LARGEST_DEFAULT_MEMORY = 8192


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_memory_limit() -> int:
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2**20
    return min(installed // 2, _LARGEST_DEFAULT_MEMORY)


def check_limits(time_limit: float, memory_limit: int | None, jobs: int | None = None) -> None:
    problems = []
    if not 0 < time_limit <= _LONGEST_TIME_LIMIT:
        fix = f"Give seconds, above 0 and at most {_LONGEST_TIME_LIMIT}."
        problems.append(Problem(f"the time limit is {time_limit:g}.", fix))
    if memory_limit is not None and memory_limit < 1:
        problems.append(Problem(f"the memory limit is {memory_limit}.", "Give megabytes, above 0."))
    if jobs is not None and jobs < 1:
        problems.append(Problem(f"the number of jobs is {jobs}.", "Give 1 or more."))
    if problems:
        raise InputError(*problems)
