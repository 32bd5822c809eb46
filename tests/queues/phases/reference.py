"""MAP/PH/c/K by brute force: every server keeps its own phase, and the whole generator is solved at once."""

from itertools import product

import numpy as np
from scipy import linalg


class Reference:
    def __init__(self, silent, arriving, initial, generator, servers, capacity):
        silent, arriving, self.initial, self.generator = map(np.array, (silent, arriving, initial, generator))
        self.servers = servers
        crews = {n: list(product(range(len(initial)), repeat=min(n, servers))) for n in range(capacity + 1)}
        states = [(n, crew, phase) for n in crews for crew in crews[n] for phase in range(len(silent))]
        index = {state: at for at, state in enumerate(states)}
        rates = np.zeros((len(states), len(states)))
        for (n, crew, phase), at in index.items():
            for other in range(len(silent)):
                rates[at, index[n, crew, other]] += silent[phase, other]
                joined = self.started(crew) if n < servers else [(crew, 1.0)]
                for after, chance in joined:
                    rates[at, index[min(n + 1, capacity), after, other]] += arriving[phase, other] * chance
            for after, left, rate in self.moves(crew, refill=n > servers):
                rates[at, index[n - left, after, phase]] += rate
        rates[:, 0] = 1.0
        shares = linalg.solve(rates.T, np.eye(len(states))[0])
        self.pmf = np.bincount([n for n, _, _ in states], shares)
        self.found = {}
        for (n, crew, phase), share in zip(states, shares, strict=True):
            self.found[n, crew] = self.found.get((n, crew), 0.0) + share * arriving[phase].sum()
        offered = sum(self.found.values())
        self.lost = sum(flow for (n, _), flow in self.found.items() if n == capacity) / offered
        self.found = {key: flow / offered / (1 - self.lost) for key, flow in self.found.items() if key[0] < capacity}

    def started(self, crew):
        return [((*crew, phase), chance) for phase, chance in enumerate(self.initial)]

    def moves(self, crew, refill):
        """(the crew after, how many left, the rate), with the diagonal."""
        for server, phase in enumerate(crew):
            others = crew[:server] + crew[server + 1 :]
            for other, rate in enumerate(self.generator[phase]):
                yield (*crew[:server], other, *crew[server + 1 :]), 0, rate
            for after, chance in self.started(others) if refill else [(others, 1.0)]:
                yield after, 1, -self.generator[phase].sum() * chance

    def tails(self, time):
        """P(wait > time) and P(response > time)."""
        line = [key for key in self.found if key[0] >= self.servers]
        index, size = {key: at for at, key in enumerate(line)}, len(line)
        rates = linalg.block_diag(np.zeros((size, size)), self.generator)
        for (n, crew), at in index.items():
            for after, left, rate in self.moves(crew, refill=True):
                if n - left < self.servers:
                    rates[at, size:] += rate * self.initial
                else:
                    rates[at, index[n - left, after]] += rate
        waiting = np.array([self.found[key] for key in line])
        state = np.r_[waiting, (1 - waiting.sum()) * self.initial] @ linalg.expm(rates * time)
        return state[:size].sum(), state.sum()
