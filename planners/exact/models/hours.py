"""The rows of a line with hours: each day's runs, setups and changeovers fit into its hours."""

from collections import defaultdict
from collections.abc import Mapping

from dairyplan.model.network.lines import Diary, Setups
from dairyplan.planners.exact.models.changeovers import Changeovers
from dairyplan.planners.exact.models.program import Program, Term, quotient


class LineHours:
    def __init__(self, program: Program, line: Setups) -> None:
        self.program, self.line = program, line
        self.runs: dict[int, dict[str, int]] = defaultdict(dict)
        """By day and product, the column that says whether it runs."""
        self.used: dict[int, list[Term]] = defaultdict(list)
        """Each day's hours."""
        self.changeovers: Changeovers | None = None

    def add(self, day: int, product: str, tonnes: int, runs: int | None) -> None:
        making = self.line.makes[product]
        self.used[day].append((tonnes, quotient(1, making.rate)))
        if runs is not None:
            self.runs[day][product] = runs
            self.used[day] += [(runs, making.setup_hours)] * bool(making.setup_hours)

    def finish(self, is_priced: bool) -> None:
        """With the order of the runs left to the solver, where it matters."""
        line = self.line
        if self.runs and (line.takes_hours or (is_priced and line.has_costs)):
            self.changeovers = Changeovers(self.program, line, self.runs)
            for day, terms in self.changeovers.hours.items():
                self.used[day] += terms
        for day, terms in self.used.items():
            self.program.row(terms, upper=line.hours(day))

    def finish_as(self, orders: Mapping[int, list[str]]) -> None:
        """With each day's runs in a given order. Only where a changeover is done stays open."""
        diary, program = Diary(self.line), self.program
        for day, order in orders.items():
            diary.set(day, order)
        left = {day: self.line.hours(day) - diary.changing(day) for day in diary.days}
        for day in diary.days:
            if (hours := diary.opening(day)) and diary.idle_day(day) is None:
                left[day] -= hours
                if (previous := diary.previous(day)) is not None:
                    self.used[day].append((early := program.column(1, integer=True), -hours))
                    self.used[previous].append((early, hours))
        for day, hours in left.items():
            program.row(self.used[day], upper=hours)
