import pytest
from exact_runs import dairy

import dairyplan

FROM_MILK = {
    "products": {"milk": {}, "cheese": {"made_from": "milk"}},
    "plant": {"stock": {"milk": 50}},
}
CLOSED = {"closed": [{"site": "f", "from": 0, "to": 4}]}


@pytest.mark.parametrize(
    ("keys", "tonnes", "due", "reason"),
    [
        ({}, 30, 3, "is full|are away"),
        ({}, 10, 1, "cannot be made, released and brought there before time 2"),
        (FROM_MILK, 10, 1, "cannot be made, released and brought there before time 2"),
        (FROM_MILK | CLOSED, 10, 3, "The line for cheese at f is closed until time 4"),
    ],
)
def test_what_holds_an_order_up(keys, tonnes, due, reason):
    order = {"site": "dc", "product": "cheese", "quantity": tonnes, "due": due}
    (late,) = dairyplan.solve(dairy(centre={}, orders=[order], **keys), best_effort=True).late
    assert any(words in late.reason for words in reason.split("|")), late.reason
