"""Searching parameters for the best value of one number port."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from threading import Event
from typing import Any, Literal, TypeAlias

import numpy as np

from ..engine import Cache
from ..errors import GraphError, InputError, NodeflowError, Problem, suggest
from ..graph import Graph, Plan, Wire, with_overrides
from ..graph.overrides import find_parameter
from ..graph.sweep import Span, value_problems
from ..plugin import Parameter, Registry, default_registry
from ..values import NUMBER, Table
from .experiment import Experiment, prepared
from .point import Task
from .workers import Workers, open_workers

Method: TypeAlias = Literal["nelder_mead", "grid", "differential_evolution"]

DEFAULT_BUDGET = 80


@dataclass(frozen=True)
class Dimension:
    """One parameter's values, laid out from 0 to 1."""

    parameter: Parameter
    span: Span | None
    options: tuple[Any, ...] = ()

    @classmethod
    def parse(cls, parameter: Parameter, written: Any) -> "Dimension":
        """`LOW..HIGH[:log]` or a pair for a range, a list or `a,b` for options, nothing for all."""
        if (
            isinstance(written, tuple)
            and len(written) == 2
            and parameter.kind in ("number", "integer")
        ):
            return cls(parameter, Span(*written))
        if isinstance(written, str) and (span := Span.parse(written)):
            return cls(parameter, span)
        if isinstance(written, str):
            written = parameter.parse_list(written)
        options = tuple(written or parameter.options)
        if not options:
            raise InputError("Give its range, as LOW..HIGH.")
        return cls(parameter, None, options)

    def at(self, share: float) -> Any:
        if self.span:
            return self.span.at(min(max(float(share), 0), 1), self.parameter)
        return self.options[min(int(share * len(self.options)), len(self.options) - 1)]

    def levels(self, count: int) -> list[float]:
        if self.span:
            return list(np.linspace(0, 1, self.span.count or count))
        return [(index + 0.5) / len(self.options) for index in range(len(self.options))]


@dataclass
class Tuned:
    """Every trial, and the best of them."""

    graph: Graph
    """With the best values set."""
    objective: str
    best: dict[str, Any] = field(default_factory=dict)
    value: float = math.nan
    trials: list[tuple[dict[str, Any], float]] = field(default_factory=list)
    """A trial that failed has the value NaN."""

    @property
    def table(self) -> Table:
        rows = enumerate(self.trials, 1)
        return Table({"trial": n, **values, self.objective: score} for n, (values, score) in rows)


class _Spent(Exception):
    """The budget is used up."""


class Tuner:
    """Checks a search when it is made. Raises GraphError with every problem."""

    def __init__(
        self,
        graph: Graph,
        vary: Mapping[str, Any],
        objective: str,
        maximize: bool,
        registry: Registry,
    ) -> None:
        self._dimensions, problems = {}, []
        for address, written in vary.items():
            try:
                self._dimensions[address] = found = Dimension.parse(
                    find_parameter(graph, address, registry), written
                )
                problems += value_problems(
                    graph, address, [found.at(it) for it in found.levels(2)], registry
                )
            except InputError as error:
                problems.append(Problem(f"Cannot vary '{address}'. {error}"))
        if problems or not vary:
            raise GraphError(
                problems or [Problem("Nothing is varied. Name a parameter and its range.")]
            )
        self._graph = graph.changed(
            sweep={at: it for at, it in graph.sweep.items() if at not in vary}
        )
        middle = {address: it.at(0.5) for address, it in self._dimensions.items()}
        self._experiment = Experiment(with_overrides(self._graph, middle, registry)[0], registry)
        self._node, self._port = _number_port(self._experiment.plan, objective)
        plan = self._experiment.plan
        varied = {plain.partition(".")[0] for address in vary for plain in plan.resolved(address)}
        self._unaffected = {it for it in plan.steps if varied.isdisjoint(plan.up_to([it]).steps)}
        self._sign, self._registry = -1 if maximize else 1, registry
        self.tuned = Tuned(self._graph, f"{self._node}.{self._port}")

    def run(
        self,
        workers: Workers,
        method: Method = "nelder_mead",
        budget: int = DEFAULT_BUDGET,
        seed: int = 0,
        on_trial: Callable[[Tuned], object] | None = None,
        cancel: Event | None = None,
    ) -> Tuned:
        """A trial is one run of the whole sweep, and its score is the mean."""
        tuned, costs, failure = self.tuned, dict[str, float](), ""
        patience = 50 * budget  # repeated trials cost nothing, but a small space has no others

        def cost(shares: Any) -> float:
            nonlocal failure, patience
            values = {
                at: it.at(share)
                for (at, it), share in zip(self._dimensions.items(), shares, strict=True)
            }
            if (patience := patience - 1) < 0 or (
                repr(values) not in costs and len(costs) >= budget
            ):
                raise _Spent
            if repr(values) not in costs:
                score, error = self._score(values, workers, cancel)
                failure = error or failure
                costs[repr(values)] = (
                    1e300 if math.isnan(score) else min(max(self._sign * score, -1e300), 1e300)
                )
                tuned.trials.append((values, score))
                if not math.isnan(score) and not self._sign * score >= self._sign * tuned.value:
                    tuned.best, tuned.value = values, score
                    tuned.graph = with_overrides(self._graph, values, self._registry)[0]
                if on_trial:
                    on_trial(tuned)
            return costs[repr(values)]

        with suppress(_Spent), np.errstate(over="ignore", invalid="ignore"):
            _SEARCHES[method](
                cost, list(self._dimensions.values()), budget, np.random.default_rng(seed)
            )
        if not tuned.best:
            raise NodeflowError(f"Every trial failed. {failure}")
        return tuned

    def _score(
        self, values: dict[str, Any], workers: Workers, cancel: Event | None
    ) -> tuple[float, str]:
        experiment, scores = self._experiment, []
        tasks = (
            Task(experiment.at({**it, **values}), it, None, targets=(self._node,))
            for it in experiment.sweep
        )
        results = list(workers.run(tasks, (), cancel))
        for result in results:
            outputs = result.nodes.get(self._node, {}).get("outputs", {})
            scores.append(float(outputs.get(self._port, math.nan)))
        errors = {name: error for result in results for name, error in result.errors.items()}
        for name in errors.keys() & self._unaffected:
            raise NodeflowError(
                f"{name}: {errors[name]} No trial can succeed until that is put right."
            )
        return sum(scores) / len(scores), next((f"{name}: {it}" for name, it in errors.items()), "")


def _number_port(plan: Plan, objective: str) -> tuple[str, str]:
    node, port = Wire.parse(objective)
    found = [
        (name, it)
        for name, step in plan.steps.items()
        for it, types in step.output_types.items()
        if NUMBER in types
    ]
    matching = [pair for pair in found if pair[0] == node and port in (None, pair[1])]
    if len(matching) != 1:
        hint = suggest(objective, map(".".join, found))
        raise GraphError([Problem(f"'{objective}' is not one number port of the graph. {hint}")])
    return matching[0]


Cost: TypeAlias = Callable[[Any], float]


def _grid(cost: Cost, dimensions: list[Dimension], budget: int, _: np.random.Generator) -> None:
    """As fine as the budget allows, along the ranges that state no count."""
    free = sum(bool(it.span and it.span.count is None) for it in dimensions)
    fixed = math.prod(len(it.levels(1)) for it in dimensions)
    levels = [
        it.levels(max(int((budget / fixed) ** (1 / max(free, 1)) + 1e-9), 2)) for it in dimensions
    ]
    if (size := math.prod(map(len, levels))) > budget:
        raise InputError(
            f"The grid has {size} points, and the budget is {budget}. Raise the budget."
        )
    for place in product(*levels):
        cost(place)


def _nelder_mead(
    cost: Cost, dimensions: list[Dimension], budget: int, random: np.random.Generator
) -> None:
    """From the best few of a spread of samples. Each keeps its options, and moves in the ranges."""
    from scipy.optimize import minimize
    from scipy.stats import qmc

    moving = [index for index, it in enumerate(dimensions) if it.span]
    if not moving:
        _grid(cost, dimensions, budget, random)
        return
    samples = qmc.LatinHypercube(len(dimensions), seed=random).random(max(budget // 4, 1))
    for start in sorted(samples, key=cost):

        def along(shares: Any, start: Any = start) -> float:
            start[moving] = shares
            return cost(start)

        here = start[moving]
        corners = np.vstack([here, here + np.diag(np.where(here > 0.5, -0.2, 0.2))])
        options = {"initial_simplex": corners, "xatol": 0.01, "fatol": np.inf}
        minimize(along, here, method="Nelder-Mead", bounds=[(0, 1)] * len(moving), options=options)


def _evolution(
    cost: Cost, dimensions: list[Dimension], budget: int, random: np.random.Generator
) -> None:
    from scipy.optimize import differential_evolution

    size = min(max(budget // (8 * len(dimensions)), 3), 15)
    differential_evolution(
        cost, [(0, 1)] * len(dimensions), popsize=size, tol=0, polish=False, seed=random
    )


_SEARCHES = {"grid": _grid, "nelder_mead": _nelder_mead, "differential_evolution": _evolution}


def tune(
    graph: Graph | str | os.PathLike[str],
    vary: Mapping[str, Any],
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    method: Method = "nelder_mead",
    budget: int = DEFAULT_BUDGET,
    seed: int = 0,
    sweeps: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    registry: Registry | None = None,
) -> Tuned:
    """Search for the parameters that make a number port best, averaged over the sweep.

    `vary` gives each parameter a range or options, as in `{"clean.strength": (0.2, 1)}`,
    `{"tv.weight": "1e-4..0.1:log"}` or `{"clean.mode": ["sliding", "blocks"]}`.
    """
    if (maximize is None) == (minimize is None) or method not in _SEARCHES:
        raise InputError(
            f"Give one of maximize and minimize, and a method among {', '.join(_SEARCHES)}."
        )
    registry = registry or default_registry()
    graph = prepared(graph, sweeps, overrides, registry)
    tuner = Tuner(graph, vary, maximize or minimize or "", maximize is not None, registry)
    with open_workers(registry, Cache(), jobs, cluster) as workers:
        return tuner.run(workers, method, budget, seed)
