"""What can go wrong with the machinery, as opposed to a request.

None of these is a SojournError, so that no sweep can mistake one for the answer at one of its points.
"""


class CannotStart(Exception):
    """The service cannot start. The message says what to change."""


class StoreFailure(Exception):
    """The store cannot be read or written at present."""


class Interrupted(Exception):
    """A worker gave up its task because it was asked to."""


class WorkerDied(Exception):
    """A worker's process ended before it answered."""


class WorkerFault(Exception):
    """A worker's task raised an unexpected exception. The message is its traceback."""
