"""Little's law, and the delays of packets on links."""

from typing import Annotated

from sojourn.api.documentation import example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.model.errors import Busy, DeadlineExceeded, Unavailable, Unstable
from sojourn.model.links import (
    LinkDelay,
    LinkDelayRequest,
    LittlesLaw,
    LittlesLawRequest,
    Multiplexing,
    MultiplexingRequest,
    SlidingWindow,
    SlidingWindowRequest,
)
from sojourn.networks import links
from sojourn.probability.variables import is_light

router = new_router("links", "/v1")

_LITTLE = example(rate=5, time=15)
_DELAY = example(
    packet_rate=500,
    packet_bits={"type": "empirical", "values": [512, 12_000], "weights": [0.4, 0.6]},
    hops=[{"bits_per_second": 1e7, "propagation": 0.02, "processing": 0.0001}],
)
_MULTIPLEXING = example(streams=10, packet_rate=50, mean_packet_bits=1000, bits_per_second=1e6)
_WINDOW = example(window=8, round_trip_time=0.1)


@router.post("/laws/little", responses=problems())
async def solve_littles_law(request: Annotated[LittlesLawRequest, _LITTLE]) -> LittlesLaw:
    """From two of the mean number present, the rate and the mean stay, the third."""
    return links.little(request)


@router.post(
    "/links/delay", response_model=LinkDelay, responses=problems(Unstable, DeadlineExceeded, Busy, Unavailable)
)
async def solve_link_delay(request: Annotated[LinkDelayRequest, _DELAY], solver: Solver) -> Json:
    """The four parts of a packet's mean delay, for each hop and in total.

    Each hop is its own M/G/1 queue.
    """
    return Json(await solver.compute(links.delay, request, quick=is_light(request.packet_bits)))


@router.post("/links/multiplexing", responses=problems(Unstable))
async def compare_multiplexing(request: Annotated[MultiplexingRequest, _MULTIPLEXING]) -> Multiplexing:
    """The mean delay when streams share a link, and when it is divided among them."""
    return links.multiplexing(request)


@router.post("/links/window", responses=problems())
async def solve_window(request: Annotated[SlidingWindowRequest, _WINDOW]) -> SlidingWindow:
    """From two of the window, the throughput and the round-trip time, the third."""
    return links.window(request)
