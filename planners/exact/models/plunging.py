"""Branch and bound without cutting planes, for the many small programs of a local search.

HiGHS spends a second on cuts before it branches, which is more than such a program is worth.
This plunges from the best open node, and branches by pseudocosts (Bénichou and others, 1971).
"""

from heapq import heappop, heappush
from typing import Any, NamedTuple

import highspy
import numpy as np

from dairyplan.planners.exact.models.program import INFINITY, Answer, Clock, Program

_WHOLE = 1e-6
_PROBING = 1 << 15
"""The presolve rule that takes longer than the search."""
_BACKTRACKS = 8
"""Dead ends after which a plunge is given up."""
_PRICED = 100
"""How much sooner a column with a cost is branched on."""


class _Node(NamedTuple):
    bound: float
    number: int
    lower: Any
    upper: Any
    branch: tuple[int, int, float] | None = None
    """The column, 1 for up or 0 for down, and how far it was moved."""


def plunge(program: Program, cutoff: float, nodes: int, clock: Clock) -> Answer:
    """The best solution below `cutoff` in so many nodes. It is `optimal` if none are left."""
    whole = program.load(clock, program.integers)
    whole.setOptionValue("presolve_rule_off", _PROBING)
    whole.presolve()
    status = whole.getModelPresolveStatus()
    if status == highspy.HighsPresolveStatus.kInfeasible:
        return Answer(optimal=True)
    reduced = whole.getPresolvedLp()
    if status != highspy.HighsPresolveStatus.kReduced:
        return program.solve(clock, nodes=nodes)
    tree = _Tree(reduced, cutoff)
    is_done = tree.search(nodes, clock)
    if tree.best is None:
        return Answer(optimal=is_done, work=tree.count)
    solution = highspy.HighsSolution()
    solution.col_value = tree.best
    whole.postsolve(solution)
    values = whole.getSolution().col_value
    return Answer(values, False, is_done, float(np.dot(values, program.cost)), tree.count)


class _Tree:
    def __init__(self, reduced: Any, cutoff: float) -> None:
        kinds = np.array([int(kind) for kind in reduced.integrality_] or [0] * reduced.num_col_)
        self.columns = np.flatnonzero(kinds == int(highspy.HighsVarType.kInteger)).astype(np.int32)
        reduced.integrality_ = []
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.passModel(reduced)
        lower, upper = (
            np.array(each)[self.columns] for each in (reduced.col_lower_, reduced.col_upper_)
        )
        self.open = [_Node(-INFINITY, 0, lower, upper)]
        self.weights = 1 + _PRICED * (np.array(reduced.col_cost_)[self.columns] > 0)
        self.cutoff, self.count = cutoff, 0
        self.best: list[float] | None = None
        self._losses = np.zeros((2, len(self.columns)))
        self._tries = np.zeros((2, len(self.columns)))

    def search(self, nodes: int, clock: Clock) -> bool:
        """Whether the tree has been searched to the end."""
        path: list[_Node] = []
        failures = 0
        while (path or self.open) and self.count < nodes and clock.left:
            node = path.pop() if path else heappop(self.open)
            if node.bound < self.cutoff:
                path += (children := self._visit(node))
                failures += not children
            if failures >= _BACKTRACKS:
                for node in path:
                    heappush(self.open, node)
                path, failures = [], 0
        return all(each.bound >= self.cutoff for each in (*path, *self.open))

    def _visit(self, node: _Node) -> list[_Node]:
        """Returns its children, the likelier one last."""
        highs, columns, (_, _, lower, upper, branch) = self.highs, self.columns, node
        self.count += 1
        highs.changeColsBounds(len(columns), columns, lower, upper)
        highs.setOptionValue("objective_bound", self.cutoff)
        highs.run()
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        value = min(self.cutoff, highs.getObjectiveValue()) if is_solved else self.cutoff
        if branch is not None and value < INFINITY:
            column, way, distance = branch
            self._losses[way, column] += (value - node.bound) / distance
            self._tries[way, column] += 1
        if value >= self.cutoff:
            return []
        solution = highs.getSolution()
        values = np.array(solution.col_value)[columns]
        parts = values - np.floor(values + _WHOLE)
        if not (broken := parts > _WHOLE).any():
            self.best, self.cutoff = solution.col_value, value - _WHOLE * (1 + abs(value))
            return []
        # A column whose reduced cost alone passes the cutoff stays where it is.
        prices, room = np.array(solution.col_dual)[columns], self.cutoff - value
        lower, upper = np.where(-prices > room, upper, lower), np.where(prices > room, lower, upper)
        usual = (self._losses.sum(1, keepdims=True) + 1) / (self._tries.sum(1, keepdims=True) + 1)
        each = np.where(self._tries > 0, self._losses / np.maximum(self._tries, 1), usual)
        down, up = each[0] * parts, each[1] * (1 - parts)
        column = int(np.argmax(broken * self.weights * (down + _WHOLE) * (up + _WHOLE)))
        part, below, above = float(parts[column]), upper.copy(), lower.copy()
        below[column], above[column] = np.floor(values[column]), np.ceil(values[column])
        children = [
            _Node(value, 2 * self.count, lower, below, (column, 0, part)),
            _Node(value, 2 * self.count + 1, above, upper, (column, 1, 1 - part)),
        ]
        return children[:: -1 if part < 0.5 else 1]
