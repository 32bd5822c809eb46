"""The quick form of `python -m benchmarks.agreement`, and faults that it must find."""

import pytest

from benchmarks.agreement import changes, verdicts
from benchmarks.agreement.trial import run_trial
from sojourn.model.errors import InvalidRequest, NeedsSimulation, Unstable
from tests.models import exponential, mmc, poisson, tandem

REPORT = {"percentiles": [99], "times": [1]}
LOGNORMAL = {"type": "lognormal", "mean": 1, "scv": 2}


@pytest.mark.parametrize("number", range(36))
def test_a_random_model_is_answered_or_refused_rightly(number):
    trial = run_trial(2, number)
    assert trial.faults == [], trial.system


@pytest.mark.parametrize(
    ("true", "solved"),
    [
        (mmc(0.5), mmc(0.5, speed=1.03)),
        (mmc(3, servers=4, service=LOGNORMAL), mmc(3, servers=4, service=LOGNORMAL | {"scv": 1.2})),
        (tandem(poisson(0.5), db={"service": exponential(1)}), tandem(poisson(0.5), db={"service": exponential(1.03)})),
    ],
)
def test_the_answer_to_a_slightly_different_model_is_found_wrong(true, solved):
    assert verdicts.judge(true, REPORT, verdicts.solve(true, REPORT), seed=1).outcome == verdicts.AGREES
    assert verdicts.judge(true, REPORT, verdicts.solve(solved, REPORT), seed=1).outcome == verdicts.WRONG


@pytest.mark.parametrize(
    ("fields", "refusal"), [(mmc(0.9), Unstable), (mmc(0.5), InvalidRequest), (mmc(0.5, capacity=0), NeedsSimulation)]
)
def test_a_false_refusal_is_found_wrong(fields, refusal):
    assert verdicts.judge(fields, REPORT, refusal("Planted."), seed=1).outcome == verdicts.WRONG


@pytest.mark.parametrize("evaluator", ["solve", "simulate_briefly"])
def test_a_field_that_is_ignored_is_found(evaluator, monkeypatch):
    def fault():
        return changes.fault_of_change(fields, changes.Change(fields, "speed", 1.25), REPORT, answer, seed=1)

    fields = mmc(0.5)
    answer, true = verdicts.solve(fields, REPORT), getattr(changes, evaluator)
    assert fault() is None
    monkeypatch.setattr(changes, evaluator, lambda system, *rest: true(system | {"speed": 1}, *rest))
    assert "'speed'" in fault()
