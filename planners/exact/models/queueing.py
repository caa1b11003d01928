"""Rows that stop a model of age from leaving old stock behind where a plan has no such choice."""

from dairyplan.model.network.elements import Store
from dairyplan.planners.exact.models.inventory import AgeClass, Book, Entry, Inventory, collected


def keep_the_queue(inventory: Inventory, cautious: bool) -> None:
    """Call it on a closed inventory. Every plan meets these rows, unless they are `cautious`."""
    for store, classes in inventory.classes.items():
        if store.customer:
            continue
        if any(not age.weight for age in classes) and any(age.weight for age in classes):
            if not store.perishable or (cautious and not store.leaving):
                _first_in_first_out(inventory, store, cautious and not store.leaving)
            elif not store.leaving:
                _earliest_use_by_first(inventory, store)
        in_time = all(lot.at <= inventory.met_from for lot in store.supplies)
        if store.demand and store.orders and in_time and not store.leaving:
            (_orders_take_the_oldest if store.perishable else _orders_come_first)(inventory, store)


def _orders_come_first(inventory: Inventory, store: Store) -> None:
    """Nothing stays for the demand before all that the orders will take has come."""
    program, kept = inventory.program, inventory.kept[store]
    book = inventory.books.get(Book("stock", store, AgeClass(inventory.far)), {})
    ordered = sum(order.tonnes for order in store.orders)
    for day in sorted({day for (_, day), _ in kept})[:-1]:
        stays = [entry for (_, since), entries in kept if since <= day for entry in entries]
        came = [e for since, entries in book.items() if since <= day for e in entries if e[1] > 0]
        begun = program.column(1, integer=True)
        terms, fixed = collected(stays)
        program.row([*terms, (begun, -store.demand.tonnes if store.demand else 0)], upper=-fixed)
        terms, fixed = collected([*came, *((column, -factor) for column, factor in stays)])
        program.row([*terms, (begun, -ordered)], lower=-fixed)


def _orders_take_the_oldest(inventory: Inventory, store: Store) -> None:
    """An order passes over no lot for the demand's sake."""
    for (there, day, least), taken in inventory.drawn.items():
        for use_by in {age.use_by for age, _ in taken} if there is store else ():
            stays = [
                entry
                for (age, since), entries in inventory.kept[store]
                if since <= day and least <= age.use_by <= use_by
                for entry in entries
            ]
            later = [e for age, entries in taken if age.use_by > use_by for e in entries]
            inventory.not_both(stays, later)


def _first_in_first_out(inventory: Inventory, store: Store, ties: bool) -> None:
    """After stock that stays for good, or with `ties` on its day too, nothing useful comes."""
    spare: list[tuple[int, Entry]] = []
    useful: list[tuple[int, Entry]] = []
    for age in inventory.classes[store]:
        for day, entries in inventory.books[Book("stock", store, age)].items():
            (useful if age.weight else spare).extend((day, entry) for entry in entries)
    leaving = [entry for _, entry in spare if entry[1] < 0]
    for day in sorted({day for day, (_, factor) in spare if factor > 0}):
        came = [entry for since, entry in spare if since <= day and entry[1] > 0]
        later = [entry for since, entry in useful if since + ties > day and entry[1] > 0]
        inventory.not_both(came + leaving, later)


def _earliest_use_by_first(inventory: Inventory, store: Store) -> None:
    """An order passes over no lot that would do for it."""
    for use_by, at in {(min(lot.use_by, inventory.far), lot.at) for lot in store.supplies}:
        book = inventory.books.get(
            Book("stock", store, AgeClass(use_by, store.counts(use_by, at), 0)), {}
        )
        later = [
            entry
            for (there, day, least), taken in inventory.drawn.items()
            if there is store and day >= at and least <= use_by
            for age, entries in taken
            if age.use_by > use_by
            for entry in entries
        ]
        inventory.not_both([entry for entry in book.get(at, ()) if entry[1] > 0], later)
