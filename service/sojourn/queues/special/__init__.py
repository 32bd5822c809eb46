"""Queues with general times whose structure gives an exact answer without a transform to invert."""

from sojourn.queues.table import Method

METHODS: tuple[Method, ...] = ()
