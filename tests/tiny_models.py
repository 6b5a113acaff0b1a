"""Tiny ONNX models with known results. Importing this skips a test file if onnx is missing."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

onnx = pytest.importorskip("onnx")
onnxruntime = pytest.importorskip("onnxruntime")
node = onnx.helper.make_node

GREY = [1, 1, "h", "w"]
RGB = [1, 3, "h", "w"]


def save(nodes, inputs, constants=None, dtype="float32", outputs=("y",), path="model.onnx"):
    """Write a model. `inputs` has each input's shape, and `constants` each initializer's value."""
    element_type = onnx.helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
    describe = onnx.helper.make_tensor_value_info
    initializers = []
    for name, value in (constants or {}).items():
        array = np.asarray(value)
        array = array.astype(dtype if array.dtype.kind == "f" else np.int64)
        initializers.append(onnx.numpy_helper.from_array(array, name))
    graph = onnx.helper.make_graph(
        nodes,
        "tiny",
        [describe(name, element_type, shape) for name, shape in inputs.items()],
        [describe(name, element_type, None) for name in outputs],
        initializers,
    )
    opsets = [onnx.helper.make_opsetid("", 17), onnx.helper.make_opsetid("vendor", 1)]
    model = onnx.helper.make_model(graph, opset_imports=opsets, ir_version=8)
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(model.SerializeToString())
    return Path(path)


def box_model(channels=1, sides=("h", "w"), radius=1, channels_last=False, batch=1, **options):
    """A box blur with zero padding, whose result is `box_blur`'s."""
    side = 2 * radius + 1
    constants = {"weights": np.full((channels, 1, side, side), 1 / side**2)}
    attributes = {"group": channels, "pads": [radius] * 4}
    if not channels_last:
        nodes = [node("Conv", ["x", "weights"], ["y"], **attributes)]
        return save(nodes, {"x": [batch, channels, *sides]}, constants, **options)
    nodes = [
        node("Transpose", ["x"], ["planes"], perm=[0, 3, 1, 2]),
        node("Conv", ["planes", "weights"], ["blurred"], **attributes),
        node("Transpose", ["blurred"], ["y"], perm=[0, 2, 3, 1]),
    ]
    return save(nodes, {"x": [batch, *sides, channels]}, constants, **options)


def box_blur(pixels, radius=1):
    return ndimage.uniform_filter(pixels, 2 * radius + 1, mode="constant", axes=(0, 1))


def affine_model(gain=1.0, offset=0.0, shape=GREY, **options):
    nodes = [node("Mul", ["x", "gain"], ["scaled"]), node("Add", ["scaled", "offset"], ["y"])]
    return save(nodes, {"x": shape}, {"gain": float(gain), "offset": float(offset)}, **options)


def enlarging_model(scale=2):
    """Repeats each pixel."""
    nodes = [node("Resize", ["x", "", "scales"], ["y"], mode="nearest")]
    return save(nodes, {"x": GREY}, {"scales": [1.0, 1.0, scale, scale]})


def sigma_channel_model(colors=1):
    """Adds the noise level, which is its last channel, to the picture."""
    weights = np.hstack([np.eye(colors), np.ones((colors, 1))])[..., None, None]
    nodes = [node("Conv", ["x", "weights"], ["y"])]
    return save(nodes, {"x": [1, colors + 1, "h", "w"]}, {"weights": weights})


def external_model(gain, location="weights.bin", path="models/model.onnx"):
    """Multiplies by a gain that is kept in another file."""
    nodes = [node("Conv", ["x", "weights"], ["y"])]
    path = save(nodes, {"x": GREY}, {"weights": np.ones((1, 1, 1, 1))}, path=path)
    model = onnx.load(path)
    weights = model.graph.initializer[0]
    weights.ClearField("raw_data")
    weights.data_location = onnx.TensorProto.EXTERNAL
    weights.external_data.add(key="location", value=location)
    path.write_bytes(model.SerializeToString())
    (path.parent / location).write_bytes(np.float32(gain).tobytes())
    return path
