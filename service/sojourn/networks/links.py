"""Packets on links: each hop is an M/G/1 queue, and a window is Little's law."""

import math

from sojourn.model.distributions import Normal
from sojourn.model.errors import Unstable
from sojourn.model.links import (
    Delay,
    Hop,
    HopDelay,
    LinkDelay,
    LinkDelayRequest,
    LittlesLaw,
    LittlesLawRequest,
    Multiplexing,
    MultiplexingRequest,
    SlidingWindow,
    SlidingWindowRequest,
    TwoOfThree,
)
from sojourn.model.solution import Caveat
from sojourn.probability.laws import Law
from sojourn.probability.times import law_of
from sojourn.queues.assumptions import NOTICEABLE
from sojourn.queues.stability import MARGIN


def little(request: LittlesLawRequest) -> LittlesLaw:
    return LittlesLaw(**_completed(request))


def window(request: SlidingWindowRequest) -> SlidingWindow:
    return SlidingWindow(**_completed(request))


def _completed(request: TwoOfThree) -> dict[str, float]:
    product, one, other = vars(request).values()
    if product is None:
        product = one * other
    elif one is None:
        one = product / other
    else:
        other = product / one
    return dict(zip(vars(request), (product, one, other), strict=True))


def delay(request: LinkDelayRequest) -> LinkDelay:
    bits = law_of(request.packet_bits)
    hops = [_hop_delay(hop, index, request.packet_rate, bits) for index, hop in enumerate(request.hops)]
    total = Delay(**{part: sum(getattr(hop, part) for hop in hops) for part in Delay.model_fields})
    warnings = []
    if total.queueing == math.inf:
        detail = "The packet size has an infinite variance, so the mean queueing delay is infinite."
        warnings.append(Caveat(code="infinite", detail=detail))
    if isinstance(given := request.packet_bits, Normal) and bits.mean > given.mean * (1 + NOTICEABLE):
        detail = f"/packet_bits is conditioned on being positive, which moves its mean to {bits.mean:.6g}."
        warnings.append(Caveat(code="normal_conditioned", detail=detail))
    if len(hops) > 1 and total.queueing:
        detail = (
            "Each hop is taken to get Poisson arrivals, as when much other traffic mixes in. A lone flow is spaced out "
            "by the hop before, so its queueing at later hops differs: packets of one size never wait at a faster hop."
        )
        warnings.append(Caveat(code="independent_hops", detail=detail))
    return LinkDelay(hops=hops, total=total, warnings=warnings)


def _hop_delay(hop: Hop, index: int, packet_rate: float, bits: Law) -> HopDelay:
    name, transmission = hop.name or f"hop {index + 1}", bits.mean / hop.bits_per_second
    load = _stable_load(packet_rate * bits.mean, hop.bits_per_second, name, f"/hops/{index}/bits_per_second")
    # Pollaczek and Khinchine: the mean of what is left of a transmission, times load / (1 − load).
    queueing = (bits.mean + bits.variance / bits.mean) / (2 * hop.bits_per_second) * load / (1 - load) if load else 0.0
    return HopDelay(
        name=name,
        utilization=load,
        processing=hop.processing,
        queueing=queueing,
        transmission=transmission,
        propagation=hop.propagation,
        delay=hop.processing + queueing + transmission + hop.propagation,
    )


def multiplexing(request: MultiplexingRequest) -> Multiplexing:
    offered = request.streams * request.packet_rate * request.mean_packet_bits
    load = _stable_load(offered, request.bits_per_second, "link", "/bits_per_second")
    shared = request.mean_packet_bits / request.bits_per_second / (1 - load)
    # A channel has the same load, at a fraction of the speed.
    return Multiplexing(shared=shared, divided=request.streams * shared, utilization=load)


def _stable_load(offered: float, bits_per_second: float, name: str, at: str) -> float:
    load = offered / bits_per_second
    if load >= 1 - MARGIN:
        raise Unstable(
            f"{name!r} gets {offered:.6g} bits per second but carries {bits_per_second:.6g}. It must be faster.",
            at,
            station=name,
            offered_load=min(load, 1e308),
            min_servers=math.floor(load / (1 - MARGIN)) + 1 if load < 2**53 else None,
        )
    return load
