"""The application: the routes, the pages about them, and the answer to a request that matches none."""

from fastapi import FastAPI, Request, Response
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from sojourn.api import responses
from sojourn.api.front import Front
from sojourn.api.keys import Keys
from sojourn.api.metrics import Metrics
from sojourn.api.pages import add_pages
from sojourn.api.routes import ROUTES
from sojourn.api.service import Service
from sojourn.logs import Log
from sojourn.model import rules
from sojourn.model.errors import MethodNotAllowed, NotFound
from sojourn.settings import Settings


def create_app(service: Service, settings: Settings, log: Log) -> ASGIApp:
    """Whoever runs the application also starts and stops the service."""
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        exception_handlers={404: _no_route, 405: _wrong_method},
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.service = service
    app.state.metrics = Metrics()
    app.state.root_path = settings.root_path
    app.router.routes += ROUTES
    add_pages(app, settings.root_path)
    inner = _with_shortcuts(app)
    if settings.api_keys:
        inner = Keys(inner, settings.api_keys)
    if settings.cors_origins:
        # Outside the keys, since a browser's preflight carries none, and a page must be able to read a 401.
        inner = CORSMiddleware(
            inner,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "POST", "DELETE"),
            allow_headers=("Authorization", "Content-Type", "Idempotency-Key", "X-Request-Id"),
            expose_headers=("Location", "Retry-After", "WWW-Authenticate", "X-Request-Id"),
        )
    logs_requests = settings.access_log and settings.log_level == "info"
    return Front(inner, app.state.metrics, log if logs_requests else None, settings.root_path)


def _with_shortcuts(app: FastAPI) -> ASGIApp:
    """A route that only solves is called at once. FastAPI's layers would cost as much as an Erlang C does."""
    direct = {route.path: route for route in ROUTES if route.only_solves}

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] != "POST" or (route := direct.get(scope["path"])) is None:
            return await app(scope, receive, send)
        scope["app"], scope["route"] = app, route
        response = await route.respond(Request(scope, receive))
        return await response(scope, receive, send)

    return serve


async def _no_route(request: Request, _: Exception) -> Response:
    path = request.scope["path"]
    advice = rules.suggestion(path, list(dict.fromkeys(route.path for route in ROUTES)))
    return responses.problem(NotFound(f"There is no route {path[:200]!r}. {advice}"))


async def _wrong_method(request: Request, _: Exception) -> Response:
    # The router names only the methods of the first route that has this path. The pages are not among ROUTES.
    matching = [route for route in ROUTES if route.path_regex.match(request.scope["path"])]
    methods = sorted({method for route in matching for method in route.methods or ()}) or ["GET", "HEAD"]
    response = responses.problem(MethodNotAllowed(f"This route takes {' or '.join(methods)}, not {request.method}."))
    response.headers["Allow"] = ", ".join(methods)
    return response
