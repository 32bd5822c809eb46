"""What becomes of the customers of a birth-death queue.

Each kind of customer is counted by a flow that the time averages give directly. As many start at once, making n
present, as complete with n present; those that waited start as others complete with a line behind them. So no share
is the small difference of large ones, and a closed population needs no chain of its own for what arrivals find.
"""

import math

from sojourn.model.queue import Queue
from sojourn.queues.birth_death import tagged
from sojourn.queues.birth_death.chain import Chain
from sojourn.queues.birth_death.delay import Delay, DelayedResponse, delay_in
from sojourn.queues.birth_death.occupancy import Occupancy
from sojourn.queues.durations import Duration, Exponential, ExponentialResponse, Split, Wait
from sojourn.queues.steady_state import SteadyState


def solve(queue: Queue) -> SteadyState:
    chain = Chain(queue)
    occupancy = Occupancy(chain)
    listed, serving, line = occupancy.listed, occupancy.serving, occupancy.line
    service_rate = chain.service_rates[-1]

    # Per unit of the time during which anyone is present.
    at_work = immediate = delayed = abandoned = lost = 0.0
    if listed:
        at_work += occupancy.listed_share * listed.mean
        immediate += occupancy.listed_share * listed.completion_rate
    if serving:
        at_work += occupancy.serving_share * serving.mean
        immediate += occupancy.serving_share * serving.mean * service_rate
    if line:
        at_work += occupancy.line_share * chain.servers
        delayed = occupancy.line_share * chain.full_rate
        abandoned = occupancy.line_share * line.mean * chain.patience_rate
    if chain.top == chain.room < (chain.population or math.inf):
        lost = occupancy.at_top() * chain.arrival_rate * (chain.population - chain.room if chain.population else 1)
    completed = immediate + delayed
    offered = completed + abandoned + lost

    split = Split(immediate / completed, delayed / completed)
    wait = Wait(split, delay_in(line) if line and split.delayed else Exponential(service_rate))
    service_mean = at_work / completed
    response: Duration
    if tagged.feels_the_others(occupancy, completed):
        service_variance, response = tagged.times(occupancy, completed, wait, service_mean)
    else:
        service_variance = service_mean * service_mean
        response = (DelayedResponse if isinstance(wait.delay, Delay) else ExponentialResponse)(wait, service_rate)

    arrival_rate = chain.arrival_rate if chain.population is None else occupancy.busy * offered
    return SteadyState(
        arrival_rate=arrival_rate,
        throughput=arrival_rate * (completed / offered),
        busy_servers=occupancy.busy * at_work,
        completed=completed / offered,
        lost=lost / offered,
        delayed=(delayed + abandoned) / offered,
        abandoned=abandoned / offered,
        waiting_time=wait,
        response_time=response,
        service_mean=service_mean,
        service_variance=service_variance,
        in_system=occupancy.in_system,
        in_queue=occupancy.in_queue,
    )
