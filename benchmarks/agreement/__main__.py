"""Prints how the answers to random models fare against the simulator. Each fault goes to standard error.

python -m benchmarks.agreement [MODELS [SEED]]
"""

import json
import sys
from collections import defaultdict
from contextlib import suppress

from benchmarks.agreement.trial import Trial, run_trial
from benchmarks.agreement.verdicts import AGREES, WARNED, WRONG
from benchmarks.common import print_table

MODELS, SEED = 2_000, 9
HEADER = (
    "answer",
    "models",
    "numbers",
    "agree",
    "off, with a warning",
    "off, without",
    "of those, exact",
    "change missed",
)


def row(name: str, trials: list[Trial]) -> list[object]:
    verdicts = [each.verdict for each in trials]
    counts = [
        len(trials),
        sum(each.numbers for each in verdicts),
        *(sum(each.outcome == outcome for each in verdicts) for outcome in (AGREES, WARNED, WRONG)),
        sum(each.is_exact_wrong for each in verdicts),
        sum(each.change is not None for each in trials),
    ]
    return [name, *(f"{count:,}" for count in counts)]


def main(models: int = MODELS, seed: int = SEED) -> None:
    trials, by_answer = [], defaultdict(list)
    with suppress(KeyboardInterrupt):  # the table then holds those that were done
        for number in range(models):
            trials.append(trial := run_trial(seed, number))
            by_answer[trial.verdict.answer].append(trial)
            if trial.faults:
                print(f"Model {number}: {json.dumps(trial.system)}", *trial.faults, sep="\n  ", file=sys.stderr)
            if number % 100 == 0:
                print(f"{number:,} of {models:,}", file=sys.stderr)
    print_table(HEADER, [*(row(f"`{name}`", by_answer[name]) for name in sorted(by_answer)), row("all", trials)])


main(*map(int, sys.argv[1:]))
