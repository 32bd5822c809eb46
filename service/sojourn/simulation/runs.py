"""What to simulate, in a form that can be stored and sent to a worker."""

import hashlib

from pydantic import BaseModel

from sojourn import __version__
from sojourn.model.jobs import SimulationRequest

PILOT = -1


class Run(SimulationRequest):
    """One system and its report, with the seed, the length and the number of replications settled.

    The warm-up is settled too, except in the replication numbered `PILOT`, whose work is to find it.
    """

    @property
    def candidate(self) -> str:
        """Names the replications of this run. Another release makes its own, since its numbers may differ."""
        return hashlib.sha256((__version__ + self.model_dump_json()).encode()).hexdigest()[:32]


class Needed(BaseModel):
    """Replications that have to be performed, and stored under `candidate`."""

    candidate: str
    run: Run
    indexes: list[int]
