"""Short ways to write requests."""

from sojourn import planning
from sojourn.model.jobs import SimulationRequest
from sojourn.model.validation import parse


def exponential(mean):
    return {"type": "exponential", "mean": mean}


def constant(value):
    return {"type": "deterministic", "value": value}


def poisson(rate, **fields):
    return {"type": "poisson", "rate": rate, **fields}


def every(gap):
    return {"type": "renewal", "interarrival": constant(gap)}


def at(*times):
    return {"type": "trace", "times": list(times)}


def listed(*values):
    return {"type": "trace", "values": list(values)}


def users(population, think_time=None):
    return {"type": "closed", "population": population, "think_time": think_time}


def mmc(rate, mean=1.0, **fields):
    return {"arrivals": poisson(rate), "service": exponential(mean), **fields}


def tandem(arrivals, **stations):
    return {
        "stations": [{"name": name, **fields} for name, fields in stations.items()],
        "classes": [{"name": "all", "arrivals": arrivals}],
    }


def system(fields):
    return {"network" if "stations" in fields else "queue": fields}


def simulate(fields, report=None, **options):
    body = {**system(fields), "report": report or {}, "simulation": {"seed": 1, **options}}
    return planning.simulate(parse(SimulationRequest, body))


def codes(answer):
    return [warning.code for warning in answer.warnings]
