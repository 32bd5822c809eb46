"""A slow, plain solution of a small birth-death queue, which shares no idea with the solver.

It follows one customer through every pair (ahead, behind), and takes the exponential of that dense generator.
"""

import numpy as np
from scipy import linalg


class Reference:
    def __init__(self, arrival_rate, servers, top, *, capacity=None, population=None, patience_rate=0.0, speeds=(1.0,)):
        """The service rate is 1. States above `top` are left out, so it must be the limit or far in the tail."""
        self.servers, self.top, self.patience_rate = servers, top, patience_rate
        self.birth = lambda n: arrival_rate * (1 if population is None else population - n)
        self.speed = lambda n: speeds[min(n, servers, len(speeds)) - 1]
        weights = [1.0]
        for n in range(1, top + 1):
            death = min(n, servers) * self.speed(n) + max(n - servers, 0) * patience_rate
            weights.append(weights[-1] * self.birth(n - 1) / death)
        self.pmf = np.array(weights) / sum(weights)
        arriving = self.pmf * [self.birth(n) for n in range(top + 1)]
        self.arrival_rate = arriving.sum()
        self.finds = arriving / self.arrival_rate
        self.lost = self.finds[top] if capacity == top else 0.0
        self._follow_a_customer()

    def _follow_a_customer(self):
        """A state is (place in line, number present), and place 0 is in service."""
        servers, top, patience = self.servers, self.top, self.patience_rate
        states = [(place, n) for n in range(1, top + 1) for place in range(max(n - servers, 0) + 1)]
        index = {state: at for at, state in enumerate(states)}
        self.generator, self.exits = np.zeros((len(states), len(states))), np.zeros(len(states))
        for (place, n), at in index.items():
            line, speed = max(n - servers, 0), self.speed(n)
            moves = [((place, n + 1), self.birth(n) if n < top else 0)]
            if place:
                moves += [((place - 1, n - 1), servers * speed + (place - 1) * patience)]
                moves += [((place, n - 1), (line - place) * patience)]
            else:
                moves += [((0, n - 1), (min(n, servers) - 1) * speed + line * patience)]
                self.exits[at] = speed
            for target, rate in moves:
                if rate:
                    self.generator[at, index[target]] += rate
            self.generator[at, at] = -self.generator[at].sum() - (patience if place else speed)
        self.initial = np.zeros(len(states))
        for n in range(top):
            self.initial[index[max(n + 1 - servers, 0), n + 1]] = self.finds[n]
        self.waits = np.array([place > 0 for place, _ in states])
        self.inverse = linalg.inv(-self.generator)
        self.completes = self.inverse @ self.exits
        self.completed = self.initial @ self.completes

    def response_tail(self, time):
        return self.initial @ linalg.expm(self.generator * time) @ self.completes / self.completed

    def waiting_tail(self, time):
        waits = self.waits
        if not waits.any():
            return 0.0
        moved = linalg.expm(self.generator[np.ix_(waits, waits)] * time)
        return self.initial[waits] @ moved @ self.completes[waits] / self.completed

    def _moments(self, counted):
        """Of the time spent in some states, by those that complete."""
        once = self.inverse @ (counted * self.completes)
        mean = self.initial @ once / self.completed
        return {"mean": mean, "variance": 2 * self.initial @ self.inverse @ (counted * once) / self.completed - mean**2}

    def metrics(self, times, pmf_length):
        present = np.arange(self.top + 1)
        busy = self.pmf @ np.minimum(present, self.servers)
        waiting_cdf = [1 - self.waiting_tail(time) for time in times]
        response_cdf = [1 - self.response_tail(time) for time in times]

        def number(values):
            mean = self.pmf @ values
            pmf = [self.pmf[values == count].sum() for count in range(pmf_length)]
            return {"mean": mean, "variance": self.pmf @ (values - mean) ** 2, "pmf": pmf}

        return {
            "arrival_rate": self.arrival_rate,
            "throughput": self.arrival_rate * self.completed,
            "busy_servers": busy,
            "utilization": busy / self.servers,
            "probability_empty": self.pmf[0],
            "probability_loss": self.lost,
            "probability_wait": self.finds[self.servers : self.top].sum(),
            "probability_abandon": self.initial @ self.inverse @ self.waits * self.patience_rate,
            "service_level": [share * self.completed for share in waiting_cdf],
            "completion_level": [share * self.completed for share in response_cdf],
            "response_time": self._moments(np.ones(len(self.waits))) | {"cdf": response_cdf},
            "waiting_time": self._moments(self.waits) | {"cdf": waiting_cdf},
            "service_time": self._moments(~self.waits),
            "number_in_system": number(present),
            "number_in_queue": number(np.maximum(present - self.servers, 0)),
        }
