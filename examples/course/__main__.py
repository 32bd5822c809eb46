"""Runs every experiment of the course, in order."""

from . import (
    autocorrelation,
    broker,
    burke,
    busy_servers,
    deterministic_tandem,
    fair_queueing,
    lines,
    load_sweep,
    loss,
    shared_link,
    tandem,
    variability,
    web_farm,
)
from .lab import main

EXPERIMENTS = (
    load_sweep,
    variability,
    busy_servers,
    loss,
    tandem,
    deterministic_tandem,
    autocorrelation,
    lines,
    fair_queueing,
    shared_link,
    burke,
    web_farm,
    broker,
)

if __name__ == "__main__":
    main(*(experiment.run for experiment in EXPERIMENTS))
