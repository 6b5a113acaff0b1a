"""The contract that every operator keeps, as a test for the authors of plugins.

def test_gamma_keeps_the_contract():
    nodeflow.testing.check_operator(Gamma)
"""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .engine import apply
from .errors import InputError, NodeflowWarning
from .plugin import InputPort, Operator, default_registry
from .values import Image, Metadata, Psf, PsfStack, Stack, Table

__all__ = ["check_operator", "sample_picture"]


def sample_picture(height: int = 40, width: int = 48, channels: int = 1, seed: int = 0) -> Image:
    """A small picture with a gradient, edges and a little noise."""
    y, x = np.mgrid[:height, :width]
    scene = 0.2 + 0.3 * x / width + 0.3 * ((x - 20) ** 2 + (y - 18) ** 2 < 120) + 0.1 * (y % 16 < 6)
    layers = [np.roll(scene, channel, axis=0) * (1 - 0.2 * channel) for channel in range(channels)]
    noise = np.random.default_rng(seed).normal(0, 0.02, (height, width, channels))
    return Image(np.dstack(layers) + noise)


def check_operator(operator: type[Operator] | str, /, **arguments: Any) -> None:
    """Raise AssertionError unless the operator keeps the contract.

    It has help, and so has each parameter. It works on an ordinary picture, grey or colour, with
    every value of its choices and switches. On tiny, odd, constant and black ones it works or
    raises InputError. It leaves its inputs alone, returns no NaN, gives the same result twice,
    and keeps alpha and metadata with a picture whose size it keeps.

    `arguments` gives parameters, and inputs of types that nodeflow does not know.
    """
    if isinstance(operator, str):
        operator = default_registry()[operator]
    name, parameters = operator.operator_id(), operator.operator_parameters()
    _require(operator.operator_help(), f"{name} has no docstring. Write one: it is the help.")
    for parameter in parameters.values():
        remedy = 'Give it one with Field(description="…").'
        _require(parameter.description, f"{name}.{parameter.name} has no help. {remedy}")

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", NodeflowWarning)
        for parameter in parameters.values():
            if parameter.written and (path := arguments.get(parameter.name, parameter.default)):
                arguments[parameter.name] = Path(folder, Path(path).name)
        ordinary = {"grey": sample_picture(), "colour": sample_picture(channels=3)}
        refusals = [_try(operator, arguments, *case) for case in ordinary.items()]
        _require(not all(refusals), f"{name} refuses an ordinary picture: {refusals[0]}")
        for label, picture in _awkward_pictures():
            _try(operator, arguments, label, picture)
        picture = ordinary["grey" if refusals[1] else "colour"]
        for key, parameter in parameters.items():
            for value in parameter.options if key not in arguments else ():
                _try(operator, {**arguments, key: value}, f"{key}={value}", picture, twice=False)


def _awkward_pictures() -> Iterator[tuple[str, Image]]:
    for shape in ((1, 1, 1), (1, 1, 3), (1, 7, 1), (6, 1, 3), (2, 3, 1), (17, 13, 3)):
        yield f"the shape {shape}", sample_picture(*shape)
    yield "black", Image(np.zeros((24, 21)))
    yield "constant colour", Image(np.full((21, 24, 3), (0.2, 0.5, 1.0)))
    yield "values outside 0 to 1", Image(sample_picture().pixels * 3 - 1)
    pixels = sample_picture().pixels
    yield "alpha", Image(pixels, alpha=pixels.clip(0, 1), metadata=Metadata("photo", 16))


def _try(
    operator: type[Operator],
    arguments: Mapping[str, Any],
    label: str,
    picture: Image,
    twice: bool = True,
) -> InputError | None:
    """Check one case, and return the operator's refusal if there is one."""
    where = f"{operator.operator_id()}, given {label},"
    ports = operator.operator_ports()
    inputs = {
        name: _made_input(port, picture)
        for name, port in ports.inputs.items()
        if port.required and name not in arguments
    }
    before = _content(list(inputs.values()))
    try:
        outputs = ports.name_outputs(apply(operator, **inputs, **arguments))
    except InputError as error:
        _require("NaN or infinite" not in str(error), f"{where} makes NaN or infinite values.")
        return error
    except Exception as error:
        message = f"{where} raises {error!r}. Make it work, or raise InputError with the remedy."
        raise AssertionError(message) from error
    _require(_content(list(inputs.values())) == before, f"{where} changes its input. Copy it.")
    for port, value in outputs.items():
        _require(value == value if isinstance(value, float) else True, f"{where} gives NaN.")
        if inputs and isinstance(value, Image) and value.shape[:2] == picture.shape[:2]:
            has_alpha = value.alpha is not None or picture.alpha is None
            remedy = "Make the result with image.with_pixels(array)."
            kept = has_alpha and value.metadata == picture.metadata
            _require(kept, f"{where} loses alpha or metadata from '{port}'. {remedy}")
    if twice:
        again = ports.name_outputs(apply(operator, **inputs, **arguments))
        same = _content(list(again.values())) == _content(list(outputs.values()))
        _require(same, f"{where} gives two different results. Take randomness from a `seed`.")
    return None


def _made_input(port: InputPort, picture: Image) -> Any:
    blurs = [Psf([[0, 1, 0], [1, 4, 2], [0, 1, 1]]), Psf([[1, 2, 1]]), Psf(np.eye(3))]
    frames = [picture.with_pixels(np.roll(picture.pixels, step, axis=1)) for step in range(3)]
    made: dict[type, Any] = {
        Image: picture,
        Stack: Stack(frames),
        Psf: blurs[0],
        PsfStack: PsfStack(blurs),
        Table: Table([{"image": "a", "psnr": 30.0}]),
        float: 1.0,
        str: "text",
        object: picture,
    }
    cls = port.types[0].cls
    _require(cls in made, f"The input '{port.name}' needs a value. Pass {port.name}=….")
    return [made[cls]] * 2 if port.many else made[cls]


def _content(value: Any) -> Any:
    """Something that is equal for equal values, as far as that can be told."""
    if isinstance(value, list | tuple):
        return [_content(member) for member in value]
    if hasattr(value, "__array__"):
        return np.shape(value), np.asarray(value).tobytes()
    return value if isinstance(value, Table | float | int | str) else type(value)


def _require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)
