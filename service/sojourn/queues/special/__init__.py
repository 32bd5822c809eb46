"""Queues with general times whose structure gives an exact answer."""

from sojourn.queues.special import (
    crommelin,
    departure_chain,
    erlang_loss,
    no_waiting,
    processor_sharing,
    renewal_exponential,
    shortest_first,
)
from sojourn.queues.table import Method

METHODS: tuple[Method, ...] = (
    # This knows the whole distribution of the number at GI/M/∞, of which the next knows the mean.
    Method("renewal_exponential", renewal_exponential.covers, renewal_exponential.solve),
    Method("no_waiting", no_waiting.covers, no_waiting.solve, no_waiting.is_quick),
    Method("erlang_loss", erlang_loss.covers, erlang_loss.solve, erlang_loss.is_quick),
    Method("processor_sharing", processor_sharing.covers, processor_sharing.solve, processor_sharing.is_quick),
    Method("crommelin", crommelin.covers, crommelin.solve),
    Method("departure_chain", departure_chain.covers, departure_chain.solve),
    Method("shortest_first", shortest_first.covers, shortest_first.solve),
)
