"""The exact planner: least makespan with proof, then least leftover, then few trips."""

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.network import families_of
from dairyplan.planners.exact.part import Pieces
from dairyplan.planners.exact.piece import to_plan
from dairyplan.planners.exact.polish import least_leftover
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.search import Search
from dairyplan.planners.protocol import Job


class Milp:
    @exact
    def plan(self, instance: Instance, job: Job) -> Plan | None:
        clock = Clock(job.deadline)
        prover = proofs.Prover(list(families_of(instance)), job.lower_bound, report=job.prove)

        def offer(pieces: Pieces) -> None:
            job.offer(to_plan(instance, pieces.values()))

        search = Search(prover, job.seed, offer)
        prover.by_part(proofs.totals_relaxed, clock.share(0.3))
        search.shorten(clock.share(0.85))
        if search.best is not None:
            least_leftover(search, clock)
        return None
