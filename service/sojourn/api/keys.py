"""API keys: who may call, and whose jobs and traces are whose."""

import hashlib
import hmac
from collections.abc import Iterable
from typing import Annotated

from fastapi import Depends, Request
from pydantic import SecretStr
from starlette.types import ASGIApp, Receive, Scope, Send

from sojourn.api import responses
from sojourn.model.errors import Unauthorized

GUARDED = ("/v1", "/metrics")

# The store holds these digests, so a change of either number would part every key from its jobs.
_SALT = b"sojourn owner"
_ROUNDS = 50_000


class Keys:
    """Lets a request through to the guarded routes only with a key. It decides before any of the body is read."""

    def __init__(self, app: ASGIApp, keys: Iterable[SecretStr]) -> None:
        self._app = app
        given = [key.get_secret_value().encode() for key in keys]
        self._owners = [(hashlib.sha256(key).digest(), _owner_of_key(key)) for key in given]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"].startswith(GUARDED):
            try:
                scope["owner"] = self._identify(scope["headers"])
            except Unauthorized as error:
                return await responses.problem(error)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _identify(self, headers: Iterable[tuple[bytes, bytes]]) -> str:
        scheme, _, key = b",".join([value for name, value in headers if name == b"authorization"]).partition(b" ")
        if scheme.lower() != b"bearer":
            raise Unauthorized("This route needs a key. Send 'Authorization: Bearer KEY'.", "/header/Authorization")
        # Digests have one length, and every one is compared, so the time taken says nothing of any key.
        digest = hashlib.sha256(key.strip()).digest()
        matches = [owner for known, owner in self._owners if hmac.compare_digest(known, digest)]
        if not matches:
            raise Unauthorized("This is not one of the service's keys. Ask whoever runs it.", "/header/Authorization")
        return matches[0]


def _owner_of_key(key: bytes) -> str:
    """Slow to compute, so that a copy of the store is of little use in guessing keys."""
    return hashlib.pbkdf2_hmac("sha256", key, _SALT, _ROUNDS, dklen=16).hex()


def owner_of(request: Request) -> str:
    owner: str = request.scope.get("owner", "")
    return owner


async def _owner(request: Request) -> str:
    return owner_of(request)


Owner = Annotated[str, Depends(_owner)]
"""A digest of the caller's key that is safe to store, or "" where the service has no keys."""
