"""How far the model fitted to a log can be trusted."""

from sojourn.model.base import Answer


class FitQuality(Answer):
    """How well `fitted` reproduces the log."""
