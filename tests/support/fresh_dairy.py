"""A plan for the bundled example `fresh-dairy`, worked out on paper: the same week, twice."""

from dairyplan import load, parse_plan

WEEK = (
    (0, "produce creamery yoghurt 10"),
    (1, "quarantine creamery yoghurt 10"),
    (1, "produce creamery quark 3"),
    (2, "quarantine creamery quark 3"),
    (1, "produce creamery milk 6"),
    (2, "produce creamery skim 15"),
    (3, "produce creamery milk 12"),
    (3, "send creamery-truck-1 creamery caterer milk 6"),
    (3, "send creamery-truck-1 creamery caterer yoghurt 2"),
    (4, "send creamery-truck-1 creamery market milk 12"),
    (4, "send creamery-truck-1 creamery market yoghurt 8"),
    (4, "send creamery-truck-2 creamery market skim 12.5"),
    (4, "send creamery-truck-2 creamery market quark 3"),
    (3, "share creamery-van-1 creamery kitchen skim 2.5"),
    (3, "share creamery-van-1 creamery kitchen cream 1.5"),
    (4, "produce kitchen dessert 5"),
    (5, "send kitchen-van-1 kitchen market dessert 3"),
    (7, "send kitchen-van-1 kitchen caterer dessert 2"),
)


def fresh_dairy():
    instance = load("fresh-dairy")
    lines = (f"{day + week}: ({step})" for week in (0, 7) for day, step in WEEK)
    return instance, parse_plan("\n".join(lines), instance)
