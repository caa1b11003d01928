"""How much of each site's fleet is spoken for by goods that have no other way to go."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from dairyplan.generator.network import Network, Node, fed_from, shortfalls
from dairyplan.model.instance import Instance
from dairyplan.planners.strategy.openings import Means


def committed_days(instance: Instance, means: Mapping[Node, Sequence[Means]]) -> dict[str, float]:
    """By site, roughly the days for which its whole fleet must be on the road."""
    days: dict[str, float] = defaultdict(float)
    for goal, tonnes in shortfalls(instance).items():
        links = list(dict.fromkeys(one.link for one in means[goal]))
        if goal not in fed_from(links, ()):
            continue
        for node, factor in Network(links, ()).upstream(goal).items():
            others = (link for link in links if not (link.is_lane and link.source == node))
            if goal not in fed_from(others, ()):
                days[node[0]] += float(tonnes * factor) / _tonnes_a_day(means[goal], node)
    return days


def _tonnes_a_day(means: Sequence[Means], node: Node) -> float:
    """What the fleet at `node` carries away, on the route that suits it best."""
    rates: dict[Node, float] = defaultdict(float)
    for one in means:
        if one.link.is_lane and one.link.source == node:
            rates[one.link.target] += float(one.size) * len(one.members) / one.busy_days
    return max(rates.values())
