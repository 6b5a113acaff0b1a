"""Writes the stand-in model of the example `compare_model`: `python tools/stand_in_model.py`.

It is a fixed 3×3 binomial blur. Nothing in it is learned: it is there so that the example runs
before the user has chosen a model. It needs the `onnx` package.
"""

from pathlib import Path

import numpy as np
from onnx import TensorProto, helper, numpy_helper

TARGET = Path(__file__).parents[1] / "graphs" / "samples" / "stand_in_blur.onnx"
BINOMIAL = np.array([1, 2, 1], np.float32) / 4
# Those of ONNX 1.12, which every onnxruntime that the extra allows can read.
OPSET = 17
IR_VERSION = 8


def main() -> None:
    weights = np.tile(np.outer(BINOMIAL, BINOMIAL), (3, 1, 1, 1))
    pads = np.array([0, 0, 1, 1, 0, 0, 1, 1], np.int64)
    shape = [1, 3, "height", "width"]
    graph = helper.make_graph(
        nodes=[
            helper.make_node("Pad", ["input", "pads"], ["padded"], mode="edge"),
            helper.make_node("Conv", ["padded", "weights"], ["output"], group=3),
        ],
        name="stand_in_blur",
        inputs=[helper.make_tensor_value_info("input", TensorProto.FLOAT, shape)],
        outputs=[helper.make_tensor_value_info("output", TensorProto.FLOAT, shape)],
        initializer=[
            numpy_helper.from_array(weights, "weights"),
            numpy_helper.from_array(pads, "pads"),
        ],
        doc_string="A fixed 3x3 binomial blur. Nothing in it is learned.",
    )
    opsets = [helper.make_opsetid("", OPSET)]
    model = helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)
    TARGET.write_bytes(model.SerializeToString())


if __name__ == "__main__":
    main()
