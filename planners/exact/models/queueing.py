"""Rows that stop a model of age from leaving old stock behind where a plan has no such choice."""

from dairyplan.model.network.elements import Store
from dairyplan.planners.exact.models.ledger import Book, Entry, Grade, Ledger, collected


def keep_the_queue(ledger: Ledger) -> None:
    """Call it on a closed ledger. Every plan meets these rows, so a bound stays true."""
    for store, grades in ledger.grades.items():
        if any(not grade.weight for grade in grades) and any(grade.weight for grade in grades):
            if not store.perishable:
                _first_in_first_out(ledger, store)
            elif not store.leaving:
                _earliest_use_by_first(ledger, store)


def _first_in_first_out(ledger: Ledger, store: Store) -> None:
    """Once stock has come that stays for good, nothing that comes later is delivered."""
    spare: list[tuple[int, Entry]] = []
    useful: list[tuple[int, Entry]] = []
    for grade in ledger.grades[store]:
        for day, entries in ledger.books[Book("stock", store, grade)].items():
            (useful if grade.weight else spare).extend((day, entry) for entry in entries)
    leaving = [entry for _, entry in spare if entry[1] < 0]
    for day in sorted({day for day, (_, factor) in spare if factor > 0}):
        came = [entry for since, entry in spare if since <= day and entry[1] > 0]
        later = [entry for since, entry in useful if since > day and entry[1] > 0]
        _not_both(ledger, came + leaving, later)


def _earliest_use_by_first(ledger: Ledger, store: Store) -> None:
    """An order passes over no lot that would do for it."""
    for use_by, at in {(min(lot.use_by, ledger.far), lot.at) for lot in store.supplies}:
        book = ledger.books.get(
            Book("stock", store, Grade(use_by, store.counts(use_by, at), 0)), {}
        )
        later = [
            entry
            for (there, day, least), taken in ledger.drawn.items()
            if there is store and day >= at and least <= use_by
            for grade, entries in taken
            if grade.use_by > use_by
            for entry in entries
        ]
        _not_both(ledger, [entry for entry in book.get(at, ()) if entry[1] > 0], later)


def _not_both(ledger: Ledger, spare: list[Entry], useful: list[Entry]) -> None:
    if not spare or not useful:
        return
    family, program = ledger.family, ledger.program
    needs = sum(float(need.tonnes) for need in (*family.orders, *family.demands))
    most = (needs + sum(float(lot.tonnes) for lot in family.supplies)) * _growth(ledger)
    stays = program.column(1, integer=True)
    terms, fixed = collected(spare)
    program.row([*terms, (stays, -round(most) - 1)], upper=-fixed)
    terms, fixed = collected(useful)
    program.row([*terms, (stays, round(most) + 1)], upper=round(most) + 1 - fixed)


def _growth(ledger: Ledger) -> float:
    """At least the tonnes of one product that a tonne of another can take or bring."""
    runs = {task.target.product: task for task in ledger.family.tasks if task.kind == "run"}
    growth = 1.0
    for task in runs.values():
        ratios = [float(i.ratio) for i in task.inputs] + [float(o.ratio) for o in task.outputs]
        growth *= max(ratios) / min(ratios)
    return min(growth, 1000.0)
