"""From finished replications to a Solution."""

from collections.abc import Sequence

import numpy as np

from sojourn.model import solution as s
from sojourn.model.queue import Queue
from sojourn.networks.layout import layout_of
from sojourn.queues.assumptions import idle_fields, stand_ins
from sojourn.queues.notation import kendall
from sojourn.simulation import measurements as m
from sojourn.simulation.cycles import customers_to_cover
from sojourn.simulation.diagnosis import diagnose
from sojourn.simulation.metrics import Pool, defined, plain
from sojourn.simulation.overload import require_steady_state
from sojourn.simulation.preparation import is_idle
from sojourn.simulation.runs import Run
from sojourn.simulation.scopes import WHOLE


def summarise(run: Run, parts: Sequence[m.Measurements], *, settled: bool = True) -> s.Solution:
    """`settled` is whether the pilots found a steady state."""
    layout = layout_of(run.system)
    pool = Pool(layout, run.report, parts, run.simulation.confidence)
    if run.simulation.customers is not None and is_idle(layout):
        pool.forget_traffic()
    elif run.simulation.customers is not None and run.simulation.customers >= int(customers_to_cover(layout)):
        require_steady_state(layout, pool.occupancy, pool.lengths)
    details = _details(run, pool)
    metrics, half_widths = pool.metrics(None, None)
    stations = [_station(pool, index) for index in range(len(layout.stations))] if layout.is_network else []
    busiest = max(stations, key=lambda station: station.metrics.utilization or 0.0, default=None)
    joint = pool.estimator.share(pool.joint, pool.lengths, pool.trials(WHOLE))
    return s.Solution(
        model=kendall(run.system) if isinstance(run.system, Queue) else layout.kind,
        method="simulation",
        accuracy="simulated",
        report=run.report,
        metrics=metrics,
        half_widths=half_widths,
        classes=_classes(pool, None),
        stations=stations,
        bottleneck=busiest.name if busiest and busiest.metrics.utilization else None,
        joint_probabilities=plain(joint, 0),
        joint_half_widths=plain(joint, 1) if half_widths and stations else None,
        simulation=details,
        warnings=[
            *stand_ins(run.system),
            *idle_fields(run.system),
            *diagnose(run, pool, details.little, settled=settled),
        ],
    )


def _classes(pool: Pool, station: int | None) -> list[s.ClassSolution]:
    classes = []
    for number, path in enumerate(pool.layout.paths):
        if path.name is not None and (station is None or station in path.services):
            metrics, half_widths = pool.metrics(station, number)
            classes.append(s.ClassSolution(name=path.name, metrics=metrics, half_widths=half_widths))
    return classes


def _station(pool: Pool, index: int) -> s.StationSolution:
    metrics, half_widths = pool.metrics(index, None)
    counts = pool.tally["count"].sum(axis=0)
    return s.StationSolution(
        name=pool.layout.names[index],
        visits=_divide(counts[pool.scopes.number(index, None)], counts[WHOLE]),
        metrics=metrics,
        half_widths=half_widths,
        classes=_classes(pool, index),
    )


def _details(run: Run, pool: Pool) -> s.SimulationSummary:
    tally, areas = pool.tally[:, WHOLE], pool.occupancy["present_area"][:, WHOLE]
    served = np.where(tally["served"] > 0, tally["served"], np.nan)
    times = (tally["first"] + tally["sum"] / served[:, None]).tolist()
    means = [
        s.ReplicationMeans(
            response_time=defined(each[m.RESPONSE]),
            waiting_time=defined(each[m.WAIT]),
            number_in_system=_divide(area, length),
        )
        for each, area, length in zip(times, areas, pool.lengths, strict=True)
    ]
    return s.SimulationSummary(
        seed=run.simulation.seed or 0,
        replications=len(pool.parts),
        customers=round(tally["count"].mean()),
        warmup=run.simulation.warmup or 0,
        confidence=run.simulation.confidence,
        replication_means=means,
        interdeparture=_interdeparture(pool.window),
        little=_little(tally, areas.sum(), pool.occupancy["arrivals"][:, WHOLE].sum(), pool.lengths.sum()),
        autocorrelation=_autocorrelation(pool.lagged),
        records=[_record(pool, stay) for stay in pool.parts[0].records],
        timeline=_timeline(np.array([part.timeline for part in pool.parts])),
    )


def _divide(top: float, bottom: float) -> float | None:
    return defined(top / bottom) if bottom else None


def _interdeparture(window: m.Table) -> s.Interdeparture:
    count, total, squares = (window[name].sum() for name in ("gaps", "gap_sum", "gap_squares"))
    scv = max(count * (squares / total) / total - 1, 0.0) if count > 1 and total else None
    return s.Interdeparture(mean=_divide(total, count), scv=scv)


def _little(tally: m.Table, area: float, arrivals: float, length: float) -> s.LittleCheck:
    """L is integrated over the window, λ is counted in it, and W is clocked customer by customer."""
    refused = tally["refused"].sum()
    number = _divide(area, length)
    rate = _divide(max(arrivals - refused, 0.0), length)
    stays = tally["served"] * tally["first"][:, m.RESPONSE] + tally["sum"][:, m.RESPONSE] + tally["unserved_time"]
    time = _divide(stays.sum(), tally["count"].sum() - refused)
    gap = abs(number - rate * time) / number if number and rate is not None and time is not None else None
    return s.LittleCheck(number=number, rate=rate, time=time, relative_gap=gap)


def _autocorrelation(lagged: m.Table) -> list[s.WaitCorrelation]:
    counts, means, covariances = lagged[:, 0], lagged[:, 1], lagged[:, 2:]
    if not counts.any():
        return []
    between = (means - np.average(means, weights=counts)) ** 2
    variance, *pooled = np.average(covariances + between[:, None], axis=0, weights=counts)
    return [
        s.WaitCorrelation(lag=lag, value=covariance / variance)
        for lag, covariance in zip(m.LAGS, pooled, strict=True)
        if variance > 0 and 2 * lag < counts.max()
    ]


def _record(pool: Pool, stay: m.Row) -> s.VisitRecord:
    arrived, delay, wait, service, _, scope, outcome = stay.tolist()
    station, path = pool.scopes.all[scope]
    return s.VisitRecord(
        class_name=pool.layout.paths[path or 0].name,
        station=pool.layout.names[station or 0] or None,
        arrival=arrived,
        start=arrived + delay if outcome == m.SERVED else None,
        end=arrived + wait + service,
        outcome=m.OUTCOMES[outcome],
    )


def _timeline(timelines: m.Table) -> list[s.TimelineInterval]:
    names = ("start", "arrivals", "completions", "mean_number", "wait_sum", "served", "work")
    columns = [timelines[name].mean(axis=0).tolist() for name in names]
    return [
        s.TimelineInterval(
            start=start,
            arrival_count=arrivals,
            departure_count=completions,
            mean_number=max(number, 0.0),
            mean_waiting_time=_divide(waits, served),
            unfinished_work=work,
        )
        for start, arrivals, completions, number, waits, served, work in zip(*columns, strict=True)
    ]
