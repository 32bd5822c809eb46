"""The tables that only PostgreSQL has. A change here needs a revision in `migrations/versions`."""

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, MetaData, Table, Text, column, table

from sojourn.jobs import schema

metadata = MetaData(naming_convention=schema.metadata.naming_convention)

# Procrastinate's own, as far as they are used here. Each job has a queue of its own, named after its id.
tasks = table("procrastinate_jobs", *map(column, ("id", "queue_name", "priority", "status", "args", "worker_id")))
heartbeats = Table(
    "procrastinate_workers", MetaData(), Column("id", BigInteger), Column("last_heartbeat", schema.Instant)
)

# One row for each live job. `seconds` is the worker time that it has had, and the rest describes its current round.
rounds = Table(
    "rounds",
    metadata,
    Column("job_id", Text, ForeignKey(schema.jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("seconds", Double, nullable=False),
    Column("size", Integer, nullable=False),
    Column("finished", Integer, nullable=False),
    Column("progress_before", Double, nullable=False),
    Column("progress_after", Double, nullable=False),
)

# What the replications of the current round simulate. One may run to many megabytes, so tasks only name it.
runs = Table(
    "runs",
    metadata,
    Column("job_id", Text, ForeignKey(rounds.c.job_id, ondelete="CASCADE"), primary_key=True),
    Column("candidate", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

# Procrastinate's worker is a whole process of ours, with this many simulation workers.
crews = Table(
    "crews",
    metadata,
    Column("id", BigInteger, ForeignKey(heartbeats.c.id, ondelete="CASCADE"), primary_key=True, autoincrement=False),
    Column("up", Integer, nullable=False),
    Column("busy", Integer, nullable=False),
)
