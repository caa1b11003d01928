"""An instance, and perhaps a plan for it, as PDDL in either encoding."""

from dairyplan.generator.encoding import Encoding, PlanEncoding, check_encoding
from dairyplan.generator.lots.elements import Cut
from dairyplan.generator.lots.encode import encode_lots
from dairyplan.generator.lots.for_plan import export_lots
from dairyplan.generator.numeric.encode import encode_numeric
from dairyplan.generator.numeric.for_plan import export_numeric
from dairyplan.generator.terms import NARROWED, SHORTEST, Terms, refuse_unknown_rules
from dairyplan.model.instance import Instance, Objective
from dairyplan.model.plan import Plan


def encode(
    instance: Instance, encoding: str = "numeric", terms: Terms = SHORTEST, lots: Cut | None = None
) -> Encoding:
    """Unless a rule is omitted, the plans of these files are valid as they are printed.

    The encoding by lots has the given `lots`, or else those of the greedy cut.
    """
    check_encoding(encoding)
    refuse_unknown_rules(instance, () if encoding == "lots" else ("lines",))
    return (
        encode_lots(instance, terms, lots)
        if encoding == "lots"
        else encode_numeric(instance, terms)
    )


def encode_for_plan(
    instance: Instance, plan: Plan, encoding: str = "numeric", objective: Objective = "makespan"
) -> PlanEncoding:
    """Any plan, valid or not, with PDDL in which VAL can judge it."""
    check_encoding(encoding)
    refuse_unknown_rules(instance, NARROWED)
    return (export_lots if encoding == "lots" else export_numeric)(instance, plan, Terms(objective))
