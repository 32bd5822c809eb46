"""One file for each group of routes. A handler's name is its operation id, and its docstring is for users."""

from sojourn.api.routes import (
    distributions,
    jobs,
    links,
    markov,
    monitoring,
    networks,
    operations,
    planning,
    queues,
    randomness,
    simulations,
    traces,
    transient,
)
from sojourn.api.routing import Route

GROUPS = (
    queues,
    transient,
    networks,
    planning,
    simulations,
    jobs,
    traces,
    markov,
    distributions,
    randomness,
    links,
    operations,
    monitoring,
)

# One flat list, since FastAPI matches a request against an included router's routes twice.
ROUTES = [route for group in GROUPS for route in group.router.routes if isinstance(route, Route)]
