"""Poisson arrivals at one server with an unlimited line, under each discipline that has formulas."""

from sojourn.queues.table import Method

METHODS: tuple[Method, ...] = ()
