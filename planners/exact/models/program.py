"""A linear or mixed-integer program, built row by row and solved by HiGHS."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

import highspy
import numpy as np

Number = int | float | Decimal
Term = tuple[int, Number]
INFINITY = math.inf
_DOWN = Context(prec=40, rounding=ROUND_FLOOR)


def quotient(top: int | Decimal, bottom: Decimal) -> Decimal:
    """Rounded down, far beyond any digit that counts."""
    return _DOWN.divide(top, bottom)


def times(terms: Iterable[Term], factor: float) -> list[Term]:
    return [(column, float(each) * factor) for column, each in terms]


@dataclass(frozen=True)
class Clock:
    """When to stop. `cancelled` says whether to stop early, even in the middle of a solve."""

    deadline: float
    cancelled: Callable[[], bool] | None = None

    @classmethod
    def after(cls, seconds: float) -> "Clock":
        return cls(time.monotonic() + seconds)

    @property
    def left(self) -> float:
        if self.cancelled is not None and self.cancelled():
            return 0.0
        return max(0.0, self.deadline - time.monotonic())

    def within(self, seconds: float) -> "Clock":
        return Clock(min(self.deadline, time.monotonic() + seconds), self.cancelled)

    def longer(self, factor: float) -> "Clock":
        return Clock.after(self.left * factor)

    def share(self, fraction: float) -> "Clock":
        return self.within(self.left * fraction)


@dataclass(frozen=True)
class Answer:
    """With neither `values` nor `impossible`, the solver stopped before it knew."""

    values: Sequence[float] | None = None
    impossible: bool = False
    optimal: bool = False
    objective: float = INFINITY
    work: int = 0
    """Simplex iterations: a measure of effort that, unlike time, repeats."""
    bound: float = -INFINITY
    """No solution has a lower objective."""
    duals: Sequence[float] = ()
    """The rows' prices, from `estimate`."""


@dataclass
class Program:
    """Minimises. The numbers are kept as given, so that an answer can be checked exactly."""

    precise: bool = False
    """Whether the data have digits that the solver's usual tolerances would blur."""
    lower: list[Number] = field(default_factory=list)
    upper: list[Number] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    rows: list[tuple[list[Term], Number, Number]] = field(default_factory=list)
    _highs: Any = None
    _matrix: tuple[int, list[Any]] = (-1, [])
    """How many rows there were, and those as arrays."""

    def column(
        self, upper: Number = INFINITY, cost: float = 0.0, lower: Number = 0, integer: bool = False
    ) -> int:
        index = len(self.cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.cost.append(cost)
        if integer:
            self.integers.append(index)
        self._highs = None
        return index

    def row(self, terms: list[Term], lower: Number = -INFINITY, upper: Number = INFINITY) -> None:
        """Add a constraint. No column may appear twice in it."""
        self.rows.append((terms, lower, upper))
        self._highs = None

    def summed(
        self, terms: Iterable[Term], lower: Number = -INFINITY, upper: Number = INFINITY
    ) -> None:
        """As `row`, where a column may appear twice."""
        sums: dict[int, float] = {}
        for column, factor in terms:
            sums[column] = sums.get(column, 0) + float(factor)
        if row := [term for term in sums.items() if term[1]]:
            self.row(list(row), lower, upper)

    def bound(self, column: int, lower: Number, upper: Number) -> None:
        is_new = self.lower[column] != lower or self.upper[column] != upper
        self.lower[column], self.upper[column] = lower, upper
        if is_new and self._highs is not None:
            self._highs.changeColBounds(column, float(lower), float(upper))

    def minimise(self, terms: Iterable[Term]) -> None:
        """Replace the objective."""
        count = len(self.cost)
        self.cost = [0.0] * count
        for column, cost in terms:
            self.cost[column] += float(cost)
        if self._highs is not None:
            self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(self.cost))

    def relax(self, clock: Clock) -> Answer:
        """Solve without integrality, from the last basis if only bounds or costs have changed."""
        if not self.cost:
            return self._without_columns()
        if not clock.left:
            return Answer()
        if self._highs is None:
            self._highs = self.load(clock, integers=())
        return self._run(self._highs, clock)

    def estimate(self, clock: Clock, basic: bool = False) -> Answer:
        """The optimum without integrality, to about six digits. Quick on a large model.

        A `basic` solution takes longer, and has few columns that are not 0.
        """
        if not self.cost or not clock.left:
            return self.relax(clock)
        highs = self.load(clock, integers=())
        highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("run_crossover", "on" if basic else "off")
        answer = self._run(highs, clock)
        return replace(answer, duals=highs.getSolution().row_dual) if answer.optimal else answer

    def solve(
        self,
        clock: Clock,
        *,
        gap: float = 0.0,
        slack: float = 1e-6,
        first: bool = False,
        heuristics: bool = True,
        nodes: int | None = None,
        start: Mapping[int, float] | None = None,
        seed: int = 0,
        proved: Callable[[float], None] | None = None,
    ) -> Answer:
        """Solve to a relative `gap` or an absolute `slack`, or only until the `first` solution.

        Without the solver's `heuristics` a proof comes sooner, and a solution often later.
        `proved` is told of the bound as it rises.
        """
        if not self.integers or not clock.left:
            return self.relax(clock)
        highs = self.load(clock, self.integers)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_abs_gap", slack)
        highs.setOptionValue("random_seed", seed % 2**31)
        # It costs more than the whole solve of a small model, and seldom finds a plan.
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        for name in ("rins", "rens", "root_reduced_cost"):
            highs.setOptionValue(f"mip_heuristic_run_{name}", heuristics)
        if first:
            highs.setOptionValue("mip_max_improving_sols", 1)
        if nodes is not None:
            highs.setOptionValue("mip_max_nodes", nodes)
        if proved is not None:
            # HiGHS would complete a start itself, and report that smaller program's bound.
            start = start and self._completed(start, clock)
            highs.cbMipInterrupt.subscribe(lambda event: proved(event.data_out.mip_dual_bound))
        if start:
            columns = np.array(list(start), dtype=np.int32)
            highs.setSolution(len(start), columns, np.array(list(start.values()), dtype=float))
        return self._run(highs, clock, whole=True)

    def _completed(self, start: Mapping[int, float], clock: Clock) -> dict[int, float]:
        """Every column's value in a solution with those of `start`; nothing if none is found."""
        highs, values = self.load(clock, self.integers), np.array(list(start.values()), dtype=float)
        highs.changeColsBounds(len(start), np.array(list(start), dtype=np.int32), values, values)
        highs.setOptionValue("mip_max_nodes", 100)
        return dict(enumerate(self._run(highs, clock.share(0.3), whole=True).values or ()))

    def basis(self) -> tuple[set[int], set[int]]:
        """The basic columns and the basic rows of the last `relax`."""
        if self._highs is None or not self.rows:
            return set(), set(range(len(self.rows)))
        basis, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
        return (
            {index for index, status in enumerate(basis.col_status) if status == basic},
            {index for index, status in enumerate(basis.row_status) if status == basic},
        )

    def _without_columns(self) -> Answer:
        if all(lower <= 0 <= upper for _, lower, upper in self.rows):
            return Answer([], optimal=True, objective=0.0, bound=0.0)
        return Answer(impossible=True, bound=INFINITY)

    def _arrays(self) -> list[Any]:
        if self._matrix[0] != len(self.rows):
            terms = [term for row in self.rows for term in row[0]]
            arrays = [
                np.array([row[1] for row in self.rows], dtype=float),
                np.array([row[2] for row in self.rows], dtype=float),
                np.cumsum([0] + [len(row[0]) for row in self.rows], dtype=np.int32),
                np.array([column for column, _ in terms], dtype=np.int32),
                np.array([value for _, value in terms], dtype=float),
            ]
            self._matrix = len(self.rows), arrays
        return self._matrix[1]

    def load(self, clock: Clock, integers: Sequence[int]) -> Any:
        """A solver that holds the program."""
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        if self.precise:
            highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
            highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        if integers:
            # With a solution to start from, HiGHS can take twice its own time limit.
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(not clock.left))
        arrays = self._arrays()
        kinds = np.zeros(len(self.cost), dtype=np.int32)
        kinds[list(integers)] = 1
        status = highs.passModel(
            len(self.cost),
            len(self.rows),
            len(arrays[-1]),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.array(self.cost, dtype=float),
            np.array(self.lower, dtype=float),
            np.array(self.upper, dtype=float),
            *arrays,
            kinds,
        )
        if status == highspy.HighsStatus.kError:
            raise RuntimeError(
                "HiGHS refused a model: some number in it is too large or too small."
            )
        return highs

    @staticmethod
    def _run(highs: Any, clock: Clock, whole: bool = False) -> Answer:
        if not clock.left:
            return Answer()
        # The limit is on the object's total running time, not on this run's.
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.left)
        if highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses a thread count other than the one that this thread first gave it.
            highs.setOptionValue("threads", 0)
            if (
                highs.run() == highspy.HighsStatus.kError
                and not highs.getInfo().simplex_iteration_count > 0
            ):
                raise RuntimeError(
                    f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}"
                )
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Answer(impossible=True, bound=INFINITY)
        optimal = status == highspy.HighsModelStatus.kOptimal
        feasible = int(highspy.SolutionStatus.kSolutionStatusFeasible)
        info = highs.getInfo()
        objective, work = info.objective_function_value, info.simplex_iteration_count
        bound = info.mip_dual_bound if whole else objective if optimal else -INFINITY
        if not optimal and info.primal_solution_status != feasible:
            return Answer(work=work, bound=bound)
        return Answer(highs.getSolution().col_value, False, optimal, objective, work, bound)
