"""Every kind of open arrivals as one thing: the stream of gaps between customers. An infinite gap is the end."""

import math
from itertools import chain, repeat

import numpy as np
from numpy.random import Generator

from sojourn.model import arrivals as a
from sojourn.probability.laws import Choice, Exponential, Floats
from sojourn.probability.rates import batch_rate, phase_shares
from sojourn.simulation.kernel.phases import modulated_gaps
from sojourn.simulation.streams import BLOCK, Blocks, Purpose, Seeds, Stream, drawn, slices, stream_of


def gaps_of(arrivals: a.OpenArrivals, seeds: Seeds, path: int, origin: float) -> Stream:
    """The clock starts at `origin`. Members of a batch follow each other at gaps of 0."""
    random = seeds.generator(Purpose.GAP, path)
    match arrivals:
        case a.TraceArrivals():
            stream = Stream(slices(_recorded(arrivals, origin)))
        case _ if batch_rate(arrivals) == 0:
            stream = Stream(iter(()))
        case a.PoissonArrivals():
            law = Exponential(rate=arrivals.rate)
            stream = Stream(drawn(lambda size: law.sample(random, size)))
        case a.RenewalArrivals():
            stream = stream_of(arrivals.interarrival, random)
            stream.blocks = (block / arrivals.speedup for block in stream.blocks)
        case a.MmppArrivals():
            stream = Stream(_modulated(arrivals, random))
        case a.ScheduleArrivals():
            stream = Stream(_scheduled(arrivals, random, origin))
    if arrivals.batch_size is not None:
        stream = _in_batches(stream, arrivals, seeds, path)
    stream.blocks = chain(stream.blocks, repeat(np.full(BLOCK, math.inf)))
    stream.length += 1  # the engine looks one gap ahead
    return stream


def lone_gaps(gap: float, spread: float, turn: float, random: Generator) -> Stream:
    """The n-th arrival comes up to `spread` after (n + turn) × gap."""

    def blocks() -> Blocks:
        last = (1 - turn) * gap
        while True:
            delays = spread * random.random(BLOCK)
            yield gap + np.diff(delays, prepend=last)
            last = delays[-1]

    return Stream(blocks())


def _recorded(arrivals: a.TraceArrivals, origin: float) -> Floats:
    """The gaps of a trace. Where its times are decimals, the gaps are freed from the rounding of large timestamps."""
    times = np.asarray(arrivals.series, float)
    gaps: Floats = np.diff(times, prepend=min(origin * arrivals.speedup, times[0]))
    noise = float(np.spacing(times[-1]))
    if 1e-22 < noise < 0.1:
        decimals = np.round(gaps, math.floor(-math.log10(2.01 * noise)))
        if (np.abs(decimals - gaps) <= noise).all():
            gaps = decimals
    return gaps / arrivals.speedup


def _modulated(arrivals: a.MmppArrivals, random: Generator) -> Blocks:
    # A step from phase i to phase i is an arrival.
    rates = np.array(arrivals.generator)
    np.fill_diagonal(rates, arrivals.rates)
    edges = np.cumsum(rates, axis=1)
    phase, pending = int(Choice(phase_shares(arrivals)).sample(random, 1)[0]), 0.0
    while True:
        gaps = random.standard_exponential(BLOCK)
        count, phase, pending = modulated_gaps(edges, phase, pending, random.random(BLOCK), gaps)
        yield gaps[:count]


def _scheduled(arrivals: a.ScheduleArrivals, random: Generator, origin: float) -> Blocks:
    """A Poisson process of rate 1, mapped through the inverse of the expected number of arrivals by each time."""
    rates, length = np.array(arrivals.rates), arrivals.interval_length
    expected = np.concatenate([[0.0], np.cumsum(rates * length)])
    period = length * len(rates)
    time = origin % period
    position = float(np.interp(time, length * np.arange(len(expected)), expected))
    while True:
        cycles, positions = np.divmod(position + np.cumsum(random.standard_exponential(BLOCK)), expected[-1])
        intervals = np.searchsorted(expected, positions, side="right") - 1
        times = intervals * length + (positions - expected[intervals]) / rates[intervals]
        yield np.maximum(np.diff(cycles, prepend=0.0) * period + np.diff(times, prepend=time), 0.0)
        position, time = positions[-1], times[-1]


def _in_batches(gaps: Stream, arrivals: a.OpenArrivals, seeds: Seeds, path: int) -> Stream:
    assert arrivals.batch_size is not None
    sizes = stream_of(arrivals.batch_size, seeds.generator(Purpose.BATCH, path))
    batched = Stream(_expanded(gaps.blocks, sizes))
    shorter = min(gaps, sizes, key=lambda stream: stream.length)
    if shorter.trace is not None:
        counted = stream_of(arrivals.batch_size, seeds.generator(Purpose.BATCH, path))
        batched.trace, batched.length = shorter.trace, float(counted.take(int(shorter.length)).sum())
    return batched


def _expanded(blocks: Blocks, sizes: Stream) -> Blocks:
    pending = 0.0  # the gaps before empty batches count toward the next customer's
    for block in blocks:
        counts = sizes.take(len(block))
        filled = np.flatnonzero(counts)
        merged = np.add.reduceat(np.append(block, 0.0), np.concatenate([[0], filled + 1]))
        merged[0] += pending
        pending = merged[-1]
        firsts = np.cumsum(counts[filled]) - counts[filled]
        total = int(counts.sum())
        for start in range(0, total, BLOCK):
            gaps = np.zeros(min(BLOCK, total - start))
            low, high = np.searchsorted(firsts, [float(start), float(start + BLOCK)])
            gaps[(firsts[low:high] - start).astype(int)] = merged[low:high]
            yield gaps
