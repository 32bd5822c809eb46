"""What every route does around its handler: it reads the request strictly, and answers any failure with a problem."""

import inspect
from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from typing import Any, get_origin

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.datastructures import QueryParams
from starlette.requests import ClientDisconnect

from sojourn.api import bodies, formats, responses
from sojourn.api.formats import Handler
from sojourn.api.solving import errand_for
from sojourn.jobs.solver import Answering
from sojourn.model import rules
from sojourn.model.errors import InvalidRequest, SojournError
from sojourn.model.validation import explain
from sojourn.plots.choices import Choice

# As nginx has it. Only the log and the metrics ever see it.
CLIENT_LEFT = 499


def new_router(tag: str, prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=Route, generate_unique_id_function=lambda route: route.name)


class Route(APIRoute):
    """Its handler takes the JSON body as one model, and all the query parameters as another."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        super().__init__(path, endpoint, **options)
        self.only_solves = inspect.signature(endpoint).parameters.keys() == {"request", "solver"}
        """Such a handler needs nothing of FastAPI, so it can be called directly, and in any process."""
        self._by_fastapi = super().get_route_handler()
        self._body_model = _model_of(self.dependant.body_params)
        self._query_model = _model_of(self.dependant.query_params)
        changes_nothing = self.only_solves or self.methods == {"GET"}
        self._offer = formats.OFFERS.get(self.response_model) if changes_nothing else None
        if self._offer is not None:
            self.openapi_extra = (self.openapi_extra or {}) | formats.documentation(self._offer)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.respond

    async def respond(self, request: Request) -> Response:
        """An error that makes no valid Problem is a fault too."""
        try:
            try:
                return await self._respond(request)
            except RequestValidationError as error:
                return responses.problem(_explain_parameters(error, self._query_model))
            except SojournError as error:
                return responses.problem(error)
        except ClientDisconnect:
            return Response(status_code=CLIENT_LEFT)
        except Exception as error:
            return responses.failure(error, self.name)

    async def _respond(self, request: Request) -> Response:
        if request.scope["query_string"]:
            choice, request = self._read_query(request)
            if choice is not None:
                return await self._show(request, choice)
        if (kind := self._body_model) is None:
            return await self._by_fastapi(request)
        body, errand = await bodies.read_json(request), errand_for(request)
        if self.only_solves:
            if isinstance(body, bytes):
                return await _answer(self.endpoint, kind, errand, body)
            return await errand.hand_over(partial(_answer, self.endpoint, kind), body)
        if isinstance(body, bytes):
            return await self._by_fastapi(_ReadRequest(request, bodies.model_of(body, kind)))
        return await self._by_fastapi(_ReadRequest(request, await errand.hand_over(partial(_check, kind), body)))

    async def _show(self, request: Request, choice: Choice) -> Response:
        """Both the table and the picture are made in a solver's process."""
        if self._body_model is None:
            work = partial(formats.show_stored, self.response_model, choice)
            content = await errand_for(request).hand_over(work, bytes((await self._by_fastapi(request)).body))
        else:
            work = partial(formats.show_solved, self.endpoint, self._body_model, self.response_model, choice)
            content = await errand_for(request).hand_over(work, await bodies.read_json(request))
        return formats.response(content, choice, self.response_model.__name__.lower())

    def _read_query(self, request: Request) -> tuple[Choice | None, Request]:
        if self._offer is None:
            formats.refuse_elsewhere(request, self.response_model)
            _check_names(request.query_params, self._query_model)
            return None, request
        _check_names(request.query_params, self._query_model, self._offer.choice)
        return formats.choose(request, self._offer)


async def _answer(handler: Handler, kind: type[BaseModel], solver: Answering, body: bytes) -> Response:
    return await handler(request=bodies.model_of(body, kind), solver=solver)


async def _check(kind: type[BaseModel], _: Answering, body: bytes) -> BaseModel:
    return bodies.model_of(body, kind)


class _ReadRequest(Request):
    """Hands FastAPI a body that is already checked. Its own reading has no limits, and hides why JSON is bad."""

    def __init__(self, request: Request, model: BaseModel) -> None:
        super().__init__(request.scope, request.receive)
        self._model = model

    async def body(self) -> bytes:
        # FastAPI only looks whether there is one, and then asks for `json`.
        return b"{}"

    async def json(self) -> BaseModel:
        return self._model


def _model_of(parameters: Sequence[Any]) -> type[BaseModel] | None:
    return next((parameter.field_info.annotation for parameter in parameters), None)


def _check_names(query: QueryParams, *models: type[BaseModel] | None) -> None:
    """FastAPI would ignore an unknown parameter, and all but the last of a repeated one."""
    fields = {name: field for model in models if model for name, field in model.model_fields.items()}
    for name in query:
        at = rules.pointer("query", name[:200])
        rules.require_known(name, list(fields), "query parameter", at)
        if len(query.getlist(name)) > 1 and get_origin(fields[name].annotation) is not list:
            raise InvalidRequest(f"Give {name!r} only once.", at)


def _explain_parameters(invalid: RequestValidationError, query_model: type[BaseModel] | None) -> InvalidRequest:
    place = invalid.errors()[0]["loc"][0]
    errors = [{**error, "loc": error["loc"][1:]} for error in invalid.errors() if error["loc"][0] == place]
    return explain(query_model if place == "query" else None, errors, f"/{place}")
