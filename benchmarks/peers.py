"""The same models in other simulators. Each function simulates about that many customers, and returns the count.

Ciw and SimPy keep each customer's times and take the default percentiles, as Sojourn does. Cimba runs the model from
its own README, which keeps only the mean length of the line.
"""

import random
from collections.abc import Iterator
from typing import Any

import cimba
import ciw
import numpy as np
import simpy

PERCENTILES = [50, 90, 95, 99]


def _run_ciw(network: Any, customers: int, **options: Any) -> int:
    ciw.seed(1)
    simulation = ciw.Simulation(network, **options)
    simulation.simulate_until_max_customers(customers, method="Complete")
    records = simulation.get_all_records(only=["service"])
    np.percentile([(each.waiting_time, each.exit_date - each.arrival_date) for each in records], PERCENTILES, axis=0)
    return customers


def _ciw_queue(servers: float, rate: float) -> Any:
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[servers],
    )


def ciw_mmc(servers: int, customers: int) -> int:
    return _run_ciw(_ciw_queue(servers, 0.8 * servers), customers)


def ciw_processor_sharing(customers: int) -> int:
    return _run_ciw(_ciw_queue(float("inf"), 0.8), customers, node_class=ciw.PSNode)


def ciw_preemptive(customers: int) -> int:
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Exponential(0.4)] for name in ("high", "low")},
        service_distributions={name: [ciw.dists.Exponential(1.0)] for name in ("high", "low")},
        number_of_servers=[1],
        priority_classes=({"high": 0, "low": 1}, ["resume"]),
    )
    return _run_ciw(network, customers)


def ciw_network(customers: int) -> int:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1.0), None, None],
        service_distributions=[ciw.dists.Exponential(rate) for rate in (1.0, 1.6, 1.6)],
        number_of_servers=[2, 1, 1],
        routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.2, 0.0, 0.0]],
    )
    return _run_ciw(network, customers)


def simpy_mmc(servers: int, customers: int) -> int:
    environment, draw = simpy.Environment(), random.Random(1)
    resource = simpy.Resource(environment, servers)
    times = []

    def customer() -> Iterator[Any]:
        arrived = environment.now
        with resource.request() as request:
            yield request
            waited = environment.now - arrived
            yield environment.timeout(draw.expovariate(1.0))
        times.append((waited, environment.now - arrived))

    def source() -> Iterator[Any]:
        for _ in range(customers):
            yield environment.timeout(draw.expovariate(0.8 * servers))
            environment.process(customer())

    environment.process(source())
    environment.run()
    np.percentile(times, PERCENTILES, axis=0)
    return customers


class CimbaQueue(cimba.Model):  # type: ignore[misc]
    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / 0.8)
    work: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    line: cimba.Container
    mean_line: cimba.Output[float]

    @cimba.process  # type: ignore[untyped-decorator]
    def source(self) -> None:
        while True:
            cimba.hold(self.gap.next())
            self.line.put(1)

    @cimba.process  # type: ignore[untyped-decorator]
    def server(self) -> None:
        while True:
            self.line.get(1)
            cimba.hold(self.work.next())

    @cimba.on_end  # type: ignore[untyped-decorator]
    def measure(self) -> None:
        self.mean_line = self.line.mean_level()


def cimba_mm1(customers: int) -> int:
    cimba.Experiment(CimbaQueue(), replications=10, window=cimba.Window(duration=customers / 10 / 0.8), seed=1).run()
    return customers
