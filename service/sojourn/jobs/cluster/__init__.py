"""Several machines that share a PostgreSQL, with Procrastinate as their queue. Needs the `postgres` extra."""
