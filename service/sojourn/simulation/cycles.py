"""What repeats in a model. A steady-state run must see whole cycles, or it is precise about the wrong thing."""

import numpy as np

from sojourn.model import arrivals as a
from sojourn.networks import traffic
from sojourn.networks.layout import Layout
from sojourn.probability.laws import Choice
from sojourn.probability.rates import phase_shares
from sojourn.probability.times import law_of

# A run that does not start at a random point of a cycle takes this many, which keeps the bias near 1%.
UNALIGNED_CYCLES = 100
# A replication should enter each phase of an MMPP this often, apart from those with a negligible share of the time.
PHASE_VISITS, NEGLIGIBLE = 10, 1e-7


def periods(layout: Layout) -> set[float]:
    """Of the schedules and the shifts."""
    found = {each.interval_length * len(each.rates) for each in _schedules(layout)}
    return found | {each.shifts.interval_length * len(each.shifts.servers) for each in layout.stations if each.shifts}


def customers_to_cover(layout: Layout) -> float:
    """The fewest customers with which a replication sees everything that comes round."""
    times = [period * (1 if _has_free_phase(layout) else UNALIGNED_CYCLES) for period in periods(layout)]
    rates = traffic.unhindered_rates(layout)
    for path, rate in zip(layout.paths, rates, strict=True):
        if isinstance(path.arrivals, a.MmppArrivals):
            times.append(PHASE_VISITS * _slowest_return(path.arrivals))
        if rate and (wave := _wave(path.arrivals)) > 1:
            times.append(UNALIGNED_CYCLES * wave / rate)
    return max(times, default=0.0) * sum(rates)


def random_start(layout: Layout, random: np.random.Generator) -> float:
    """When a steady-state run starts, among its schedules and shifts.

    From time 0, a run of two and a half days would see the morning three times and the evening twice, and so would
    every replication. Starting at the moment of a random arrival removes that bias.
    """
    if not (lengths := periods(layout)) or not _has_free_phase(layout):
        return 0.0
    moments = random.random(1024) * max(lengths) * (1 if len(lengths) == 1 else 64)
    rates = np.full(len(moments), sum(traffic.unhindered_rates(layout)))
    for each in _schedules(layout):
        size = law_of(each.batch_size).mean if each.batch_size else 1.0
        intervals = (moments // each.interval_length % len(each.rates)).astype(int)
        rates += size * (np.array(each.rates)[intervals] - np.mean(each.rates))
    return float(moments[Choice(np.maximum(rates, 0.0)).sample(random, 1)[0] if (rates > 0).any() else 0])


def _schedules(layout: Layout) -> list[a.ScheduleArrivals]:
    return [each for path in layout.paths if isinstance(each := path.arrivals, a.ScheduleArrivals) and any(each.rates)]


def _has_free_phase(layout: Layout) -> bool:
    """Whether the arrivals forget when they began. Those on a fixed beat must keep their place against the shifts."""

    def forgets(arrivals: a.Arrivals) -> bool:
        if isinstance(arrivals, a.RenewalArrivals):
            return law_of(arrivals.interarrival).is_smooth
        if isinstance(arrivals, a.ClosedArrivals):
            return arrivals.think_time is not None and law_of(arrivals.think_time).is_smooth
        return True

    return all(forgets(path.arrivals) for path in layout.paths)


def _slowest_return(arrivals: a.MmppArrivals) -> float:
    """The longest mean time between entries into a phase, or into a group of phases that mix among themselves."""
    generator, shares = np.array(arrivals.generator), phase_shares(arrivals)
    seen = shares > NEGLIGIBLE
    if seen.sum() < 2 or len(set(arrivals.rates)) == 1:
        return 0.0
    entries = -np.diag(generator)[seen] * shares[seen]
    mixing = np.sort(np.abs(np.linalg.eigvals(generator).real))[1]
    return float(1 / max(min(entries.min(), mixing), 1e-300))


def _wave(arrivals: a.Arrivals) -> float:
    """How many customers come together: a batch, or users who start to think at once and for about as long."""
    if isinstance(arrivals, a.ClosedArrivals):
        law = law_of(arrivals.think_time) if arrivals.think_time else None
        return arrivals.population if law and law.variance < 0.1 * law.mean * law.mean else 1.0
    return law_of(arrivals.batch_size).mean if arrivals.batch_size else 1.0
