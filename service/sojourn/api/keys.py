"""API keys: who may call, and whose jobs and traces are whose."""

from typing import Annotated

from fastapi import Depends, Request


async def _owner(request: Request) -> str:
    owner: str = request.scope.get("owner", "")
    return owner


Owner = Annotated[str, Depends(_owner)]
"""A digest of the caller's key that is safe to store, or "" where the service has no keys."""
