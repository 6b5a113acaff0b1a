import numpy as np
import pytest
from pictures import random_pixels

import nodeflow
from nodeflow import Graph, InputError, Node, Stack, ops

REFERENCE = random_pixels(24, 24, 3)
GRAPH = Graph(
    nodes={
        "photo": Node(op="sample_image", params={"name": "coins"}),
        "faint": Node(op="add_noise", inputs={"image": "photo"}, params={"sigma": 5}),
        "strong": Node(op="add_noise", inputs={"image": "photo"}),
        "scores": Node(
            op="compare_images", inputs={"reference": "photo", "images": ["strong", "faint"]}
        ),
    }
)


def test_each_row_has_the_measures_of_noise_ratio_under_the_same_options():
    images = [REFERENCE * 1.2, np.roll(REFERENCE, 1, axis=0)]
    options = {"channels": "all", "border": 3, "clip": True, "align": True}
    rows = list(ops.compare_images(REFERENCE, images, **options))
    for index, image in enumerate(images):
        (alone,) = ops.noise_ratio(REFERENCE, image, **options).table
        assert rows[index] == {**alone, "image": f"images[{index}]"}


def test_rows_follow_the_names_of_the_wired_nodes_past_the_cache():
    cache = nodeflow.Cache()
    assert nodeflow.run(GRAPH, cache=cache)["scores"]["image"] == ["strong", "faint"]
    renamed = Graph.model_validate_json(
        GRAPH.model_dump_json(exclude_unset=True).replace("faint", "weak")
    )
    assert nodeflow.run(renamed, cache=cache)["scores"]["image"] == ["strong", "weak"]


def test_an_exported_script_prints_the_same_table(capsys):
    exec(nodeflow.export(GRAPH), {})
    assert capsys.readouterr().out == nodeflow.run(GRAPH)["scores"].to_text() + "\n"


def test_stacks_give_a_row_for_each_frame_of_each():
    stack = Stack([REFERENCE, REFERENCE / 2])
    table = nodeflow.apply(
        "compare_images", {"images": ["a", "b"]}, reference=stack, images=[stack, REFERENCE]
    )
    exact = [(row["frame"], row["image"]) for row in table if row["mse"] == 0]
    assert (len(table), exact) == (4, [(0, "a"), (0, "b"), (1, "a")])


@pytest.mark.parametrize(
    ("images", "message"),
    [([], "nothing to compare"), ([REFERENCE, REFERENCE[:9]], r"images\[1\] is 24×9")],
)
def test_bad_input_is_named(images, message):
    with pytest.raises(InputError, match=message):
        ops.compare_images(REFERENCE, images)
