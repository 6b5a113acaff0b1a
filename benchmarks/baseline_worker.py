"""The process in which `baseline.py` times another version of nodeflow.

Its argument is a pickle of an operator's id and arguments. For each line that it reads, it runs
the operator and prints the seconds. It uses only what every release has.
"""

import pickle
import sys
from contextlib import redirect_stdout
from pathlib import Path
from time import perf_counter
from typing import Any

import nodeflow


def seconds_for(operator: str, arguments: dict[str, Any]) -> float:
    """Time one run of an operator, with nothing remembered from the last."""
    if hasattr(nodeflow, "clear_remembered"):
        nodeflow.clear_remembered()
    start = perf_counter()
    nodeflow.apply(operator, **arguments)
    return perf_counter() - start


def main() -> None:
    job = Path(sys.argv[1])
    if not Path(nodeflow.__file__).is_relative_to(job.parent):
        raise SystemExit(f"Python imported {nodeflow.__file__} in place of the baseline.")
    operator, arguments = pickle.loads(job.read_bytes())
    for _ in sys.stdin:
        with redirect_stdout(sys.stderr):
            seconds = seconds_for(operator, arguments)
        print(seconds, flush=True)


if __name__ == "__main__":
    main()
