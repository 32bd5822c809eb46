import asyncio

import pytest

from sojourn.jobs.uploads import Uploads
from sojourn.model.errors import TooLarge


async def chunks(failure=None):
    for _ in range(5):
        yield b"1\n" * 2**19
    if failure:
        raise failure


async def size_while_held(uploads, body):
    async with uploads.hold(body) as path:
        return path.stat().st_size


def test_an_upload_is_deleted_once_it_is_read_or_refused(tmp_path):
    assert asyncio.run(size_while_held(Uploads(tmp_path), chunks())) == 5 * 2**20
    with pytest.raises(TooLarge):
        asyncio.run(size_while_held(Uploads(tmp_path), chunks(TooLarge("Over the limit."))))
    assert list((tmp_path / "uploads").iterdir()) == []


def test_what_a_killed_server_left_is_cleared(tmp_path):
    (tmp_path / "uploads").mkdir()
    (tmp_path / "uploads" / "log").write_text("ada@example.org")
    Uploads(tmp_path).clear()
    assert list(tmp_path.iterdir()) == []
