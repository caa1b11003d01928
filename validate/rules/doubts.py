"""What a valid plan does that its author is unlikely to want. Each is a warning."""

from collections.abc import Iterator
from decimal import Decimal

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.operations import Operation
from dairyplan.validate.flow.pile import PileLot, Sink
from dairyplan.validate.rules.findings import PlanFindings
from dairyplan.validate.rules.max_wait import wait_limit
from dairyplan.validate.wording import counted, listed


def doubts(findings: PlanFindings) -> Iterator[str]:
    """The warnings, for a plan that is valid."""
    yield from _unused_loads(findings)
    yield from _overtaken_lots(findings)
    yield from _runs_before_their_inputs(findings)


def _runs_before_their_inputs(findings: PlanFindings) -> Iterator[str]:
    """`same_day` lets any step of the day take from a run, even one that its line makes first."""
    for day in findings.flow.line_days if "same_day" in findings.instance.rules else ():
        positions = [turn.operation.position for turn in day.turns]
        for at, position in enumerate(positions):
            givers = (lot.number for lot, _ in findings.flow.taken_by(position) if lot.is_early)
            if (giver := next((g for g in givers if g in positions[at:]), None)) is not None:
                yield (
                    f"The run on {findings.place(position)} takes from the one on"
                    f" {findings.place(giver)}, which comes later on the same line. Swap them."
                )
                return


def _unused_loads(findings: PlanFindings) -> Iterator[str]:
    flow, words = findings.flow, findings.words
    spare = (sink for sink in flow.sinks if sink.kind in ("expired", "leftover"))
    givers = {lot.number for sink in spare for lot, _ in flow.taken_by(sink) if lot.kind == "step"}
    loads = (flow.operations[position] for position in sorted(givers))
    unused = [(load, q) for load in loads if load.step.is_trip and (q := _unused(flow, load))]
    if not unused:
        return
    (load, tonnes), *others = unused
    places = listed([findings.place(other.position) for other, _ in others])
    yield (
        f"The trip on {findings.place(load.position)} takes"
        f" {words.amount(tonnes, load.step.product)} to {words.site(load.step.destination or '')},"
        " where it is never used." + (f" The same goes for {places}." if others else "")
    )


def _unused(flow: FlowGraph, load: Operation) -> Decimal:
    """All of a load if nothing draws on it; otherwise what is thrown away of it."""
    ends = [end for lot in flow.given_by(load.position) for end in flow.takers_of(lot)]
    spare = [(sink.kind, q) for sink, q in ends if isinstance(sink, Sink)]
    if sum(kind in ("expired", "leftover") for kind, _ in spare) == len(ends):
        return load.step.quantity
    return sum((tonnes for kind, tonnes in spare if kind == "expired"), ZERO)


def _overtaken_lots(findings: PlanFindings) -> Iterator[str]:
    """`max_wait` counts tonnes first in, first out, so it holds though newer lots go first."""
    flow, words = findings.flow, findings.words
    for cell, pile in flow.piles.items():
        limit = wait_limit(findings.instance, cell)
        if limit is None or not pile.is_dated:
            continue
        waits = (
            (_waited(flow, lot), lot)
            for lot in pile.lots
            if lot.kind != "missing" and not lot.is_early
        )
        if late := [(days, lot) for days, lot in waits if days > limit]:
            days, lot = late[0]
            more = f" So do {counted(len(late) - 1, 'more lot')} there." if late[1:] else ""
            yield (
                f"The lot of {words.product(cell.product)} that is at {words.site(cell.site)} from"
                f" {words.time(lot.time)} waits {counted(days, 'day')}, more than its max_wait of"
                f" {limit}, since newer lots are taken first.{more} Take the oldest first."
            )


def _waited(flow: FlowGraph, lot: PileLot) -> Decimal:
    """Until the last of it leaves, or the plan ends."""
    end = Decimal(flow.makespan)
    left = (
        flow.operations[taker].start if isinstance(taker, int) else taker.time
        for taker, tonnes in flow.takers_of(lot)
        if tonnes > GRAM
    )
    return max((end if t is None else min(t, end) for t in left), default=lot.clock) - lot.clock
