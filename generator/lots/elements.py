"""Lots and parcels. They compare by identity."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from dairyplan.model.network.elements import FOREVER
from dairyplan.model.quantity import ZERO


@dataclass(eq=False)
class Lot:
    """What one run makes of one product."""

    product: str
    tonnes: Decimal = ZERO
    sites: list[str] = field(default_factory=list)
    """Where it can be made. None for a by-product, which comes with another lot's run."""
    inputs: list["Parcel"] = field(default_factory=list)
    byproducts: list["Lot"] = field(default_factory=list)
    opens: int = 0
    """Made before this, it would be too old for its order."""
    keeps: Decimal | None = None
    """Days from the start of its run within which its parcels must arrive or be used."""
    stays: str | None = None
    """The site that must make it, as a need there is to be met on the spot."""
    due: int = FOREVER


@dataclass(eq=False)
class Parcel:
    """Tonnes that stay together: a load for a need, or the input of a run."""

    product: str
    tonnes: Decimal
    source: Lot | str
    """Its lot, or the site at which it is opening stock or arrives."""
    use_by: int = FOREVER
    """Of opening stock or an arrival."""
    opens: int = 0
    closes: int = FOREVER
    """By when its last trip must end, or its run start."""
    goal: str | None = None
    vehicles: list[str] = field(default_factory=list)
    wasteful: list[str] = field(default_factory=list)
    """Those of its vehicles that are larger or dearer than they need be."""
    ways: list[tuple[str, str]] = field(default_factory=list)


@dataclass
class Cut:
    lots: list[Lot] = field(default_factory=list)
    """One for each run."""
    parcels: list[Parcel] = field(default_factory=list)
    uncut: list[tuple[str, str, Decimal]] = field(default_factory=list)
    """Site, product and tonnes of the needs for which no source was found."""
    cargoes: list[tuple[str, list[Parcel]]] = field(default_factory=list)
    """Where each load starts, and its parcels. With none, each parcel travels alone."""

    @cached_property
    def run_of(self) -> dict[Lot, Lot]:
        """Every lot of the finished cut, and the one whose run makes it."""
        return {lot: run for run in self.lots for lot in (run, *run.byproducts)}

    def loads(self) -> Iterator[tuple[str, str, list[Parcel]]]:
        """Each trip that is on offer: its origin, its destination and its parcels."""
        for site, parcels in self.cargoes:
            yield from ((site, to, parcels) for origin, to in parcels[0].ways if origin == site)
        for parcel in () if self.cargoes else self.parcels:
            yield from ((origin, to, [parcel]) for origin, to in parcel.ways)

    def starts(self, parcel: Parcel) -> list[str]:
        source = parcel.source
        return self.run_of[source].sites if isinstance(source, Lot) else [source]
