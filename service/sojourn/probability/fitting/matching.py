"""Fits to a summary: a few moments or percentiles."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sojourn.model.errors import InvalidRequest
from sojourn.model.fitting import MOMENT_ROUNDING, DistributionFit, DistributionFits
from sojourn.model.solution import Caveat
from sojourn.probability.fitting.candidates import NORMAL_CLEARANCE, Fields, candidate, root, tail_caveats
from sojourn.probability.laws import Floats, Law
from sojourn.probability.laws.skewed import weibull_scv

TIE = 1e-6
POOR = 0.05
MOST_STAGES = 25

# Each family from its mean and a measure of spread, with that measure's range. Their order settles a tie.
Family = Callable[[float, float], Fields]
FAMILIES: dict[str, tuple[Family, float, float]] = {
    "lognormal": (lambda mean, scv: {"mean": mean, "scv": scv}, 1e-24, 1e40),
    "gamma": (lambda mean, scv: {"mean": mean, "scv": scv}, 1e-5, 100.0),
    "weibull": (lambda mean, spread: {"shape": 1 / spread, "scale": mean / math.gamma(1 + spread)}, 1e-12, 20.0),
    "pareto": (lambda mean, spread: {"shape": 1 + 1 / spread, "minimum": mean / (1 + spread)}, 1e-12, 1e3),
    "normal": (lambda mean, spread: {"mean": mean, "std": mean * spread}, 1e-12, 1 / NORMAL_CLEARANCE - 1e-9),
    "uniform": (lambda mean, spread: {"low": mean * (1 - spread), "high": mean * (1 + spread)}, 1e-12, 1.0),
}


def _member(kind: str, mean: float, spread: float) -> Fields:
    return {"type": kind, **FAMILIES[kind][0](mean, spread)}


def fit_moments(moments: Sequence[float]) -> DistributionFits:
    """From the first one, two or three raw moments."""
    return _ranked(
        _with_moments(moments),
        np.array(moments),
        "moments",
        lambda law: [law.moment(n + 1) for n in range(len(moments))],
    )


def _with_moments(moments: Sequence[float]) -> Iterator[tuple[Fields, int]]:
    mean = moments[0]
    exponential = {"type": "exponential", "mean": mean}, 1
    if len(moments) == 1:
        yield exponential
        return
    scv = moments[1] / (mean * mean) - 1
    if scv < 1e-6 * MOMENT_ROUNDING:
        yield {"type": "deterministic", "value": mean}, 1
        return
    yield _member("lognormal", mean, scv), 2
    yield exponential
    yield _member("gamma", mean, scv), 2
    yield _member("weibull", mean, root(lambda spread: weibull_scv(1 / spread) - scv, 1e-12, 50.0)), 2
    if len(moments) == 3 and (fields := _two_erlangs(moments)):
        yield fields, 3
    elif fields := _phases(mean, scv):
        yield fields, 2
    yield _member("pareto", mean, 1 / math.sqrt(1 + 1 / scv)), 2
    yield _member("normal", mean, math.sqrt(scv)), 2
    yield _member("uniform", mean, math.sqrt(3 * scv)), 2


def _phases(mean: float, scv: float) -> Fields | None:
    """The fewest exponential phases: two branches that bring equal work, or a series with one phase unlike the rest."""
    if scv > 1 + TIE:
        rare = 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))
        shares = np.array([1 - rare, rare])
        return {"type": "hyperexponential", "probabilities": shares, "rates": 2 * shares / mean}
    count = math.ceil(1 / scv - TIE)
    if not 2 <= count <= 2 * MOST_STAGES:
        return None
    if abs(count * scv - 1) < TIE:
        return {"type": "erlang", "phases": count, "mean": mean}
    short = (1 - math.sqrt((count * scv - 1) / (count - 1))) / count
    return {"type": "hypoexponential", "rates": 1 / (mean * np.r_[[short] * (count - 1), 1 - (count - 1) * short])}


def _two_erlangs(moments: Sequence[float]) -> Fields | None:
    """Johnson and Taaffe's choice between two Erlangs of one order. A stage's mean then takes one of two values."""
    mean = moments[0]
    for stages in range(1, MOST_STAGES + 1):
        second = moments[1] / mean / mean * stages / (stages + 1)
        third = moments[2] / mean / mean / mean * stages**2 / ((stages + 1) * (stages + 2))
        if second > 1 + TIE and third > second * second * (1 + TIE):
            total, product = (third - second) / (second - 1), (third - second * second) / (second - 1)
            long = total / 2 * (1 + math.sqrt(max(1 - 4 * product / total / total, 0.0)))
            rare = (second - 1) / (second - 1 + (long - 1) * (long - 1))
            shares, rates = np.array([1 - rare, rare]), stages / mean * np.array([long / product, 1 / long])
            if stages == 1:
                return {"type": "hyperexponential", "probabilities": shares, "rates": rates}
            series = np.eye(stages, k=1) - np.eye(stages)
            return {
                "type": "phase_type",
                "initial": np.kron(shares, np.eye(stages)[0]),
                "generator": np.kron(np.diag(rates), series) + 0.0,
            }
    return None


def fit_percentiles(percentiles: Floats, values: Floats) -> DistributionFits:
    """From rising percentiles and their positive values, by least squares in the values' logarithms."""

    def quantiles(law: Law) -> Floats:
        return law.quantile(percentiles / 100, (100 - percentiles) / 100)

    return _ranked(_with_percentiles(values, quantiles), values, "percentiles", quantiles)


def _with_percentiles(values: Floats, quantiles: Callable[[Law], Floats]) -> Iterator[tuple[Fields, int]]:
    from scipy import optimize  # slow to import

    def gaps(fields: Fields) -> Floats:
        """From the member with a mean of 1. Their average is the logarithm of the best mean."""
        found = candidate(fields, signed=True)
        return np.log(values) - np.log(np.maximum(quantiles(found.law) if found else 0.0, 1e-300))

    def best(kind: str) -> Fields:
        def loss(exponent: float) -> float:
            return float(gaps(_member(kind, 1.0, math.exp(exponent))).var())

        _, least, most = FAMILIES[kind]
        grid = np.linspace(math.log(least), math.log(most), 40)
        at = int(np.argmin([loss(exponent) for exponent in grid]))
        # Measured from the grid's point, since the search's tolerance is relative.
        bounds = grid[max(at - 1, 0)] - grid[at], grid[min(at + 1, len(grid) - 1)] - grid[at]
        search = optimize.minimize_scalar(
            lambda step: loss(grid[at] + step), bounds=bounds, method="bounded", options={"xatol": 1e-11}
        )
        spread = math.exp(grid[at] + search.x)
        return _member(kind, np.exp(gaps(_member(kind, 1.0, spread)).mean()), spread)

    exponential = {"type": "exponential", "mean": np.exp(gaps({"type": "exponential", "mean": 1}).mean())}, 1
    if len(values) == 1:
        yield exponential
    elif values[0] == values[-1]:
        yield {"type": "deterministic", "value": values[0]}, 1
    else:
        first, *others = ((best(kind), 2) for kind in FAMILIES)
        yield from (first, exponential, *others)


def _ranked(
    estimates: Iterator[tuple[Fields, int]], given: Floats, what: str, measure: Callable[[Law], Floats | list[float]]
) -> DistributionFits:
    fits = []
    with np.errstate(all="ignore"):
        for fields, parameters in estimates:
            if (found := candidate(fields)) and np.isfinite(error := np.abs(measure(found.law) / given - 1).max()):
                fits.append(found.as_fit(parameters, relative_error=float(error)))
    if not fits:
        raise InvalidRequest(f"These {what} are too small or too large to fit. Use another unit.", f"/{what}")
    least = min(fit.relative_error or 0.0 for fit in fits) + TIE
    fits.sort(key=lambda fit: max(fit.relative_error or 0.0, least))
    return DistributionFits(fits=fits, warnings=[*_caveats(fits, len(given), what), *tail_caveats(fits[0])])


def _caveats(fits: list[DistributionFit], count: int, what: str) -> Iterator[Caveat]:
    best = fits[0]
    if (error := best.relative_error or 0.0) > POOR:
        detail = f"No family fits: the first, {best.distribution.type}, misses one of the {what} by {100 * error:.3g}%."
        yield Caveat(code="poor_fit", detail=detail)
    elif count <= best.parameter_count:
        means = [fit.mean for fit in fits if (fit.relative_error or 0.0) <= TIE] or [best.mean]
        spread = f", with means from {min(means):.4g} to {max(means):.4g}" if max(means) > min(means) * 1.01 else ""
        detail = (
            f"Other shapes match these {what} as well as {best.distribution.type} does{spread}. Their tails differ."
        )
        yield Caveat(code="shape_assumed", detail=detail)
