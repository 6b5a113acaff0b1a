"""Tiny operators, for testing the framework without the built-in ones."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

import nodeflow
from nodeflow import Graph, Image, InputPath, Operator, OutputPath, Registry

calls = []


class Constant(Operator):
    value: float = 1

    def run(self) -> float:
        calls.append("constant")
        return self.value


class Add(Operator):
    amount: float = Field(1, ge=0, le=100)

    def run(self, value: float) -> float:
        calls.append("add")
        return value + self.amount


class Total(Operator):
    def run(self, values: list[float]) -> float:
        return sum(values)


class Halves(NamedTuple):
    whole: float
    rest: float


class Divide(Operator):
    by: float = 2

    def run(self, value: float) -> Halves:
        return Halves(*divmod(value, self.by))


class Fill(Operator):
    level: float = 0.5

    def run(self) -> Image:
        calls.append("fill")
        return Image(np.full((40, 60), self.level))


class Brighten(Operator):
    def run(self, image: Image) -> Image:
        return image.with_pixels(image.pixels + 0.125)


class Slow(Operator):
    def run(self, value: float) -> float:
        for step in nodeflow.progress(range(4)):
            calls.append(step)
        return value


class ReadNumber(Operator):
    path: InputPath

    def run(self) -> float:
        return float(nodeflow.read_file(self.path))


class WriteNumber(Operator):
    path: OutputPath

    def run(self, value: float) -> None:
        with nodeflow.atomic_write(self.path) as file:
            file.write(str(value).encode())


registry = Registry()
for toy in (Constant, Add, Total, Divide, Fill, Brighten, Slow, ReadNumber, WriteNumber):
    registry.add(toy)


def node(op, params=None, **inputs):
    return {"op": op, "params": params or {}, "inputs": inputs}


def graph(**nodes):
    return Graph.model_validate({"nodes": nodes})


def run(graph, overrides=None, **options):
    calls.clear()
    return nodeflow.run(graph, overrides, **{"registry": registry, "cache": False, **options})
