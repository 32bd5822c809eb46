"""Kendall's notation for a queue."""

from sojourn.model import arrivals as a
from sojourn.model import distributions as d
from sojourn.model.queue import Queue
from sojourn.queues.customers import customers_of

_LETTERS = {"exponential": "M", "deterministic": "D", "geometric": "Geo", "phase_type": "PH", "hypoexponential": "PH"}


def kendall(queue: Queue) -> str:
    """Such as `M/M/10/50`, `M/M/50+M` with patience, `M/M/8//121` with 121 users, and `4 x M/G/1 srpt`."""
    if queue.is_mmc:
        return f"M/M/{queue.servers}"
    classes = customers_of(queue)
    arrivals = _common({_arrivals(each.arrivals) for each in classes})
    service = _letter(classes[0].service) if all(each.service == classes[0].service for each in classes) else "G"
    servers = "inf" if queue.discipline == "infinite_server" else "c(t)" if queue.shifts else str(queue.servers)
    text = f"{arrivals}/{service}/{servers}"
    users = [each.arrivals.population for each in classes if isinstance(each.arrivals, a.ClosedArrivals)]
    if len(users) == len(classes):
        text += f"/{queue.room or ''}/{sum(users)}"
    elif queue.room is not None:
        text += f"/{queue.room}"
    if patience := {_letter(each.patience) for each in classes if each.patience}:
        text += f"+{_common(patience)}"
    if queue.discipline not in ("fcfs", "infinite_server"):
        text += f" {queue.discipline}"
    return text if queue.replicas == 1 else f"{queue.replicas} x {text}"


def _common(letters: set[str]) -> str:
    return letters.pop() if len(letters) == 1 else "G"


def _arrivals(arrivals: a.Arrivals) -> str:
    match arrivals:
        case a.ClosedArrivals():
            return _letter(arrivals.think_time) if arrivals.think_time else "D"
        case a.RenewalArrivals():
            letter = _letter(arrivals.interarrival)
        case _:
            letter = {"poisson": "M", "mmpp": "MMPP", "schedule": "M(t)", "trace": "G"}[arrivals.type]
    return f"{letter}[X]" if arrivals.batch_size else letter


def _letter(distribution: d.Distribution) -> str:
    match distribution:
        case d.Erlang():
            return f"E{distribution.phases}"
        case d.Hyperexponential():
            return f"H{len(distribution.rates)}"
    return _LETTERS.get(distribution.type, "G")
