"""Stationary distributions beside their peers: a dense chain with QuantEcon, and a large sparse one with SuperLU.

Run as `OPENBLAS_NUM_THREADS=1 python -m benchmarks.markov`.
"""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from benchmarks.common import Fields, best_rates, print_table
from sojourn.markov import analysis, equations
from sojourn.markov.arrays import Floats, SparseMatrix, row_sums
from sojourn.model.markov import CtmcRequest
from sojourn.model.validation import parse

DENSE_STATES = 2_000
TANDEM_CAPACITY = 511
# From the Quantitative Verification Benchmark Set, to the digits given.
TANDEM_MEAN = 511.828992357


def dense_chain(size: int) -> tuple[Floats, Floats]:
    """A transition matrix, and its stationary distribution, which spans 100 orders of magnitude.

    The flows between states are symmetric, plus one around a ring, so they balance but the chain is not reversible.
    """
    random = np.random.default_rng(1)
    shares = 10 ** random.uniform(-100, 0, size)
    weights = random.random((size, size))
    flows = (weights + weights.T) * np.minimum.outer(shares, shares)
    flows += shares.min() * np.roll(np.eye(size), 1, axis=1)
    matrix = flows / shares[:, None] / (3 * size)
    np.fill_diagonal(matrix, 0.0)
    np.fill_diagonal(matrix, 1 - matrix.sum(axis=1))
    return matrix, shares / shares.sum()


def tandem_chain(capacity: int) -> tuple[SparseMatrix, Floats]:
    """The rates of two queues in a row, the first with two phases of service, and the customers in each state."""
    first, phase, second = np.indices((capacity + 1, 2, capacity + 1)).reshape(3, -1)
    exists = (first > 0) | (phase == 0)
    first, phase, second = first[exists], phase[exists], second[exists]
    index = (np.cumsum(exists) - 1).reshape(capacity + 1, 2, capacity + 1)
    moves = [
        (first < capacity, (first + 1, phase, second), 4.0 * capacity),
        ((first > 0) & (phase == 0), (first, phase + 1, second), 0.2),
        ((first > 0) & (phase == 0) & (second < capacity), (first - 1, phase, second + 1), 1.8),
        ((phase == 1) & (second < capacity), (first - 1, phase - 1, second + 1), 2.0),
        (second > 0, (first, phase, second - 1), 4.0),
    ]
    rows = np.concatenate([np.flatnonzero(allowed) for allowed, _, _ in moves])
    columns = np.concatenate([index[tuple(part[allowed] for part in target)] for allowed, target, _ in moves])
    values = np.concatenate([np.full(allowed.sum(), rate) for allowed, _, rate in moves])
    return sparse.csr_array((values, (rows, columns))), (first + second).astype(float)


def tandem_request(rates: SparseMatrix, customers: Floats) -> Fields:
    entries = rates.tocoo()
    lists = {"rows": entries.row.tolist(), "columns": entries.col.tolist(), "values": entries.data.tolist()}
    return {"sparse": {"size": len(customers), **lists}, "rewards": customers.tolist()}


def by_sojourn(rates: SparseMatrix, customers: Floats) -> float:
    return float(equations.stationary(rates).values @ customers)


def by_request(rates: SparseMatrix, customers: Floats) -> float:
    solution = analysis.solve(parse(CtmcRequest, tandem_request(rates, customers)))
    solution.model_dump_json()
    return solution.expected_reward or 0.0


def by_superlu(ordering: str, rates: SparseMatrix, customers: Floats) -> float:
    """It is told a likely state to hold at 1, since an unlikely one overflows, and need not search for pivots."""
    balance = sparse.csc_array(sparse.diags_array(row_sums(rates))) - rates.T
    held = len(customers) - 2 * (TANDEM_CAPACITY + 1)
    others = np.arange(len(customers)) != held
    options: Fields = {
        "permc_spec": ordering,
        "diag_pivot_thresh": 0.0,
        "options": {"SymmetricMode": ordering != "COLAMD"},
    }
    weights = np.ones(len(customers))
    weights[others] = linalg.splu(balance[others][:, others], **options).solve(rates[[held]].toarray()[0, others])
    return float(weights @ customers / weights.sum())


def measure_tandem(solve: Callable[[SparseMatrix, Floats], float]) -> tuple[str, str, str]:
    chain = tandem_chain(TANDEM_CAPACITY)
    start = time.process_time()
    mean = solve(*chain)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Linux counts in KiB
    return f"{seconds:.1f}", f"{abs(mean / TANDEM_MEAN - 1):.1e}", f"{peak:.2f}"


def compare_tandem() -> None:
    solvers: dict[str, Callable[[SparseMatrix, Floats], float]] = {
        "Sojourn": by_sojourn,
        "Sojourn, with checking the request and writing the answer": by_request,
        "splu, MMD_AT_PLUS_A": partial(by_superlu, "MMD_AT_PLUS_A"),
        "splu, COLAMD": partial(by_superlu, "COLAMD"),
    }
    # A process for each, so that each has its own peak of memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = [(name, *pool.submit(measure_tandem, solve).result()) for name, solve in solvers.items()]
    print_table(["tandem, 523,776 states", "CPU seconds", "relative error of the mean", "peak GiB"], rows)


def compare_dense() -> None:
    # Imported here to keep it out of the memory of the processes above.
    from quantecon.markov import gth_solve

    matrix, exact = dense_chain(DENSE_STATES)
    solvers: dict[str, Callable[[], Floats]] = {
        "Sojourn": lambda: equations.stationary(matrix - np.diag(matrix.diagonal())).values,
        "QuantEcon gth_solve": lambda: gth_solve(matrix),
    }
    # This first call also compiles QuantEcon's kernel.
    errors = [np.abs(solve() / exact - 1).max() for solve in solvers.values()]
    rates = best_rates([partial(_once, solve) for solve in solvers.values()])
    print_table(
        ["dense, 2,000 states", "CPU seconds", "largest relative error", "speed"],
        [
            (name, f"{1 / rate:.3f}", f"{error:.1e}", f"{rate / rates[-1]:.1f}×")
            for name, rate, error in zip(solvers, rates, errors, strict=True)
        ],
    )


def _once(solve: Callable[[], Floats]) -> float:
    solve()
    return 1.0


if __name__ == "__main__":
    compare_tandem()
    compare_dense()
