"""The service's own log, on standard error."""

import logging

from sojourn.settings import Settings


def configure(settings: Settings) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("sojourn").setLevel(logging.INFO)
