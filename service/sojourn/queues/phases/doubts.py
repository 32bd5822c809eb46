"""Where a fit in phases can be further off than its documented error."""

from collections.abc import Iterator

from sojourn.model.solution import Caveat
from sojourn.probability.laws import Law
from sojourn.queues.fates import Fate, service_of
from sojourn.queues.heavy_tails import tail_index
from sojourn.queues.one_replica import Replica
from sojourn.queues.phases.coverage import has_one_service
from sojourn.queues.phases.crowding import Crowding
from sojourn.queues.phases.resolution import COARSER, Resolution

# Where fewer than this find every server busy, even a large error in their wait moves no usual percentile.
NOTICEABLE = 0.005
STEADIEST, STEADIEST_BOUNDED = 0.17, 0.3
LARGEST_CORRECTION = 0.12
LARGEST_SCV = 20
LIGHT_LOAD = 0.25
NEARLY_CONSTANT = 0.05
HEAVIEST_TAIL = 2.5
# One value with this much of the probability comes in long runs, which a smooth fit blurs.
MOSTLY, STEP, GRAIN = 0.7, 0.25, 0.1


def doubts(
    replica: Replica, crowding: Crowding | None, fate: Fate, resolution: Resolution, sharpening: float, by_places: bool
) -> list[Caveat]:
    if 1 - fate.immediate < NOTICEABLE:
        return []
    reasons = [*_about_laws(replica, crowding, sharpening), *_about_the_model(replica, resolution, by_places)]
    return [rough(reasons)] if reasons else []


def rough(reasons: list[str]) -> Caveat:
    detail = (
        f"The waits and losses may be off by more than 8%, because {', and '.join(reasons)}. "
        "Check the answer with the same request to its route under /v1/simulations."
    )
    return Caveat(code="rough_approximation", detail=detail)


def _about_laws(replica: Replica, crowding: Crowding | None, sharpening: float) -> Iterator[str]:
    service = service_of(replica)
    gaps = [stream.arrivals for stream in replica.streams if isinstance(stream.arrivals, Law)]
    is_bounded = replica.room is not None or not replica.is_patient
    if crowding and (crowding.peakedness < STEADIEST or sharpening < 1 - LARGEST_CORRECTION):
        yield "arrivals and service are both so regular that the wait depends on their fine detail"
    elif service.variance < service.mean**2 / 4 and any(_is_mostly_fixed(gap) for gap in gaps):
        yield "runs of arrivals on a fixed beat meet a service that varies little"
    elif service.variance < NEARLY_CONSTANT * service.mean**2 and not (crowding and replica.is_patient):
        yield "a nearly constant service meets bursts or abandonment"
    elif (is_bounded or crowding is None) and not replica.is_memoryless and _has_steps(service):
        yield "a few fixed service times meet arrivals that are not Poisson"
    elif is_bounded and crowding and crowding.peakedness < STEADIEST_BOUNDED:
        yield "regular arrivals and service meet a limit on waiting"
    elif crowding is None and any(gap.variance < gap.mean**2 / 4 for gap in gaps):
        yield "batches or classes come on a regular beat"
    if _has_grain(service) and any(map(_has_grain, gaps)):
        yield "gaps and services both take few values, so waits come in steps and many arrivals meet a departure"
    if service.variance > 2 * service.mean**2 and _is_mostly_fixed(service):
        yield "most services take one fixed time, and a few take far longer"
    if replica.load < LIGHT_LOAD * replica.servers and any(gap.variance > 2 * gap.mean**2 for gap in gaps):
        yield "under so light a load only the very shortest gaps make anyone wait"
    for law in (service, *gaps):
        if tail_index(law) < HEAVIEST_TAIL or (law.variance > LARGEST_SCV * law.mean**2 and not law.phases(4)):
            yield "a distribution has a longer tail than a few phases can follow"
            break


def _has_steps(law: Law) -> bool:
    return law.is_discrete and law.atoms[1].max() > STEP


def _has_grain(law: Law) -> bool:
    return law.is_discrete and law.atoms[1].max() > GRAIN


def _is_mostly_fixed(law: Law) -> bool:
    return law.is_discrete and law.is_random and law.atoms[1].max() > MOSTLY


def _about_the_model(replica: Replica, resolution: Resolution, by_places: bool) -> Iterator[str]:
    if resolution in COARSER[2:] and not service_of(replica).phases(resolution.service_order):
        yield "the queue is too large or too uneven for more than a coarse fit"
    if not replica.is_memoryless and not has_one_service(replica):
        yield "classes differ both in their bursts and in their service"
    memoryless = replica.is_memoryless and service_of(replica).phases(1)
    if replica.room and not by_places and not memoryless:
        yield "the capacity is taken to bind as it would with Poisson arrivals and exponential service"
