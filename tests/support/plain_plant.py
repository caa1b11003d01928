"""A plain MILP of a plant with hours, stores, customers and rounds, and seeded tiny instances.

A line's day is a row of places, each with a column for every product. Stock is followed lot by
lot. It reads the instance's document, and shares no code with the planners or the validator.
"""

from collections import defaultdict
from itertools import permutations
from random import Random

import highspy

KEEPS = 99
FEATURES = ("changeovers", "sizes", "same_day", "stores", "waste", "safety", "customers", "rounds")


def tiny_plant(seed, features):
    """A dairy that makes `a`, `b` and `c`, the last two perhaps of the first, and two shops."""
    random = Random(f"{seed} {features}")
    one, chance = random.choice, lambda share: random.random() < share
    products = {name: {"holding_cost": one((0, 1, 4))} for name in "abc"}
    for name, product in products.items():
        if name != "a" and chance(0.4):
            product["inputs"] = {"a": one((1, 2))}
        if chance(0.7 if "waste" in features else 0.3):
            product["shelf_life"] = one((1, 2, 3))
            product["waste_cost"] = one((5, 30)) * ("waste" in features)
        product["same_day"] = "same_day" in features and chance(0.7)
    lines = {}
    for name, made in (("one", "abc"), ("two", one(("", "", "a", "bc")))):
        makes = {
            p: {"rate": one((1, 2, 4)), "setup_hours": one((0, 1)), "setup_cost": one((0, 10))}
            for p in made
        }
        for making in makes.values() if "sizes" in features else ():
            making |= one(({}, {"min_run": 3}, {"batch": 2}, {"batch": 1, "min_run": 2}))
        line = {"hours": one((6, 8, 8)), "makes": makes}
        if "changeovers" in features and len(made) > 1:
            hours, costs = one(((0,), (1, 1, 2), (0, 1, 3, 5))), one(((20,), (5, 10, 40)))
            pairs = permutations(made, 2)
            line["changeovers"] = [
                {"from": a, "to": b, "hours": one(hours), "cost": one(costs)} for a, b in pairs
            ]
            line |= {"set_up_for": one(made)} if chance(0.5) else {}
        lines |= {name: line} if made else {}
    dairy = {"lines": lines, "fleet": {"van": one((1, 2, 2))}, "unit_cost": {"a": one((0, 2))}}
    dairy["stock"] = {
        p: one((2, 6)) for p in products if chance(0.5 if "waste" in features else 0.2)
    }
    if "stores" in features:
        dairy["stores"] = {"cold": {"capacity": one((6, 10)), "holds": {"a": 1, "b": 2, "c": 1}}}
    if "safety" in features:
        dairy["safety_stock"] = {p: one((1, 3)) for p in random.sample("abc", 2)}
        for name in dairy["safety_stock"]:
            products[name]["shortfall_cost"] = one((3, 15))
    is_customer = {shop: "customers" in features and chance(0.8) for shop in "xy"}
    orders = []
    for _ in range(one((3, 4, 5))):
        site, due = one(("dairy", "x", "y", "x")), random.randint(2, 5)
        order = {"site": site, "product": one("abc"), "quantity": one((1, 2, 3, 5)), "due": due}
        order |= {"from": due - one((0, 1, 2))} if is_customer.get(site) else {}
        if "shelf_life" in products[order["product"]]:
            order["min_life"] = one((0, 0, 1))
        orders.append(order)
    routes = [{"from": "dairy", "to": [shop], "days": 1, "km": one((10, 20))} for shop in "xy"]
    if "rounds" in features:
        routes.append({"from": "dairy", "to": ["x", "y"], "days": one((1, 1, 2)), "km": 25})
    van = {"capacity": dict.fromkeys("abc", one((6, 10))), "mixed": chance(0.6)}
    closed = [{"site": "dairy", "line": "one", "from": 1, "to": 2, "hours": one((0, 3))}]
    return {
        "objective": "cost",
        "products": products,
        "vehicle_types": {"van": van | {"cost_per_trip": 15, "cost_per_km": 1, "co2_per_km": 2}},
        "sites": {"dairy": dairy, **{shop: {"customer": is_customer[shop]} for shop in "xy"}},
        "routes": routes,
        "orders": orders,
        "closed": closed * chance(0.3),
    }


class PlainPlant:
    """The plans that end by `makespan`. `kept` has tonnes by (day, product, line or stop)."""

    def __init__(self, document, makespan, late=False, kept=None):
        self.document, self.makespan, self.dairy = document, makespan, document["sites"]["dairy"]
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("threads", 1)
        self.highs.setOptionValue("mip_rel_gap", 0)
        self.zero = 0 * self.highs.addVariable(0, 0)
        self.end = max(makespan, *(order["due"] for order in document["orders"]))
        self.figures = defaultdict(list)
        self.came = defaultdict(lambda: defaultdict(list))
        """By site, product and use-by, then by day."""
        self.gone = defaultdict(lambda: defaultdict(list))
        self.early = defaultdict(lambda: defaultdict(list))
        """What steps take from the runs of their own day."""
        self.made, self.steps, self.away = defaultdict(list), defaultdict(list), defaultdict(list)
        for name, tonnes in self.dairy["stock"].items():
            self.came["dairy", name, self._life(name)][0].append(tonnes)
        runs = [run for name, line in self.dairy["lines"].items() for run in self._line(name, line)]
        for day in range(makespan):
            for name, tonnes in (run[1:] for run in runs if run[0] == day):
                for source, ratio in document["products"][name].get("inputs", {}).items():
                    self._is(
                        self._sum(q for _, q in self._take(source, day, day)) == ratio * tonnes
                    )
            self._trips(day)
        self._orders(late)
        self._stock()
        for key in {*self.steps, *kept} if kept is not None else ():
            changed, more = self.highs.addBinary(), self._sum(self.steps[key]) - kept.get(key, 0)
            self._is(more <= 100 * changed, more >= -100 * changed)
            self.figures["changes"].append(changed)
            self.figures[f"changes on {key[0]}"].append(changed)

    def least(self, *names):
        """The least of each figure, the earlier ones first; None if there is no plan."""
        values = []
        for name in names:
            self.highs.minimize(figure := self._sum(self.figures[name]))
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            values.append(self.highs.getObjectiveValue())
            self._is(figure <= values[-1] + 1e-5)
        return values

    def _sum(self, terms):
        return sum(terms, self.zero + 0)

    def _is(self, *constraints):
        for constraint in constraints:
            self.highs.addConstr(constraint)

    def _life(self, name, day=0):
        return min(KEEPS, day + self.document["products"][name].get("shelf_life", KEEPS))

    def _line(self, name, line):
        """Each day has a place for every product, and a last one for a changeover done early."""
        new, makes = self.highs.addBinary, line["makes"]
        prices = {(c["from"], c["to"]): c for c in line.get("changeovers", ())}
        first = line.get("set_up_for")
        state = {p: new() if first is None else self.zero + (p == first) for p in makes}
        self._is(self._sum(state.values()) == 1)
        owed = self.zero + 0
        for day in range(self.makespan):
            hours, places = [], []
            for place in range(len(makes) + 1):
                after = {p: new() for p in makes}
                runs = {p: new() for p in makes} if place < len(makes) else {}
                moves = {(a, b): self.highs.addVariable() for a in makes for b in makes}
                for p in makes:
                    self._is(self._sum(moves[p, b] for b in makes) == state[p])
                    self._is(self._sum(moves[a, p] for a in makes) == after[p])
                changes = self._sum(move for (a, b), move in moves.items() if a != b)
                self._is(*(runs[p] <= after[p] for p in runs), changes + owed <= 1)
                self._is(*[changes <= self._sum(runs.values())] * bool(runs))
                still = new()
                self._is(still >= owed + changes - self._sum(runs.values()))
                hours += [prices[pair]["hours"] * moves[pair] for pair in prices]
                self.figures["cost"] += [prices[pair]["cost"] * moves[pair] for pair in prices]
                state, owed, places = after, still, [*places, runs]
            for product, making in makes.items():
                runs, tonnes = (
                    self._sum(each[product] for each in places[:-1]),
                    self.highs.addVariable(),
                )
                self._is(
                    runs <= 1, tonnes <= 50 * runs, tonnes >= making.get("min_run", 0.001) * runs
                )
                if "batch" in making:
                    self._is(tonnes == making["batch"] * self.highs.addIntegral())
                hours.append(making["setup_hours"] * runs + tonnes * (1 / making["rate"]))
                unit_cost = self.dairy["unit_cost"].get(product, 0)
                self.figures["cost"].append(making["setup_cost"] * runs + unit_cost * tonnes)
                self.figures["made"].append(tonnes)
                self.steps[day, product, name].append(tonnes)
                self.came["dairy", product, self._life(product, day + 1)][day + 1].append(tonnes)
                self.made[product, day].append(tonnes)
                yield day, product, tonnes
            limits = [
                c["hours"]
                for c in self.document["closed"]
                if c["line"] == name and c["from"] == day
            ]
            self._is(self._sum(hours) <= min([line["hours"], *limits]))

    def _take(self, name, day, least):
        """Columns for a step at the dairy, by use-by."""
        parts = []
        for lot in [lot for lot in self.came if lot[:2] == ("dairy", name) and lot[2] >= least]:
            parts.append((lot[2], part := self.highs.addVariable()))
            self.gone[lot][day].append(part)
        if (
            self.document["products"][name]["same_day"]
            and (use_by := self._life(name, day + 1)) >= least
        ):
            parts.append((use_by, part := self.highs.addVariable()))
            self.early["dairy", name, use_by][day].append(part)
        return parts

    def _trips(self, day):
        van, vans = self.document["vehicle_types"]["van"], self.dairy["fleet"]["van"]
        for route in self.document["routes"]:
            arrival = day + route["days"]
            for load in (["abc"] if van["mixed"] else "abc") if arrival <= self.makespan else ():
                trips, shares = self.highs.addIntegral(0, vans), []
                for name, stop in ((name, stop) for name in load for stop in route["to"]):
                    for use_by, part in self._take(name, day, arrival):
                        self.came[stop, name, use_by][arrival].append(part)
                        self.steps[day, name, stop].append(part)
                        shares.append(part * (1 / van["capacity"][name]))
                self._is(self._sum(shares) <= trips)
                self.figures["cost"].append((15 + route["km"]) * trips)
                self.figures["co2"].append(2 * route["km"] * trips)
                for each in range(day, arrival):
                    self.away[each].append(trips)
        self._is(self._sum(self.away[day]) <= vans)

    def _orders(self, late):
        for order in self.document["orders"]:
            parts = [short := self.highs.addVariable(0, order["quantity"] * late)]
            for lot in [lot for lot in self.came if lot[:2] == (order["site"], order["product"])]:
                for day in range(order.get("from", order["due"]), order["due"] + 1):
                    if lot[2] >= day + order.get("min_life", 0):
                        parts.append(part := self.highs.addVariable())
                        self.gone[lot][day].append(part)
            self._is(self._sum(parts) == order["quantity"])
            self.figures["late"].append(short)

    def _stock(self):
        levels = defaultdict(list)
        for lot in list(self.came):
            (site, name, use_by), level = lot, self.zero + 0
            product = self.document["products"][name]
            for day in range(min(use_by, self.end) + 1):
                early = self._sum(self.early[lot][day])
                came = self._sum(self.came[lot][day]) - self._sum(self.early[lot][day - 1])
                level = level + came - self._sum(self.gone[lot][day])
                self._is(level == 0 if self.document["sites"][site].get("customer") else level >= 0)
                if self.early[lot][day]:
                    self._is(early <= self._sum(self.made[name, day]))
                if self.early[lot][day] and use_by == KEEPS:
                    # Stock that keeps is taken first in, first out.
                    emptied = self.highs.addBinary()
                    self._is(early <= 50 * emptied, level <= 200 - 200 * emptied)
                if day < use_by:
                    levels[site, name, day].append(level)
                else:
                    self.figures["cost"].append(product.get("waste_cost", 0) * level)
        for (_, name, day), lots in levels.items():
            holding = self.document["products"][name]["holding_cost"]
            self.figures["cost"] += [holding * self._sum(lots)] * (day < self.end)
        for day in range(self.end + 1):
            for store in self.dairy.get("stores", {}).values():
                taken = (
                    size * self._sum(levels["dairy", p, day]) for p, size in store["holds"].items()
                )
                self._is(self._sum(taken) <= store["capacity"])
            for name, floor in self.dairy.get("safety_stock", {}).items() if day < self.end else ():
                lacking = self.highs.addVariable()
                self._is(lacking + self._sum(levels["dairy", name, day]) >= floor)
                self.figures["cost"].append(
                    self.document["products"][name]["shortfall_cost"] * lacking
                )
