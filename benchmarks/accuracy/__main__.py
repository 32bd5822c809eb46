"""Prints the tables of docs/methods.md. With `limited`, for queues with a capacity, patience or bursts instead."""

import sys

from benchmarks.accuracy import limited, plain

(limited if sys.argv[1:] == ["limited"] else plain).main()
