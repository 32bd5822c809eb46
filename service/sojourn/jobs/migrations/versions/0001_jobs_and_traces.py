"""Jobs, their requests and replications, and traces. On PostgreSQL also the queue, with Procrastinate 3.10's tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _belongs_to_job(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=f"fk_{table}_job_id", ondelete="CASCADE")


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("error", sa.Text),
        sa.Column("result", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.UniqueConstraint("owner", "idempotency_key", name="uq_jobs_owner"),
    )
    op.create_index("ix_jobs_status", "jobs", ["status", "owner", "id"])
    op.create_index("ix_jobs_owner", "jobs", ["owner", "id"])
    op.create_index("ix_jobs_finished_at", "jobs", ["finished_at"])
    op.create_table(
        "requests",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_requests"),
        _belongs_to_job("requests"),
    )
    op.create_table(
        "replications",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("candidate", sa.Text, nullable=False),
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("job_id", "candidate", "number", name="pk_replications"),
        _belongs_to_job("replications"),
    )
    op.create_table(
        "traces",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("description", sa.Text, nullable=False),
        sa.Column("log", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_traces"),
    )
    op.create_index("ix_traces_owner", "traces", ["owner", "id"])
    op.create_table(
        "trace_uses",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("trace_id", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("job_id", "trace_id", name="pk_trace_uses"),
        _belongs_to_job("trace_uses"),
        sa.ForeignKeyConstraint(["trace_id"], ["traces.id"], name="fk_trace_uses_trace_id"),
    )
    op.create_index("ix_trace_uses_trace_id", "trace_uses", ["trace_id"])
    if op.get_bind().dialect.name == "postgresql":
        _add_shared_queue()


def _add_shared_queue() -> None:
    from procrastinate.schema import SchemaManager

    op.get_bind().exec_driver_sql(SchemaManager.get_schema(), execution_options={"no_parameters": True})
    # Replications come compressed, and a log's floats hardly shrink. Trying would take longer than storing them.
    op.execute("ALTER TABLE replications ALTER COLUMN data SET STORAGE EXTERNAL")
    op.execute("ALTER TABLE traces ALTER COLUMN log SET STORAGE EXTERNAL")
    op.create_table(
        "rounds",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("size", sa.Integer, nullable=False),
        sa.Column("finished", sa.Integer, nullable=False),
        sa.Column("progress_before", sa.Double, nullable=False),
        sa.Column("progress_after", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("job_id", name="pk_rounds"),
        _belongs_to_job("rounds"),
    )
    op.create_table(
        "runs",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("candidate", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("job_id", "candidate", name="pk_runs"),
        sa.ForeignKeyConstraint(["job_id"], ["rounds.job_id"], name="fk_runs_job_id", ondelete="CASCADE"),
    )
    op.create_table(
        "crews",
        sa.Column("id", sa.BigInteger, nullable=False, autoincrement=False),
        sa.Column("up", sa.Integer, nullable=False),
        sa.Column("busy", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_crews"),
        sa.ForeignKeyConstraint(["id"], ["procrastinate_workers.id"], name="fk_crews_id", ondelete="CASCADE"),
    )
