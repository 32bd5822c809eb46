"""What the pictures hold, before it is drawn. M/M/1 at a service rate of 1 has a response time of rate 1 − load."""

import math

import pytest

from sojourn import planning
from sojourn.model.errors import InvalidRequest
from sojourn.model.jobs import SimulatedSweepRequest
from sojourn.model.planning import Sla, SlaRequest, Sweep, SweepPoint, SweepRequest, SystemRequest
from sojourn.model.solution import SimulationSummary
from sojourn.model.targets import Check
from sojourn.planning import solve
from sojourn.plots import solutions, sweeps, verdicts
from sojourn.plots.choices import MetricChoice, SolutionChoice
from sojourn.plots.shapes import Chart
from tests.api.examples import MM1


def picture(queue=MM1, question=solve, kind=SystemRequest, view=None, **fields):
    choice = SolutionChoice(format="svg", view=view)
    return solutions.solved(kind(queue=queue, **fields), lambda each: question(each, planning.Formulas()), choice)


def test_a_bare_request_gets_a_smooth_curve_into_the_tail():
    body, tail = picture().panels
    curve, dots = body.series[:2]
    assert len(curve.x) > 200
    assert curve.y == pytest.approx([1 - math.exp(-time / 2) for time in curve.x])
    assert 0.999 < curve.y[-1] < 0.9995
    assert dots.x == pytest.approx([2 * math.log(each) for each in (2, 10, 20, 100)])
    assert tail.series[0].y == pytest.approx([math.exp(-time / 2) for time in curve.x])
    assert tail.series[1].tags[-1] == "p99 = 9.21"


def test_the_times_that_are_asked_for_are_marked_and_reached():
    curve, _, marked = picture(report={"times": [30, 1]}).panels[0].series
    assert (marked.x, curve.x[-1]) == ([1, 30], 30)
    assert marked.y == pytest.approx([1 - math.exp(-0.5), 1 - math.exp(-15)])


def test_a_heavy_tail_gets_a_logarithmic_axis():
    queue = {"arrivals": {"type": "poisson", "rate": 0.2}, "service": {"type": "pareto", "shape": 1.8, "minimum": 1}}
    chart = picture(queue)
    assert chart.x_scale == "log"
    assert "infinite" in [each.code for each in chart.warnings]


def test_a_time_says_whom_it_leaves_out():
    # One place: a third of the arrivals find it taken.
    assert "leaves out the 33.3% of arrivals" in picture(MM1 | {"capacity": 1}).notes[0]


def test_occupancy_is_drawn_where_its_mass_is():
    queue = MM1 | {"arrivals": {"type": "poisson", "rate": 10_000}, "discipline": "infinite_server"}
    [bars] = picture(queue, view="occupancy").panels[0].series
    assert 9_500 < bars.x[0] < bars.x[-1] < 10_500
    assert sum(bars.y) > 0.999


def test_a_curve_that_is_out_of_reach_is_never_an_empty_plot():
    queue = MM1 | {"service": {"type": "lognormal", "mean": 1, "std": 2}, "discipline": "srpt"}
    chart = picture(queue)
    assert chart.title.startswith("Metrics")
    assert "holds no distribution of the response time" in chart.notes[-1]
    with pytest.raises(InvalidRequest, match="view=metrics"):
        picture(queue, view="response_time")
    crowd = MM1 | {"arrivals": {"type": "poisson", "rate": 10**6}, "discipline": "infinite_server"}
    with pytest.raises(InvalidRequest, match="end at 99,999"):
        picture(crowd, view="occupancy")


def test_of_many_stations_the_bottleneck_is_drawn():
    stations = [{"name": f"s{at}", "service": {"type": "exponential", "rate": 20 - at}} for at in range(10)]
    network = {"stations": stations, "classes": [{"name": "api", "arrivals": MM1["arrivals"]}]}
    chart = picture(None, view="occupancy", network=network)
    assert chart.panels[0].series[0].label == "s9"
    assert any(note.startswith("8 of 10 are drawn") for note in chart.notes)


def test_a_missed_target_is_said_and_marked():
    targets = [{"metric": "response_time", "percentile": 99, "max": 5}]
    chart = picture(question=planning.check_sla, kind=SlaRequest, targets=targets)
    assert chart.title.startswith("Targets missed")
    assert [(rule.axis, rule.at) for rule in chart.panels[0].rules] == [("x", 5)]
    assert chart.notes[0] == "Missed: p99 response_time is 9.21034, and must be at most 5."


@pytest.mark.parametrize(("also", "drawn"), [("utilization", "Waiting time"), ("response_time", "Response time")])
def test_the_time_that_the_targets_are_about_is_drawn(also, drawn):
    targets = [{"metric": "waiting_time", "percentile": 99, "max": 5}, {"metric": also, "max": 1}]
    assert picture(question=planning.check_sla, kind=SlaRequest, targets=targets).x_label == drawn


@pytest.mark.parametrize(
    ("checks", "verdict"),
    [
        ([(False, True), (True, False), (False, False)], "Targets missed."),
        ([(False, False), (True, True)], "Targets missed, within the noise."),
        ([(True, False), (True, True)], "Targets met, within the noise."),
    ],
)
def test_a_clear_miss_is_not_put_down_to_noise(checks, verdict):
    checks = [Check(metric="utilization", max=1, value=1, met=met, confident=confident) for met, confident in checks]
    sla = Sla(met=all(each.met for each in checks), stable=True, checks=checks, solution=None, headroom=None)
    verdicts.annotate(chart := Chart("", "", "", []), sla, None, "metrics", MetricChoice())
    assert chart.title.strip() == verdict


def swept(queue, values):
    request = SweepRequest(queue=queue, vary="arrival_rate", values=values)
    return planning.sweep(request, planning.Formulas()), request


def test_a_sweep_is_put_in_order_and_shows_its_failed_points():
    chart = sweeps.show(*swept(MM1, [1.5, 0.5, 0.75, 1]), MetricChoice(format="svg"))
    mean = chart.panels[0].series[0]
    assert (mean.label, mean.x, mean.y) == ("mean", [0.5, 0.75, 1, 1.5], pytest.approx([2, 4, None, None]))
    assert chart.failures == [1, 1.5]
    assert chart.warnings[0].detail.startswith("No answer at arrival_rate = 1, 1.5.")


def test_a_sweep_that_loses_customers_shows_that_beside_its_times():
    chart = sweeps.show(*swept(MM1 | {"capacity": 1}, [1, 3]), MetricChoice(format="svg"))
    assert [panel.heading for panel in chart.panels] == ["Response time", "Share lost", "Utilization"]
    assert chart.panels[1].series[0].y == pytest.approx([1 / 2, 3 / 4])


def test_a_simulated_sweep_has_intervals_beside_theory():
    # Three solutions with known means stand for the simulation, its half-widths and the theory.
    measured, errors, theory = (each.solution for each in swept(MM1, [0.75, 0, 0.5])[0].points)
    run = SimulationSummary.model_construct(seed=3, replications=5, confidence=0.9, analytic=theory)
    solution = measured.model_copy(update={"accuracy": "simulated", "half_widths": errors.metrics, "simulation": run})
    request = SimulatedSweepRequest(queue=MM1, vary="arrival_rate", values=[0.5])
    chart = sweeps.show(Sweep(points=[SweepPoint(value=0.5, solution=solution)]), request, MetricChoice(format="svg"))
    dots, line = chart.panels[0].series[:2]
    assert (dots.style, dots.y, dots.y_errors, line.style, line.y) == ("dots", [4], [1], "line", [2])
    assert chart.subtitle.startswith("Simulated: 5 replications, 90% intervals, seed 3. Theory is exact")
