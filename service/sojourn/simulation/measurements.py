"""What one replication measures, and its form as bytes. The kernels fill these tables, and `summary` reads them."""

import math
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel

from sojourn.model.errors import SojournError
from sojourn.model.problem import Problem

Table = Any  # an array of records
Row = Any  # one record, with a name for each field


def record(**fields_by_type: str) -> np.dtype[np.void]:
    """A type of record: `record(f8="mean variance", i8="count")`."""
    return np.dtype([(name, kind) for kind, names in fields_by_type.items() for name in names.split()], align=True)


SERVED, LOST, ABANDONED = range(3)
OUTCOMES = ("served", "lost", "abandoned")
WAIT, RESPONSE, SERVICE = range(3)
DELAY = 2  # in `within`, which has no use for SERVICE
PRESENT, WAITING = range(2)

# One measured stay in a scope. `delay` is the time until service first starts.
STAY = record(f8="arrived delay wait service", i8="serial", i4="scope outcome")

# Counts and sums over stays. Times are summed as distances from the first one seen, which keeps variances precise.
# The `refused` were lost before they had spent any time.
TALLY = np.dtype(
    [(name, "f8") for name in ("count", "served", "lost", "abandoned", "delayed", "refused", "unserved_time")]
    + [(name, "f8", 3) for name in ("first", "sum", "squares")],
    align=True,
)

# The levels in a scope, unchanged `since` some time. Then their integrals over time, and counts of events.
LEVELS = ("since", "present", "waiting", "busy", "on_duty")
OCCUPANCY = record(
    f8=" ".join(LEVELS)
    + " present_area present_squares waiting_area waiting_squares busy_area on_duty_area empty_time",
    i8="arrivals completions",
)

# Times that lie close together: how many, their range, and how many of them equal the least.
CELL = record(f8="least greatest", i8="count ties", i4="series bucket")

# The measured stretch of time, and the gaps between its completions.
WINDOW = record(f8="length gaps gap_sum gap_squares")
INTERVAL = record(f8="start arrivals completions mean_number wait_sum served work")
LAGS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
TREND_BATCHES = 128


@dataclass
class Measurements:
    window: Table
    occupancy: Table  # by scope
    pmf: Table  # time spent, by scope, PRESENT or WAITING, and number
    joint: Table  # time spent, by joint state
    tally: Table  # by scope
    within: Table  # stays, by scope, WAIT, RESPONSE or DELAY, and report time
    cells: Table  # the buckets that are not empty; the series is 2 × scope + WAIT or RESPONSE
    percentiles: Table  # of the sample itself, by series and report percentile; empty unless the sample was kept
    trend: Table  # the mean number that arrivals found, in successive batches
    lagged: Table  # of successive waits: their count, mean and variance, then their covariance at each of LAGS
    records: Table  # stays
    timeline: Table

    TYPES: ClassVar = {
        "window": WINDOW,
        "occupancy": OCCUPANCY,
        "tally": TALLY,
        "cells": CELL,
        "records": STAY,
        "timeline": INTERVAL,
    }

    def to_bytes(self) -> bytes:
        # Ten times faster to read back than `numpy.savez`, which would cost as much as a default replication.
        tables = [getattr(self, field.name) for field in fields(self)]
        shapes = np.array([(*table.shape, -1, -1)[:3] for table in tables], "i8")
        return b"".join([b"measured", shapes.tobytes(), *(table.tobytes() for table in tables)])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Measurements":
        _raise_failure(data)
        shapes = np.frombuffer(data, "i8", 3 * len(fields(cls)), 8).reshape(-1, 3)
        offset, tables = 8 + shapes.nbytes, []
        for field, padded in zip(fields(cls), shapes.tolist(), strict=True):
            shape = [length for length in padded if length >= 0]
            tables.append(np.frombuffer(data, cls.TYPES.get(field.name, "f8"), math.prod(shape), offset).reshape(shape))
            offset += tables[-1].nbytes
        return cls(*tables)


class Pilot(BaseModel):
    """What the pilot runs found."""

    warmup: int
    settled: bool

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Pilot":
        _raise_failure(data)
        return cls.model_validate_json(data)


def failure_bytes(error: SojournError) -> bytes:
    """A failure is a result like any other: it belongs to one candidate, and a sweep or a search goes on past it."""
    return b"problem " + Problem.of(error).model_dump_json().encode()


def _raise_failure(data: bytes) -> None:
    if data.startswith(b"problem "):
        raise Problem.model_validate_json(data[8:]).as_error()
