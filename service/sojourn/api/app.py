"""The application: the routes, the pages about them, and the answer to a request that matches none."""

from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

from sojourn.api import responses
from sojourn.api.routes import ROUTES
from sojourn.api.service import Service
from sojourn.api.specification import specification
from sojourn.model import rules
from sojourn.model.errors import MethodNotAllowed, NotFound


def create_app(service: Service) -> FastAPI:
    """Whoever runs the application also starts and stops the service."""
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        exception_handlers={404: _no_route, 405: _wrong_method},
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.service = service
    app.router.routes += ROUTES
    app.add_route("/", _home)
    app.add_route("/openapi.json", _openapi)
    app.add_route("/docs", _docs)
    app.mount("/docs/assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))
    return app


async def _home(_: Request) -> Response:
    return RedirectResponse("docs")


def _openapi(_: Request) -> Response:
    return JSONResponse(specification())


async def _docs(_: Request) -> Response:
    return get_swagger_ui_html(
        title="Sojourn API",
        openapi_url="openapi.json",
        swagger_js_url="docs/assets/swagger-ui-bundle.js",
        swagger_css_url="docs/assets/swagger-ui.css",
        swagger_favicon_url="docs/assets/favicon-32x32.png",
        # The validator is a service on the internet.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True, "displayRequestDuration": True},
    )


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
