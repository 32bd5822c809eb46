"""SLAs, sizing, sweeps and staffing. Each is written once, over an Evaluator: formulas or simulation."""

from sojourn.planning.formulas import Formulas, OverBudget, solve
from sojourn.planning.sizing import size
from sojourn.planning.sla import check_sla
from sojourn.planning.staffing import staff
from sojourn.planning.steps import Round, admit, advance, simulate
from sojourn.planning.sweeps import sweep

__all__ = [
    "Formulas",
    "OverBudget",
    "Round",
    "admit",
    "advance",
    "check_sla",
    "simulate",
    "size",
    "solve",
    "staff",
    "sweep",
]
