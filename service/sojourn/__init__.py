"""Sojourn sizes servers and checks SLAs, with queueing theory and simulation."""

from importlib.metadata import version

__version__ = version("sojourn")
