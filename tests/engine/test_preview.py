"""What a preview of a region computes, and what it reuses."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

import nodeflow
from nodeflow import Cache, DiskCache, Graph, Image, Node, Operator, Registry, Stack
from nodeflow.engine import Execution, Observer, Region
from nodeflow.graph import make_plan

SIZE = 400, 500
WIDTH = SIZE[1]
LEFT = Region(100, 150, 20, 10, SIZE)
RIGHT = Region(390, 210, 20, 10, SIZE)
PIXELS = np.random.default_rng(0).random(SIZE) * np.linspace(0.1, 0.8, WIDTH)

measured = []  # the width of each picture that was measured
ran = []  # each operator, with the width of its picture


def brightest(pixels):
    measured.append(pixels.shape[1])
    return float(pixels.max())


class Ramp(Operator):
    def run(self) -> Image:
        return Image(PIXELS)


class Ramps(Operator):
    def run(self) -> Stack:
        return Stack([PIXELS, PIXELS / 2, PIXELS / 4])


class Normalize(Operator):
    white: float | None = None
    gain: float = 1

    def run(self, image: Image) -> Image:
        squared = nodeflow.derive(np.square, image.pixels)
        white = self.white or nodeflow.estimate(brightest, squared) ** 0.5
        nodeflow.report_choice("white", white)
        nodeflow.report_choice("gain", 7)
        return image.with_pixels(self.gain * image.pixels / white)


class Smooth(Operator):
    radius: int = 1

    def run(self, image: Image) -> Image:
        nodeflow.require_margin(self.radius)
        ran.append(("smooth", image.width))
        return image.with_pixels(uniform_filter(image.pixels, 2 * self.radius + 1))


class Mirror(Operator):
    def run(self, image: Image) -> Image:
        nodeflow.require_whole_picture()
        ran.append(("mirror", image.width))
        return image.with_pixels(image.pixels[:, ::-1])


class Resample(Operator):
    enlarge: bool = True

    def run(self, image: Image) -> Image:
        pixels = image.pixels
        return Image(pixels.repeat(2, 0).repeat(2, 1) if self.enlarge else pixels[1:, 1:])


class Width(Operator):
    def run(self, image: Image) -> int:
        return image.width


class Picky(Operator):
    def run(self, image: Image) -> Image:
        if image.width == WIDTH:
            raise nodeflow.InputError("It is too wide.")
        return image


REGISTRY = Registry()
for operator in (Ramp, Ramps, Normalize, Smooth, Mirror, Resample, Width, Picky):
    REGISTRY.add(operator)


@pytest.fixture(autouse=True)
def forget():
    measured.clear()
    ran.clear()


def chain(*steps, source="ramp"):
    """Plan a row of nodes, each given as an operator's id or as that and its parameters."""
    nodes = {"n0": Node(op=source)}
    for index, step in enumerate(steps):
        name, params = (step, {}) if isinstance(step, str) else step
        params = dict(params)
        bypass = params.pop("bypass", False)
        inputs = {"image": f"n{index}"}
        nodes[f"n{index + 1}"] = Node(op=name, params=params, inputs=inputs, bypass=bypass)
    return make_plan(Graph(nodes=nodes), REGISTRY)


def last(plan, region=None, cache=None, **options):
    result = Execution(plan, cache=cache, region=region, **options).run()
    return result.nodes[list(plan.steps)[-1]]


def assert_is_crop(part, whole, region):
    expected = region.cut(whole.outputs["image"])
    np.testing.assert_allclose(part.outputs["image"], expected, atol=1e-6)


def test_sliders_regions_and_the_full_run_share_one_estimate():
    cache = Cache()
    last(chain("normalize"), LEFT, cache)
    brighter = chain(("normalize", {"gain": 2}))
    part = last(brighter, RIGHT, cache)
    assert_is_crop(part, last(brighter, cache=cache), RIGHT)
    assert measured == [WIDTH]


@pytest.mark.parametrize("source", ["ramp", "ramps"])
def test_an_estimate_waits_for_the_whole_of_its_input(source):
    plan = chain("smooth", ("smooth", {"bypass": True}), "normalize", source=source)
    part = last(plan, LEFT)
    assert_is_crop(part, last(plan), LEFT)
    assert not part.provisional


def test_margins_add_up_along_a_chain_and_are_known_the_next_time():
    plan = chain(("smooth", {"radius": 45}), ("smooth", {"radius": 50}))
    cache = Cache()
    finished = []
    observer = Observer()
    observer.finished = lambda node, result: finished.append(node)
    assert_is_crop(last(plan, LEFT, cache, observers=[observer]), last(plan), LEFT)
    assert finished == ["n0", "n1", "n2"]
    ran.clear()
    last(plan, RIGHT, cache)
    [(_, first_width), (_, second_width)] = ran
    assert second_width < first_width < WIDTH


def test_an_operator_that_needs_the_whole_picture_runs_once_for_all_regions():
    plan = chain("mirror", "smooth")
    cache = Cache()
    parts = [last(plan, region, cache) for region in (LEFT, RIGHT)]
    assert [name for name, width in ran if width == WIDTH] == ["mirror"]
    assert_is_crop(parts[1], last(plan), RIGHT)


def test_provisional_tiles_agree_with_no_whole_work_and_leave_nothing_behind():
    plan = chain("smooth", "normalize", "mirror", "smooth")
    cache = Cache()
    tiles = [Execution(plan, None, cache, (), None, tile, True).run() for tile in (LEFT, RIGHT)]
    assert [node.provisional for node in tiles[1].nodes.values()] == [False, False] + [True] * 3
    assert tiles[0].nodes["n2"].chosen == tiles[1].nodes["n2"].chosen
    assert WIDTH not in measured + [width for _, width in ran]
    assert_is_crop(last(plan, LEFT, cache), last(plan), LEFT)


def test_a_provisional_estimate_is_the_last_one_from_the_whole_picture():
    cache = Cache()
    whole = last(chain("smooth", "normalize"), cache=cache)
    changed = last(chain(("smooth", {"radius": 2}), "normalize"), LEFT, cache, provisional=True)
    assert (changed.provisional, changed.chosen, measured) == (True, whole.chosen, [WIDTH])
    same = last(chain("smooth", ("normalize", {"gain": 2})), LEFT, cache, provisional=True)
    assert not same.provisional


def test_a_score_is_that_of_the_region_without_its_margin():
    assert list(last(chain("smooth", "width"), LEFT).outputs.values()) == [LEFT.width]


def test_an_enlarged_region_is_trimmed_in_proportion():
    plan = chain("resample", "smooth")
    assert_is_crop(last(plan, LEFT), last(plan), Region(200, 300, 40, 20, (800, 1000)))


def test_a_picture_of_another_shape_is_previewed_whole():
    part = last(chain(("resample", {"enlarge": False}), "smooth"), LEFT)
    assert part.outputs["image"].shape == (399, 499)


def test_a_failure_on_the_whole_picture_names_its_node():
    error = last(chain("picky", "normalize"), LEFT).error
    assert error == "'n1' fails on the whole picture: It is too wide."


def test_a_freed_picture_of_a_region_comes_back():
    result = Execution(chain("smooth", "normalize"), cache=Cache(), region=LEFT).run()
    assert result["n1"].shape == (10, 20)


def test_chosen_values_are_those_of_unset_parameters_and_outlive_the_process():
    plan = chain("normalize", source="ramps")
    first = last(plan, cache=DiskCache("cache"))
    again = last(plan, cache=DiskCache("cache"))
    assert first.chosen == {"white": pytest.approx(PIXELS.max() / 2)}  # the middle frame's
    assert (again.status, again.chosen) == ("cached", first.chosen)
    assert last(chain(("normalize", {"white": 1}))).chosen == {}
