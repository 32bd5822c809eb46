"""`python -m sojourn` is the `sojourn` command."""

from sojourn.cli import app

app(prog_name="sojourn")
