"""The service's own log, on standard error: one line for each event, as JSON or, on a terminal, as text."""

import atexit
import json
import logging
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from contextvars import ContextVar
from functools import lru_cache
from json.encoder import encode_basestring_ascii as quoted

from sojourn.settings import Settings

# Past this many unwritten lines, the oldest are dropped.
BACKLOG = 20_000
FLUSH_SECONDS = 0.1
LAST_FLUSH_SECONDS = 2.0

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_CONTROLS = {code: repr(chr(code))[1:-1] for code in (*range(32), *range(127, 160), 0x2028, 0x2029)}


def configure(settings: Settings) -> "Log":
    """Sends every logger's records, and Python's warnings, to the log."""
    log = Log(as_json=settings.log_format == "json" if settings.log_format else not sys.stderr.isatty())
    log.start()
    logging.basicConfig(handlers=[log], level=max(logging.WARNING, _level(settings)), force=True)
    logging.getLogger("sojourn").setLevel(_level(settings))
    logging.captureWarnings(True)
    return log


def _level(settings: Settings) -> int:
    return logging.getLevelNamesMapping()[settings.log_level.upper()]


class Log(logging.Handler):
    """A thread writes the lines, so that whatever reads them can never hold up a request."""

    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._lines: deque[str] = deque(maxlen=BACKLOG)
        self._urgent = threading.Event()
        self._ending = False
        self._writer = threading.Thread(target=self._keep_writing, name="log", daemon=True)

    def start(self) -> None:
        self._writer.start()
        atexit.register(self._finish)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._lines.append(self.format(record) + "\n")
        except Exception:
            self.handleError(record)
        self._urgent.set()

    def format(self, record: logging.LogRecord) -> str:
        when, message, request = _timestamp(record.created), record.getMessage(), request_id.get()
        traceback = logging.Formatter().formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            event = {"time": when, "level": record.levelname.lower(), "logger": record.name, "message": message}
            optional = {"request_id": request, "traceback": traceback}
            return json.dumps(event | {name: value for name, value in optional.items() if value})
        # Only an event starts in the first column, whatever text of a user's it holds.
        lines = [f"{when} {record.levelname} {f'[{request}] ' if request else ''}{message}"]
        lines += traceback.splitlines()
        return "\n    ".join(line.translate(_CONTROLS) for line in lines)

    def request(self, request: str, method: str, path: str, status: int, seconds: float) -> None:
        """Notes a request that has ended. A LogRecord would cost ten times as much. Only `path` may be any text."""
        when, path, milliseconds = _timestamp(time.time()), quoted(path[:200]), 1000 * seconds
        self._lines.append(
            f'{{"time": "{when}", "level": "info", "logger": "sojourn.access", "message": "A request ended.", '
            f'"request_id": "{request}", "method": "{method}", "path": {path}, "status": {status}, '
            f'"duration_ms": {milliseconds:.2f}}}\n'
            if self._as_json
            else f"{when} INFO [{request}] {method} {path} {status} in {milliseconds:.2f} ms\n"
        )

    def _keep_writing(self) -> None:
        # A file of its own, because at exit Python waits for the lock of `sys.stderr`, which a stuck write would hold.
        with open(sys.stderr.fileno(), "wb", closefd=False) as stream:
            while self._lines or not self._ending:
                self._urgent.wait(FLUSH_SECONDS)
                self._urgent.clear()
                if text := "".join([self._lines.popleft() for _ in range(len(self._lines))]):
                    with suppress(OSError):
                        stream.write(text.encode(errors="backslashreplace"))
                        stream.flush()

    def _finish(self) -> None:
        self._ending = True
        self._urgent.set()
        self._writer.join(LAST_FLUSH_SECONDS)


def _timestamp(moment: float) -> str:
    return f"{_second(int(moment))}.{int(moment % 1 * 1000):03}Z"


@lru_cache(maxsize=1)
def _second(moment: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(moment))
