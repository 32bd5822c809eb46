"""What a browser asks for: the page at `/` with its assets, the API's reference, and the specification."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import RedirectResponse
from fastapi.staticfiles import StaticFiles
from pydantic_core import to_json

from sojourn.api import responses
from sojourn.api.specification import specification

_WEB = Path(__file__).resolve().parent.parent / "web"
# The example log is kept once, among a checkout's examples. Where it is not to be found, the page does not offer it.
_EXAMPLE_LOG = _WEB.parents[2] / "examples" / "bursty.csv"
# The system's own table is not used: on Windows it may call a script plain text, which a browser refuses to run.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    # A browser may keep a copy, but must ask before each use, so no old module outlives an upgrade.
    "Cache-Control": "no-cache",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def add_pages(app: FastAPI, root_path: str) -> None:
    app.add_route("/", _home)
    app.add_route("/assets/{name}", _asset)
    app.add_route("/openapi.json", _openapi)
    app.add_route("/docs", _docs)
    app.mount("/docs/assets", _RevalidatedFiles(packages=[("fastapi_swagger", "resources")]))
    if root_path:
        app.add_route(root_path, _add_slash)


def _home(request: Request) -> Response:
    page = (_WEB / "index.html").read_bytes()
    if _EXAMPLE_LOG.name in _assets():
        page = page.replace(b'id="example-log" hidden', b'id="example-log"')
    return _file(request, page, ".html")


def _asset(request: Request) -> Response:
    if (path := _assets().get(request.path_params["name"])) is None:
        raise HTTPException(404)
    return _file(request, path.read_bytes(), path.suffix)


@cache
def _assets() -> dict[str, Path]:
    paths = (_EXAMPLE_LOG, *_WEB.iterdir())
    return {path.name: path for path in paths if path.suffix in _MEDIA_TYPES.keys() - {".html"} and path.is_file()}


def _file(request: Request, content: bytes, suffix: str) -> Response:
    # The tag follows the content, since an installer may give two releases' files the same date.
    headers = _HEADERS | {"ETag": f'"{hashlib.sha256(content).hexdigest()[:32]}"'}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[suffix])


async def _add_slash(request: Request) -> Response:
    """The page's links are relative, so its address must end in a slash. The root path is added on the way out."""
    return RedirectResponse(f"/?{request.url.query}" if request.url.query else "/")


def _openapi(request: Request) -> Response:
    return responses.Json(_specification_json(request.app.state.root_path))


@cache
def _specification_json(root_path: str) -> bytes:
    return to_json(specification() | ({"servers": [{"url": root_path}]} if root_path else {}))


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


class _RevalidatedFiles(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers["Cache-Control"] = _HEADERS["Cache-Control"]
        return response
