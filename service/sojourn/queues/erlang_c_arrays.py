"""Thousands of M/M/c queues at once, for a forecast's intervals. A test holds every number to `erlang_c`."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln, pdtr

from sojourn.model.metrics import Report, percentile_key
from sojourn.probability.laws import Floats
from sojourn.queues.durations import LAST_STEP, TIE

MOST_STEPS = 30


class ErlangC:
    """Each row is one traffic, on `servers` and the counts that follow it, in `width` columns. All must be stable."""

    def __init__(self, arrival_rate: Floats, service_rate: Floats, servers: Floats, width: int = 1) -> None:
        self.arrival_rate, self.service_rate = arrival_rate[:, None], service_rate[:, None]
        self.load = self.arrival_rate / self.service_rate
        self.servers = servers[:, None] + np.arange(width)
        self.gap: Floats = self.servers * self.service_rate - self.arrival_rate
        self.spare = self.gap / (self.servers * self.service_rate)

        # Weights are on the scale of a Poisson distribution with mean `load`.
        self.utilization = self.load / self.servers
        ratios = self.utilization.copy()
        ratios[:, :1] = _poisson_probability(self.servers[:, :1], self.load)
        self.at_servers = ratios.cumprod(axis=1)
        self.free = pdtr(self.servers[:, :1] - 1, self.load) + self.at_servers.cumsum(axis=1) - self.at_servers
        self.full = self.at_servers / self.spare
        self.delayed: Floats = self.full / (self.free + self.full)

    def mean(self, metric: str) -> Floats:
        """Of the metrics that fall with each further server."""
        match metric:
            case "utilization":
                return self.utilization
            case "probability_wait":
                return self.delayed
            case "waiting_time":
                return self.delayed / self.gap
            case "response_time":
                return self.delayed / self.gap + 1 / self.service_rate
            case "number_in_queue":
                return self.delayed * self.arrival_rate / self.gap
            case "number_in_system":
                return self.delayed * self.arrival_rate / self.gap + self.load
        raise KeyError(metric)

    def waiting_tail(self, time: float) -> Floats:
        return self.delayed * np.exp(-self.gap * time)

    def response_tail(self, time: float | Floats) -> tuple[Floats, Floats]:
        """P(T > t), and the density at t."""
        slow, fast = np.minimum(self.gap, self.service_rate), np.maximum(self.gap, self.service_rate)
        apart = np.maximum(fast - slow, 1e-100)
        in_first = np.exp(-slow * time)
        in_second = slow * in_first * -np.expm1(-apart * time) / apart
        in_service = (1 - self.delayed) * np.exp(-self.service_rate * time)
        tail = self.delayed * (in_first + in_second) + in_service
        return tail, self.delayed * fast * in_second + self.service_rate * in_service

    def metrics(self, report: Report) -> dict[str, Any]:
        """The fields of Metrics, with an array for each number. A lower tail is right to about 1e-16 absolutely."""
        immediate, service = self.free / (self.free + self.full), 1 / self.service_rate
        wait = self.delayed / self.gap
        wait_variance = wait * (1 + immediate) / self.gap
        idle, line = self.servers * (self.spare + self.at_servers / self.free), self.utilization / self.spare
        idle_variance = self.load - self.servers * self.at_servers / self.free * idle
        line_variance, between = self.delayed * line / self.spare, immediate * self.delayed
        shares = {percentile_key(each): (100 - each) / 100 for each in report.percentiles}
        started = [1 - self.waiting_tail(time) for time in report.times]
        completed = [1 - self.response_tail(time)[0] for time in report.times]
        return {
            "arrival_rate": self.arrival_rate,
            "throughput": self.arrival_rate,
            "busy_servers": self.load,
            "utilization": self.utilization,
            "probability_empty": np.exp(-self.load) / (self.free + self.full),
            "probability_loss": 0.0,
            "probability_wait": self.delayed,
            "probability_abandon": 0.0,
            "service_level": started,
            "completion_level": completed,
            "response_time": {
                "mean": wait + service,
                "variance": wait_variance + service * service,
                "percentiles": {key: self._response_exceeded_by(share) for key, share in shares.items()},
                "cdf": completed,
            },
            "waiting_time": {
                "mean": wait,
                "variance": wait_variance,
                "percentiles": {key: self._wait_exceeded_by(share) for key, share in shares.items()},
                "cdf": started,
            },
            "service_time": {"mean": service, "variance": service * service},
            "number_in_system": {
                "mean": self.load + self.delayed * line,
                "variance": immediate * idle_variance + line_variance + between * (idle + line) ** 2,
                "pmf": [],
            },
            "number_in_queue": {"mean": self.delayed * line, "variance": line_variance + between * line**2, "pmf": []},
        }

    def _wait_exceeded_by(self, share: float) -> Floats:
        return np.log(np.where(self.delayed - share > TIE * share, self.delayed / share, 1.0)) / self.gap

    def _response_exceeded_by(self, share: float) -> Floats:
        """Newton's method on the logarithm of the tail, from the larger of the service's and the wait's answers."""
        least: Floats = np.maximum(-math.log(share) / self.service_rate, self._wait_exceeded_by(share))
        time = least
        for _ in range(MOST_STEPS):
            tail, density = self.response_tail(time)
            step = np.log(tail / share) * tail / density
            time = np.maximum(time + np.minimum(step, time), least)
            if (np.abs(step) < LAST_STEP * time).all():
                return time
        raise ArithmeticError("A percentile of the response time did not settle.")


def _poisson_probability(count: Floats, mean: Floats) -> Floats:
    """In the saddle-point form where the counts are large, because count · log(mean) − log(count!) then cancels."""
    plain = count * np.log(mean) - mean - gammaln(count + 1)
    stirling = (1 / 12 - 1 / 360 / count**2) / count + np.log(math.tau * count) / 2
    saddle = count * np.log1p((mean - count) / count) + (count - mean) - stirling
    probability: Floats = np.exp(np.where(count < 300, plain, saddle))
    return probability
