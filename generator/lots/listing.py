"""The order in which a problem lists its lots and parcels. Planners break ties by it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from dairyplan.generator.lots.elements import Cut, Lot
from dairyplan.model.instance import Product


def in_order(cut: Cut, products: Mapping[str, Product]) -> Cut:
    """Of a product's lots, first those whose inputs come soonest, then those with fewest sites.

    The products take turns, those with a longer quarantine later. Parcels go largest first.
    """
    leads: dict[Lot, int] = {}
    for run in cut.lots:  # Each was cut after its inputs.
        made = (parcel.source for parcel in run.inputs if isinstance(parcel.source, Lot))
        days = (leads[cut.run_of[lot]] + 1 + products[lot.product].quarantine for lot in made)
        leads[run] = max(days, default=0)
    rounds: dict[str, float] = defaultdict(float)
    places = {}
    for run in sorted(cut.lots, key=lambda run: (leads[run], len(run.sites))):
        places[run] = rounds[run.product] + products[run.product].quarantine
        rounds[run.product] += 1 / max(1, len(run.sites))
    parcels = sorted(cut.parcels, key=lambda parcel: -parcel.tonnes)
    return replace(cut, lots=sorted(places, key=places.__getitem__), parcels=parcels)
