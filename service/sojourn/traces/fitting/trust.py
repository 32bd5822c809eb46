"""What was chosen and why, and when the fitted model would mislead someone who sizes from it."""

import numpy as np

from sojourn.model.distributions import Distribution
from sojourn.model.solution import Caveat
from sojourn.model.trace_fit import FitChoice, FitQuality
from sojourn.traces.burstiness import Windows
from sojourn.traces.fitting.arrivals import Model
from sojourn.traces.fitting.patience import differing_patience
from sojourn.traces.fitting.pattern import Pattern
from sojourn.traces.visits import SECOND

_USE_REPLAY = "send 'replay' to /v1/simulations/sizing."
_FEWEST_ROWS = 400
_FEWEST_SERVICE_TIMES = 20
_ROWS_FOR_TIES = 100_000
_REGULAR_INDEX = 0.5
_NAMES_SHOWN = 5

_SERVICE_REASONS = {
    "deterministic": "The service times are all the same.",
    "empirical": "No family is close enough for a queue, so a short list keeps the mean, the variance and the tail.",
    "by_class": "Each class has a family or a short list, with the mean of its own rows.",
}
_LIKELIEST = "It is the likeliest family that keeps the shape, the variance and the tail, at the measured mean."
_CENSORED = "By likelihood, where each who was served counts as patient for at least its wait."


def quality_of(model: Model, pattern: Pattern, patience: Distribution | None, *, ties_spread: bool) -> FitQuality:
    customers, comparison = model.customers, model.comparison
    service = (
        "by_class" if any(kind.service for kind in customers.kinds) else customers.service and customers.service.type
    )
    error = comparison.error() if comparison else None
    return FitQuality(
        arrivals=FitChoice(model=model.arrivals.type if model.arrivals else "poisson", reason=_reason(model, pattern)),
        service=FitChoice(model=service, reason=_SERVICE_REASONS.get(service, _LIKELIEST)) if service else None,
        patience=FitChoice(model=patience.type, reason=_CENSORED) if patience else None,
        verdict=_verdict(model),
        sizing_error=None if error is None else round(error, 3),
        comparisons=comparison.as_answer() if comparison else [],
        rows_replayed=model.rows_replayed,
        ties_spread=ties_spread,
    )


def _verdict(model: Model) -> str:
    if not model.rows_replayed:
        return "unchecked"
    if model.rows_replayed < max(_FEWEST_ROWS, _FEWEST_SERVICE_TIMES * model.customers.loads.sum()):
        return "too_short"
    if model.comparison is None:
        return "unchecked"
    return "close" if model.comparison.is_close() else "apart"


def _reason(model: Model, pattern: Pattern) -> str:
    if pattern.is_poisson:
        return "Neither the gaps nor the counts in windows differ from Poisson's by much and beyond chance."
    if model.arrivals is None:
        return "The arrivals are no burstier than Poisson, and classes cannot share one beat, so each is Poisson."
    if model.arrivals.type == "renewal":
        return f"The gaps show no runs, but are not Poisson's: their variance / mean² is {pattern.gap_scv:.3g}."
    aim = (
        "the replay's waits" if model.rows_replayed else "the log's waits with exponential service at 2 and 20 erlangs"
    )
    return f"Arrivals come in bursts, so the phases are fitted to {aim}, over a range of server counts."


def warnings_of(model: Model, pattern: Pattern, quality: FitQuality) -> list[Caveat]:
    details = {
        "bursty": _bursty(pattern, quality),
        "regular_arrivals": _regular_arrivals(pattern),
        "fit_differs": _fit_differs(quality),
        "fit_uncertain": _fit_uncertain(model, quality),
        "fit_spreads_ties": _fit_spreads_ties(model, pattern, quality),
        "bursts_in_one_class": _bursts_in_one_class(model),
        "classes_merged": _classes_merged(model),
        "patience_pooled": _patience_pooled(model),
    }
    return [Caveat(code=code, detail=detail) for code, detail in details.items() if detail]


def _bursty(pattern: Pattern, quality: FitQuality) -> str | None:
    if not pattern.is_bursty and quality.arrivals.model != "mmpp":
        return None
    finding = f"the gaps' variance / mean² is {pattern.gap_scv:.3g}, where Poisson arrivals have 1"
    return (
        f"Traffic is too bursty for a Poisson model: {_dispersion(pattern.bursts) if pattern.bursts else finding}. "
        "'fitted' follows this log's bursts as far as 'fit' shows, and may give too few servers for other service "
        f"times or on a worse day. Before you buy, {_USE_REPLAY}"
    )


def _regular_arrivals(pattern: Pattern) -> str | None:
    if pattern.is_bursty or not pattern.evenness or pattern.evenness.index_of_dispersion > _REGULAR_INDEX:
        return None
    return (
        f"Arrivals are evenly spaced: {_dispersion(pattern.evenness)}. If they come from a load test, real users will "
        "be less regular and need more servers: size for them with Poisson arrivals at the same rate."
    )


def _dispersion(windows: Windows) -> str:
    index = windows.index_of_dispersion
    return (
        f"the variance of the number of arrivals in {windows.length:,.4g} s is {index:,.{0 if index >= 10 else 2}f} "
        "times its mean, where Poisson arrivals have 1"
    )


def _fit_differs(quality: FitQuality) -> str | None:
    if quality.verdict != "apart":
        return None
    if (error := quality.sizing_error) is None:
        return f"The formulas have no answer for 'fitted' at the server counts that this log needs, so {_USE_REPLAY}"
    return (
        f"For the same wait, 'fitted' needs up to {abs(error):.0%} {'more' if error > 0 else 'fewer'} servers than the "
        f"log itself: see 'fit'. Trust the log, and {_USE_REPLAY}"
    )


def _fit_uncertain(model: Model, quality: FitQuality) -> str | None:
    if quality.verdict == "unchecked" and model.rows_replayed:
        return (
            f"This log needs too many servers for 'fitted' to be checked against it during an upload, so {_USE_REPLAY}"
        )
    # Any log that short has a warning of its own. This one adds that a pattern was drawn from it.
    if quality.verdict != "too_short" or model.arrivals is None:
        return None
    return f"The log is too short to tell whether 'fitted' queues as it does. Record for longer, or {_USE_REPLAY}"


def _fit_spreads_ties(model: Model, pattern: Pattern, quality: FitQuality) -> str | None:
    """Counts that are Poisson's from tick to tick vouch for the arrivals within one. Others do not."""
    visits = model.customers.visits
    tick = visits.tick / SECOND
    if pattern.is_poisson or not quality.ties_spread or tick < (visits.mean_duration or 0) / 2:
        return None
    if np.count_nonzero(np.diff(visits.instants[:_ROWS_FOR_TIES]) == 0) < min(visits.count, _ROWS_FOR_TIES) / 2:
        return None
    return (
        f"Most requests share a timestamp, and 'fitted' and 'fit' take them to come at random within its {tick:g} s. "
        f"If they truly come in one burst, as from a scheduler, that gives too few servers: {_USE_REPLAY}"
    )


def _bursts_in_one_class(model: Model) -> str | None:
    kinds = model.customers.kinds
    if len(kinds) < 2 or model.arrivals is None:
        return None
    return (
        f"The classes of a model cannot burst together, so in 'fitted' {kinds[model.customers.carrier].name!r} carries "
        "all the bursts and the others are Poisson. That serves for the whole, but understates the waits of any other "
        f"class that bursts. For a target on one class, or for priorities, {_USE_REPLAY}"
    )


def _classes_merged(model: Model) -> str | None:
    if not (merged := model.customers.merged):
        return None
    names = ", ".join(map(repr, merged[:_NAMES_SHOWN])) + (", …" if len(merged) > _NAMES_SHOWN else "")
    return (
        f"No one class is large enough to carry the bursts of all, so in 'fitted' {len(merged)} of them ({names}) are "
        f"merged into {model.customers.kinds[-1].name!r}. 'replay' and 'measured' have every class."
    )


def _patience_pooled(model: Model) -> str | None:
    if not (means := differing_patience([kind.rows for kind in model.customers.kinds])):
        return None
    return (
        f"The classes' mean patience runs from {means[0]:,.3g} to {means[1]:,.3g} s, but 'fitted' and 'replay' give "
        "them all the same, since no formula covers classes that differ in both patience and service. To tell them "
        "apart, set each class's 'patience' in 'replay', and simulate that."
    )
