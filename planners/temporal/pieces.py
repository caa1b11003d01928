"""Cuts small problems out of an instance: bring one load of one product to one site.

A piece has no dates. When its steps happen is settled when they are fitted into the calendar.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from dairyplan.generator.network import Link, Network, Node, all_links
from dairyplan.generator.units import Units
from dairyplan.model.instance import Instance, Site, VehicleType
from dairyplan.planners.temporal.calendar import Resource

_KILOGRAMS = Units(3)

Withheld = frozenset[Resource]
"""Lines and fleets, and routes as `Resource("route", origin, destination)`."""


@dataclass(frozen=True)
class Piece:
    """With `tonnes`, every step is sized for just that much; without, steps are full."""

    goal: Node
    withheld: Withheld = frozenset()
    tonnes: Decimal | None = None
    stock: tuple[tuple[Node, Decimal], ...] = ()
    from_stock_only: bool = False


class Cutter:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._all = list(all_links(instance))
        self.network = Network(self._all, [link.source for link in self._all if link.source])
        self._towards: dict[Node, list[Link]] = {}

    def links(self, piece: Piece) -> list[Link]:
        """The lines and lanes on some way to the piece's goal; none if there is no way."""
        if piece.goal not in self._towards:
            upstream = self.network.upstream(piece.goal)
            into = (link for node in upstream for link in self.network.into[node])
            self._towards[piece.goal] = [link for link in into if link.source != piece.goal]
        allowed = [link for link in self._towards[piece.goal] if self._capacities(piece, link)]
        network = Network(allowed, dict(piece.stock))
        upstream = network.upstream(piece.goal)
        return [link for link in network.links if link.target in upstream]

    def sized(self, piece: Piece, wanted: Decimal, spare: Mapping[Node, Decimal]) -> Piece | None:
        """The piece for as much of `wanted` as one step at each stage can carry and store."""
        links = self.links(piece)
        if not links:
            return None
        factors = Network(links, dict(piece.stock)).upstream(piece.goal)
        most = [
            max(self._capacities(piece, link).values()) / factors[link.target] for link in links
        ]
        for (site, product), factor in factors.items():
            limit = self._instance.sites[site].storage.get(product)
            if limit is not None and (site, product) != piece.goal:
                there = spare.get((site, product), Decimal(0))
                most.append(max(there, limit - there) / factor)
        if all(link.source is not None for link in links):
            most.append(max(q / factors[node] for node, q in piece.stock if node in factors))
        tonnes = min(most)
        tonnes = wanted if wanted <= tonnes else _KILOGRAMS.tonnes(_KILOGRAMS.down(tonnes))
        return replace(piece, tonnes=tonnes) if tonnes > 0 else None

    def instance_for(self, piece: Piece) -> Instance:
        """One vehicle of each type stands for all of that type at its site."""
        links, instance = self.links(piece), self._instance
        nodes = dict.fromkeys(node for link in links for node in (link.source, link.target) if node)
        produces: dict[str, dict[str, Decimal]] = {site: {} for site, _ in nodes}
        fleets: dict[str, dict[str, int]] = {site: {} for site, _ in nodes}
        loads: dict[str, dict[str, Decimal]] = {}
        pairs, last_steps = {}, []
        for link in links:
            for (kind, site, name), tonnes in self._capacities(piece, link).items():
                product = link.target[1]
                if kind == "line":
                    produces[site][name] = tonnes
                else:
                    fleets[site][name] = 1
                    capacity = loads.setdefault(name, {})
                    tonnes = capacity[product] = min(tonnes, capacity.get(product, tonnes))
                    pairs[site, link.target[0]] = None
                if link.target == piece.goal:
                    last_steps.append((name, product, tonnes))
        least = min(min(t, loads.get(name, {}).get(p, t)) for name, p, t in last_steps)
        sites = {
            key: Site(
                key,
                instance.sites[key].label,
                produces[key],
                {p: q for (s, p), q in piece.stock if s == key and (s, p) in nodes},
                fleets[key],
                {piece.goal[1]: piece.tonnes or least} if key == piece.goal[0] else {},
            )
            for key in produces
        }
        products = {product: instance.products[product] for _, product in nodes}
        return Instance(
            f"{instance.name}: an instalment of {piece.goal[1]} for {piece.goal[0]}",
            {
                key: replace(p, made_from=p.made_from if p.made_from in products else None)
                for key, p in products.items()
            },
            {k: VehicleType(k, instance.vehicle_types[k].label, c) for k, c in loads.items()},
            sites,
            tuple(replace(instance.route_between[pair], return_days=0) for pair in pairs),
        )

    def _capacities(self, piece: Piece, link: Link) -> dict[Resource, Decimal]:
        """What the piece may use along `link`, and the most that each moves in one step."""
        instance, (site, product) = self._instance, link.target
        if link.source is None and piece.from_stock_only:
            return {}
        if link.source is None or not link.is_lane:
            found = {Resource("line", site, product): instance.sites[site].produces[product]}
        elif Resource("route", link.source[0], site) in piece.withheld:
            return {}
        else:
            base = instance.sites[link.source[0]]
            found = {
                Resource("fleet", base.id, kind): tonnes
                for kind, count in base.fleet.items()
                if count and (tonnes := instance.vehicle_types[kind].capacity.get(product))
            }
        most = self._storage_limits(piece, link)
        sizes = {r: min([q, *most]) for r, q in found.items() if r not in piece.withheld}
        return {resource: tonnes for resource, tonnes in sizes.items() if tonnes > 0}

    def _storage_limits(self, piece: Piece, link: Link) -> list[Decimal]:
        """With steps of half a store, what one instalment leaves never blocks the next."""
        if piece.stock or piece.tonnes is not None:
            return []
        limits = []
        for node, ratio in ((link.target, Decimal(1)), (link.source, link.ratio)):
            limit = node and self._instance.sites[node[0]].storage.get(node[1])
            if isinstance(limit, Decimal) and limit > 0:
                limits.append(_KILOGRAMS.tonnes(_KILOGRAMS.down(limit / ratio / 2)))
        return limits
