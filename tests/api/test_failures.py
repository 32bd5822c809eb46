"""Failures of the service itself, which no request can bring about."""

import asyncio

import httpx
import pytest
from fastapi import FastAPI

from sojourn.api.routing import new_router
from sojourn.jobs.failures import StoreFailure
from sojourn.model.errors import Busy
from tests.api.examples import problem


def answer_when_a_handler_raises(error):
    router = new_router("tests")

    @router.get("/")
    async def fail() -> None:
        raise error

    async def ask():
        app = FastAPI()
        app.include_router(router)
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://test") as client:
            return await client.get("/")

    return asyncio.run(ask())


def test_a_fault_is_in_the_log_and_not_in_the_answer(caplog):
    response = answer_when_a_handler_raises(ZeroDivisionError("inner workings"))
    assert problem(response, 500, "internal")["request_id"] in caplog.text
    assert "inner workings" in caplog.text
    assert "inner workings" not in response.text


def test_an_error_that_cannot_be_written_is_a_fault_too():
    problem(answer_when_a_handler_raises(Busy("Wait.", limit="no number")), 500, "internal")


@pytest.mark.parametrize(
    ("error", "status", "code"), [(StoreFailure("disk is full"), 503, "unavailable"), (Busy("Wait."), 429, "busy")]
)
def test_what_may_pass_says_when_to_try_again(error, status, code):
    response = answer_when_a_handler_raises(error)
    problem(response, status, code)
    assert int(response.headers["retry-after"]) > 0
