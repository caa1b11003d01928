"""A plain MILP of the rules, with a column for every lot, step and day, and seeded tiny instances.

It reads the instance's document, and shares no code with the planners or the validator.
"""

from collections import defaultdict
from random import Random

import highspy

KEEPS = 999
RULES = ("shelf_life", "shared_lines", "recipes", "mixed")


def tiny_document(seed, rules):
    """Two plants and a shop. Milk is made from nothing; `b` and `c` may be made from it."""
    random = Random(f"{seed} {rules}")
    one, chance = random.choice, lambda share: random.random() < share
    products = {"a": {}, "b": {}, "c": {}}
    for name, sources in (("b", ["a"]), ("c", ["a", "b"])):
        if "recipes" in rules and chance(0.8):
            inputs = random.sample(sources, random.randint(1, len(sources)))
            products[name]["inputs"] = {source: one((0.5, 1, 2)) for source in inputs}
        elif chance(0.4):
            products[name] |= {"made_from": "a", "ratio": one((1, 2))}
    if "recipes" in rules and chance(0.6):
        products["d"] = {}
        products[one("abc")]["byproducts"] = {"d": one((0.25, 0.5, 1))}
    for product in products.values():
        product |= {"quarantine": one((0, 0, 1, 2)), "holding_cost": one((0, 1, 3))}
        if "shelf_life" in rules and chance(0.8):
            product["shelf_life"] = product["quarantine"] + one((2, 3, 4, 6))
    kinds = {
        name: {
            "capacity": {p: one(sizes) for p in products if chance(0.95)},
            "cost_per_trip": one((0, 10, 40)),
            "cost_per_km": one((0, 1, 2)),
            "co2_per_km": one((1, 3)),
            "mixed": "mixed" in rules and chance(0.8),
        }
        for name, sizes in (("van", (4, 5)), ("truck", (8, 10)))
    }
    sites = {"f": {}, "g": {}, "shop": {}}
    for name in "fg":
        made = [p for p in "abc" if chance(0.9 if name == "f" else 0.5)]
        sites[name] = {
            "produces": {p: one((4, 6, 10)) for p in made},
            "run_cost": {p: one((0, 20)) for p in made},
            "unit_cost": {p: one((0, 2, 5)) for p in made},
            "stock": {p: one((2, 5)) for p in products if chance(0.15)},
            "fleet": one(({"van": 1}, {"truck": 1}, {"van": 1, "truck": 1}, {"van": 2})),
            "storage": {p: one((8, 12)) for p in made if chance(0.1)},
        }
        if "shared_lines" in rules and len(made) > 1:
            sites[name]["shared_lines"] = {"vat": random.sample(made, random.randint(2, len(made)))}
    wanted = random.sample(list(products), one((1, 2, 2, 3)))
    lives = {p: one((0, 1, 2)) for p in wanted if "shelf_life" in products[p]}
    demand = {p: one((3, 5, 8, 12)) for p in wanted if chance(0.7)}
    sites["shop"] = {"demand": demand, "min_life": lives}
    orders = [
        {"site": "shop", "product": p, "quantity": one((2, 4, 7)), "due": random.randint(3, 9)}
        for p in wanted
        for _ in range(one((0, 0, 1)) if p in demand else one((1, 2)))
    ]
    arrivals = [
        {"site": one("fg"), "product": one(list(products)), "quantity": 4, "at": one((0, 1, 3))}
        for _ in range(one((0, 0, 1, 2)))
    ]
    for lot in arrivals:
        if "shelf_life" in products[lot["product"]] and chance(0.5):
            lot["use_by"] = lot["at"] + one((1, 3, 5))
    routes = [
        {"from": a, "to": b, "days": one((1, 1, 2)), "return_days": one((0, 1)), "km": one((5, 20))}
        for a, b in (("f", "shop"), ("g", "shop"), ("f", "g"), ("g", "f"))
        if (a, b) == ("f", "shop") or chance(0.7)
    ]
    keys = {"products": products, "vehicle_types": kinds, "sites": sites, "routes": routes}
    return keys | {"orders": orders, "arrivals": arrivals}


class PlainModel:
    """The plans that end by `makespan`. A lot is its use-by and whether it counts for a demand."""

    def __init__(self, document, makespan, late=False):
        self.document, self.makespan = document, makespan
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("threads", 1)
        self.highs.setOptionValue("mip_rel_gap", 0)
        self.end = max([makespan, *(order["due"] for order in document["orders"])])
        self.last = max([self.end, *(lot["at"] for lot in document["arrivals"])])
        zero = self.zero = self.highs.addVariable(0, 0)
        self.figures = dict.fromkeys(("cost", "co2", "leftover", "late", "made"), 0 * zero)
        self.changes = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
        self.held, self.busy = defaultdict(list), defaultdict(list)
        self._supplies()
        for day in range(self.last + 1):
            self._orders(day, late)
            self._runs(day)
            self._trips(day)
        self._balances()

    def least(self, *names):
        """The least of each figure, the earlier ones first; None if there is no plan."""
        values = []
        for name in names:
            self.highs.minimize(self.figures[name])
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            values.append(self.highs.getObjectiveValue())
            self.highs.addConstr(self.figures[name] <= values[-1] + 1e-6)
        return values

    def _add(self, name, amount):
        self.figures[name] = self.figures[name] + amount

    def _site(self, site, key):
        return self.document["sites"][site].get(key, {})

    def _give(self, site, product, use_by, day, tonnes):
        fresh = use_by - day >= self._site(site, "min_life").get(product, 0)
        self.changes[site, product][use_by, fresh][day].append(tonnes)

    def _take(self, site, product, day, least):
        """Columns for the lots that are there and last until `least`, by use-by."""
        parts = []
        for (use_by, _), days in self.changes[site, product].items():
            if use_by >= least and min(days) <= day:
                parts.append((use_by, part := self.highs.addVariable()))
                days[day].append(-part)
        return parts

    def _sum(self, terms):
        return sum(terms, 0 * self.zero)

    def _supplies(self):
        opening = [
            {"site": site, "product": product, "quantity": tonnes, "at": 0}
            for site in self.document["sites"]
            for product, tonnes in self._site(site, "stock").items()
        ]
        for lot in opening + self.document["arrivals"]:
            product, use_by = self.document["products"][lot["product"]], KEEPS
            if "shelf_life" in product:
                use_by = lot["at"] + product["shelf_life"] - product["quarantine"]
            use_by = lot.get("use_by", use_by)
            self._give(lot["site"], lot["product"], use_by, lot["at"], lot["quantity"])
            self._add("leftover", lot["quantity"])

    def _orders(self, day, late):
        for order in (order for order in self.document["orders"] if order["due"] == day):
            site, product = order["site"], order["product"]
            life = self._site(site, "min_life").get(product, 0)
            short = self.highs.addVariable(0, order["quantity"] * late)
            parts = self._take(site, product, day, day + life)
            self.highs.addConstr(self._sum(part for _, part in parts) + short == order["quantity"])
            self._add("leftover", -order["quantity"])
            self._add("late", short)

    def _runs(self, day):
        products = self.document["products"]
        for site in self.document["sites"] if day < self.makespan else ():
            for name, rate in self._site(site, "produces").items():
                product = products[name]
                runs, tonnes = self.highs.addBinary(), self.highs.addVariable()
                self.highs.addConstr(tonnes <= rate * runs)
                if name in self._site(site, "shared_lines").get("vat", ()):
                    self.busy[site, "vat", day].append(runs)
                self._add("made", tonnes)
                self._add("cost", self._site(site, "run_cost")[name] * runs)
                self._add("cost", self._site(site, "unit_cost")[name] * tonnes)
                short = {product["made_from"]: product["ratio"]} if "ratio" in product else {}
                for source, ratio in product.get("inputs", short).items():
                    parts = self._take(site, source, day, day)
                    self.highs.addConstr(self._sum(part for _, part in parts) == ratio * tonnes)
                    self._add("leftover", -ratio * tonnes)
                for made, ratio in {name: 1, **product.get("byproducts", {})}.items():
                    self._make(site, made, day + 1, ratio * tonnes)

    def _make(self, site, name, day, tonnes):
        product = self.document["products"][name]
        use_by = day + product["shelf_life"] if "shelf_life" in product else KEEPS
        ready = day + product["quarantine"]
        self._add("leftover", tonnes)
        if ready <= self.makespan:
            self._give(site, name, use_by, ready, tonnes)
        for held in range(day, ready if ready <= self.makespan else min(use_by, self.last + 1)):
            self.held[site, name, held].append(tonnes)

    def _trips(self, day):
        for route in self.document["routes"]:
            origin, arrival = route["from"], day + route["days"]
            for name in self._site(origin, "fleet") if arrival <= self.makespan else ():
                kind = self.document["vehicle_types"][name]
                products = list(kind["capacity"])
                for load in [products] if kind["mixed"] else [[p] for p in products]:
                    self._trip(route, name, day, load)

    def _trip(self, route, name, day, products):
        kind, origin = self.document["vehicle_types"][name], route["from"]
        arrival, km = day + route["days"], route["km"] * (2 if route["return_days"] else 1)
        trips, shares = self.highs.addIntegral(0, self._site(origin, "fleet")[name]), []
        for product in products:
            for use_by, part in self._take(origin, product, day, arrival):
                self._give(route["to"], product, use_by, arrival, part)
                shares.append(part * (1 / kind["capacity"][product]))
        self.highs.addConstr(self._sum(shares) <= trips)
        self._add("cost", (kind["cost_per_trip"] + kind["cost_per_km"] * km) * trips)
        self._add("co2", kind["co2_per_km"] * km * trips)
        for away in range(day, arrival + route["return_days"]):
            self.busy[origin, name, away].append(trips)

    def _balances(self):
        for (site, name, _), users in self.busy.items():
            self.highs.addConstr(self._sum(users) <= self._site(site, "fleet").get(name, 1))
        for site in self.document["sites"]:
            for product in self.document["products"]:
                self._stock(site, product)

    def _stock(self, site, product):
        demand = self._site(site, "demand").get(product, 0)
        ceiling = self._site(site, "storage").get(product)
        holding = 0 if demand else self.document["products"][product]["holding_cost"]
        self._add("leftover", -demand)
        lots = self.changes[site, product]
        levels = dict.fromkeys(lots, 0 * self.zero)
        for day in range(self.last + 1):
            for lot, days in lots.items():
                if day in days:
                    levels[lot] = levels[lot] + self._sum(days[day])
                    self.highs.addConstr(levels[lot] >= 0)
            kept = [levels[lot] for lot in lots if demand or day < lot[0]]
            there = self._sum(kept + self.held[site, product, day])
            if ceiling is not None:
                self.highs.addConstr(there <= ceiling)
            if day < self.end:
                self._add("cost", holding * there)
            if demand and day >= self.makespan:
                self.highs.addConstr(self._sum(levels[lot] for lot in lots if lot[1]) >= demand)


def shortest(document, longest):
    """The least makespan, then tonnes made, leftover and cost; None if it is above `longest`."""
    if PlainModel(document, longest).least("late") is None:
        return None
    for makespan in range(longest + 1):
        if (values := PlainModel(document, makespan).least("made", "leftover", "cost")) is not None:
            return makespan, *values
    return None


def cheapest(document, name, least, within):
    """The least cost or CO2. Stock is paid for until the plan ends, so each end is tried."""
    ends = range(least, within + 1) if name == "cost" else [within]
    return min(PlainModel(document, end).least(name)[0] for end in ends)
