"""Markov chains: how one is given, what can be asked of it, and the answers."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import (
    LONG,
    WHOLE,
    Answer,
    Count,
    Flag,
    Int,
    LongCount,
    Matrix,
    Model,
    Name,
    NonNegative,
    Number,
    PositiveCount,
    Probability,
    Row,
)
from sojourn.model.errors import InvalidRequest
from sojourn.model.solution import Caveat

Names = Annotated[list[Name], Field(min_length=1), LONG]
Steps = Annotated[list[LongCount], Field(min_length=1, max_length=limits.REPORT_ITEMS)]
Times = Annotated[list[NonNegative], Field(min_length=1, max_length=limits.REPORT_ITEMS)]


class Transition(Model):
    """One entry of a chain's matrix."""

    source: Name
    """The name of the state that is left."""
    target: Name
    """The name of the state that is entered."""
    value: Number
    """A probability per step, from 0 to 1. In continuous time, a rate per unit of time."""


class SparseEntries(Model):
    """The entries of a square matrix, in three lists of one length. Rows and columns count from 0."""

    size: PositiveCount
    """The number of states."""
    rows: Annotated[list[Count], LONG]
    """For each entry, the index of the state that is left."""
    columns: Annotated[list[Count], LONG]
    """For each entry, the index of the state that is entered."""
    values: Row
    """Each entry: a probability per step, from 0 to 1. In continuous time, a rate per unit of time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field, indexes in (("rows", self.rows), ("columns", self.columns)):
            rules.require_length(indexes, len(self.values), field, "one for each of 'values'")
            if (largest := max(indexes, default=0)) >= self.size:
                detail = f"There is no state {largest}: with a size of {self.size}, the last is {self.size - 1}."
                raise InvalidRequest(detail, f"/{field}/{indexes.index(largest)}")
        return self


class StateFields(Model):
    states: Names | None = None
    """The names of the states: `"0"`, `"1"`, … by default. With `transitions`, the default is the names in them, in
    order of first mention, or of value if all are whole numbers."""
    initial: Annotated[list[Probability], LONG] | None = None
    """The probability of starting in each state, from 0 to 1."""
    initial_state: Name | None = None
    """In place of `initial`: the name of the state to start in."""
    normalize: Flag = False
    """Accept rows with the wrong sum: scale probabilities to sum to 1, or work out a generator's diagonal anew."""

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        rules.at_most_one(self, "initial", "initial_state")
        rules.require_unique(self.states or (), "states")
        if self.initial is not None:
            rules.require_sum_of_one(self.initial, "initial")
        return self


class MarkovChain(StateFields):
    """A chain, as one of `matrix`, `transitions` and `sparse`.

    In the last two, repeated entries add up, and a missing diagonal entry is what the row leaves.
    """

    matrix: Annotated[Matrix, Field(min_length=1)] | None = None
    """Row i, column j is the probability of a step from i to j, from 0 to 1. In continuous time, this is the generator,
    of rates per unit of time."""
    transitions: Annotated[list[Transition], Field(min_length=1), LONG] | None = None
    """In place of `matrix`: its entries, by the names of their states."""
    sparse: SparseEntries | None = None
    """In place of `matrix`: its entries, by index. The quickest form for a large chain."""

    @property
    def length(self) -> int:
        """The entries that are given."""
        return len(self.sparse.values) if self.sparse else len(self.transitions or ()) + len(self.matrix or ()) ** 2

    @property
    def most_states(self) -> int:
        if self.transitions:
            return len(self.states) if self.states else 2 * len(self.transitions)
        return self.sparse.size if self.sparse else len(self.matrix or ())

    def __getstate__(self) -> dict[Any, Any]:
        # A request is pickled on the event loop, where a long list of models would take seconds. Dicts are quick.
        state = super().__getstate__()
        plain = [vars(each) for each in self.transitions] if self.transitions else None
        return state | {"__dict__": state["__dict__"] | {"transitions": plain}}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        if plain := state["__dict__"]["transitions"]:
            state["__dict__"]["transitions"] = [Transition.model_validate(each) for each in plain]
        super().__setstate__(state)

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        rules.exactly_one(self, "matrix", "transitions", "sparse")
        matrix = self.matrix or []
        for index, row in enumerate(matrix):
            rules.require_length(row, len(matrix), f"matrix/{index}", "the matrix is square")
        return self


class Questions(StateFields):
    target_states: Names | None = None
    """Ask for the probability of ever reaching one of these, and the mean time until then."""
    rewards: Row | None = None
    """What each state earns per step, or per unit of time."""

    def _require_start(self, field: str) -> None:
        if getattr(self, field) is not None and self.initial is None and self.initial_state is None:
            raise InvalidRequest(f"{field!r} needs a start. Give 'initial' or 'initial_state'.", f"/{field}")


class DtmcRequest(Questions, MarkovChain):
    """A chain in discrete time, as one of `matrix`, `transitions` and `sparse`."""

    steps: Steps | None = None
    """Ask for the distribution after each of these numbers of steps."""

    @property
    def moments(self) -> list[int]:
        return self.steps or []

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        self._require_start("steps")
        return self


class CtmcRequest(Questions, MarkovChain):
    """A chain in continuous time, as one of `matrix`, `transitions` and `sparse`."""

    times: Times | None = None
    """Ask for the distribution at each of these times, in units of time."""

    @property
    def moments(self) -> list[float]:
        return self.times or []

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        self._require_start("times")
        return self


class BirthDeathRequest(Questions):
    """A chain that moves only to the next state up or down."""

    birth_rates: Annotated[list[NonNegative], LONG]
    """From state 0 to 1, from 1 to 2, and so on, per unit of time."""
    death_rates: Annotated[list[NonNegative], LONG]
    """From state 1 to 0, from 2 to 1, and so on, per unit of time."""
    discrete: Flag = False
    """The rates are probabilities per step."""
    steps: Steps | None = None
    """With `discrete`: ask for the distribution after each of these numbers of steps."""
    times: Times | None = None
    """Without `discrete`: ask for the distribution at each of these times, in units of time."""

    @property
    def moments(self) -> list[int] | list[float]:
        return self.steps or self.times or []

    @property
    def length(self) -> int:
        return 2 * len(self.birth_rates)

    @property
    def most_states(self) -> int:
        return len(self.birth_rates) + 1

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        rules.require_length(self.death_rates, len(self.birth_rates), "death_rates", "one for each birth rate")
        if self.discrete and self.times is not None:
            raise InvalidRequest("A 'discrete' chain takes 'steps', not 'times'.", "/times")
        if not self.discrete and self.steps is not None:
            raise InvalidRequest("Only a 'discrete' chain takes 'steps'. Give 'times'.", "/steps")
        self._require_start("steps" if self.discrete else "times")
        return self


class SamplePathRequest(Model):
    """Give `dtmc` or `ctmc`. Without `initial` or `initial_state` in it, the path starts in the first state."""

    dtmc: MarkovChain | None = None
    """A chain in discrete time."""
    ctmc: MarkovChain | None = None
    """A chain in continuous time."""
    length: Annotated[Int, Field(ge=1, lt=2**53), WHOLE]
    """The number of states in the path, the first one included."""
    seed: LongCount | None = None
    """Drawn and reported by default. The same request and seed give the same path."""

    @property
    def chain(self) -> MarkovChain:
        chain = self.dtmc or self.ctmc
        assert chain is not None
        return chain

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.exactly_one(self, "dtmc", "ctmc")
        return self


class ChainFitRequest(Model):
    """Observed runs of a chain in discrete time."""

    sequences: Annotated[list[Names], Field(min_length=1), LONG]
    """Each lists the states that one run was in, step by step."""


class CommunicatingClass(Answer):
    """States that can all reach each other."""

    states: list[int]
    """Indexes into the chain's `states`."""
    recurrent: bool
    """Whether the class is never left."""
    period: int | None
    """The number of steps that every return is a multiple of. Null in continuous time, and for a state that is never
    returned to."""
    stationary: list[float] | None
    """Of a recurrent class: a probability for each of its own `states`, from 0 to 1."""


class Absorption(Answer):
    """Where a chain with transient states ends up, and when."""

    probabilities: list[list[float]]
    """From each state, the probability of ending in each recurrent class, from 0 to 1, in the order of those
    classes."""
    mean_times: list[float | None]
    """From each state, until a recurrent class is entered: in steps, or in units of time."""


class Hitting(Answer):
    """Whether and when a chain reaches `target_states`."""

    probabilities: list[float]
    """From each state, the probability of ever being in a target, from 0 to 1."""
    mean_times: list[float | None]
    """From each state, in steps or in units of time: 0 on a target, and null where a hit is not certain."""


class ChainSolution(Answer):
    """A chain's structure, its long run, and what else was asked of it."""

    states: list[str]
    """The names of the states. Every list with an entry for each state follows this order."""
    irreducible: bool
    """Whether every state can reach every other."""
    period: int | None
    """The number of steps that every return is a multiple of. Null in continuous time, and for a reducible chain."""
    ergodic: bool
    """Irreducible, and without a period."""
    communicating_classes: list[CommunicatingClass]
    """In order of their first state."""
    stationary: list[float] | None
    """The steady-state probability of each state, from 0 to 1. Null unless there is exactly one recurrent class."""
    expected_reward: float | None
    """The mean of `rewards` under `stationary`: per step, or per unit of time."""
    mean_recurrence_times: list[float | None] | None
    """From one entry into each state to the next: in steps, or in units of time. A step that stays counts as one."""
    limiting: list[float] | None
    """The long-run share of time in each state, from 0 to 1. Null if it depends on the start, and none is given."""
    transient: list[list[float]] | None
    """For each of `steps` or `times`, the probability of each state, from 0 to 1."""
    absorption: Absorption | None
    """Where there are transient states."""
    hitting: Hitting | None
    """With `target_states`."""
    method: str
    """`elimination`, `decimal_elimination` or `iteration`."""
    residual: float
    """The largest gap left in the equations for `stationary`, `absorption` and `hitting`, as a ratio."""
    warnings: list[Caveat]
    """What to know before trusting the numbers."""


class SamplePath(Answer):
    """One run of a chain."""

    states: list[str]
    """The states in the order of their visits."""
    times: list[float] | None
    """In continuous time: when each was entered, in units of time."""
    seed: int
    """The seed that gives this path again."""
    warnings: list[Caveat]
    """What to know before trusting the numbers."""


class ChainFit(Answer):
    """The chain that makes the sequences most likely."""

    states: list[str]
    """The names of the states, sorted."""
    counts: list[list[int]]
    """Row i, column j is the number of steps from i to j."""
    matrix: list[list[float]]
    """The most likely probabilities, from 0 to 1. A state that was never left has 1 on the diagonal."""
    warnings: list[Caveat]
    """What to know before trusting the numbers."""
