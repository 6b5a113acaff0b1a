"""Stacks in TIFF and other files, against tifffile and Pillow."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile

from nodeflow import Image, InputError, NodeflowWarning, Stack, apply

pytestmark = pytest.mark.filterwarnings("error::nodeflow.NodeflowWarning")

NAMES = {"T": "time", "Z": "z", "C": "channel"}
LENGTHS = {"T": 2, "Z": 3, "C": 4, "Y": 6, "X": 7, "S": 3}


def counts(*shape, dtype="uint16"):
    return np.random.default_rng(0).integers(0, 120, shape).astype(dtype)


def load(path="a.tif", **parameters):
    return apply("load_stack", path=path, **parameters)


def holds(stack, samples):
    return np.array_equal(Stack(samples.reshape(len(stack), *stack[0].shape)), stack)


@pytest.mark.parametrize(
    ("letters", "options"),
    [
        *((letters, {"imagej": True}) for letters in ("TZCYX", "TCYX", "ZYX", "CYX", "TZYXS")),
        ("TZCYX", {"imagej": True, "truncate": True}),
        *((letters, {"ome": True}) for letters in ("CZTYX", "ZTYX", "TYXS")),
        ("ZCYX", {"ome": True, "compression": "zlib"}),
        ("ZYX", {"volumetric": True, "tile": (16, 16)}),
        ("TCYX", {"planarconfig": "separate"}),
    ],
)
def test_a_tiff_is_read_by_its_axes(letters, options):
    samples = counts(*(LENGTHS[letter] for letter in letters), dtype="uint8")
    photometric = "rgb" if "S" in letters else "minisblack"
    tifffile.imwrite(
        "a.tif", samples, photometric=photometric, metadata={"axes": letters}, **options
    )
    stack = load()
    assert list(stack.axes.items()) == [(NAMES[x], LENGTHS[x]) for x in letters if x in NAMES]
    assert holds(stack, samples)
    assert np.array_equal(apply("load_image", path="a.tif", page=len(stack) - 2), stack[-2])
    with pytest.warns(NodeflowWarning, match=f"first of {len(stack)} pages.*load_stack"):
        apply("load_image", path="a.tif")


@pytest.mark.parametrize("photometric", ["minisblack", "rgb"])
@pytest.mark.parametrize("planar", ["contig", "separate"])
def test_extra_samples_are_channels(photometric, planar):
    samples = counts(6, 8, 9)
    stored = samples if planar == "separate" else np.moveaxis(samples, 0, 2)
    extras = [0] * (3 if photometric == "rgb" else 5)
    options = {"planarconfig": planar, "extrasamples": extras, "metadata": None}
    tifffile.imwrite("a.tif", stored, photometric=photometric, **options)
    assert load().axes == {"channel": 6} and holds(load(), samples)
    with pytest.warns(NodeflowWarning, match="load_stack"):
        apply("load_image", path="a.tif")


@pytest.mark.parametrize("imagej", [True, False])
def test_a_look_up_table_does_not_make_colour(imagej):
    green = np.outer([0, 1, 0], np.arange(256) * 257).astype(np.uint16)
    tifffile.imwrite("a.tif", counts(8, 9, dtype="uint8"), colormap=green, imagej=imagej)
    assert np.array_equal(apply("load_image", path="a.tif"), Image(counts(8, 9, dtype="uint8")))


def test_a_thumbnail_is_skipped_and_warned_of_unless_it_is_marked():
    for name, mark in {"marked.tif": 1, "unmarked.tif": 0}.items():
        with tifffile.TiffWriter(name) as file:
            file.write(counts(8, 10), subfiletype=mark, metadata=None)
            file.write(counts(64, 80), metadata=None)
    assert apply("load_image", path="marked.tif").width == 80 and len(load("marked.tif")) == 1
    with pytest.warns(NodeflowWarning, match="page 1 of 2"):
        assert apply("load_image", path="unmarked.tif").width == 80


def test_the_picture_may_be_in_its_thumbnails_sub_directory():
    with tifffile.TiffWriter("a.tif") as file:
        file.write(counts(8, 10), subfiletype=1, subifds=1, metadata=None)
        file.write(counts(64, 80), metadata=None)
    assert apply("load_image", path="a.tif").width == load()[0].width == 80


def test_pages_of_several_sizes_keep_their_order():
    with tifffile.TiffWriter("a.tif") as file:
        for size in (16, 8, 16):
            file.write(counts(size, size), metadata=None)
    assert [frame.width for frame in load()] == [16, 8, 16]


def test_another_series_is_warned_of_and_can_be_chosen():
    with tifffile.TiffWriter("a.tif", ome=True) as file:
        file.write(counts(2, 8, 9), metadata={"axes": "ZYX"})
        file.write(counts(5, 8, 9), metadata={"axes": "TYX", "TimeIncrement": 2})
    with pytest.warns(NodeflowWarning, match="Set `series`"):
        assert load().axes == {"z": 2}
    assert load(series=1).spacing == {"time": 2}
    with pytest.raises(InputError, match="series 0 to 1"):
        load(series=2)


def test_calibration_is_read_in_micrometres_and_seconds():
    entries = {"axes": "TZYX", "unit": "nm", "spacing": 300, "finterval": 2, "tunit": "min"}
    resolution = (1 / 100, 1 / 200)
    tifffile.imwrite(
        "a.tif", counts(2, 2, 8, 9), imagej=True, resolution=resolution, metadata=entries
    )
    assert load().spacing == pytest.approx({"z": 0.3, "time": 120})
    assert load()[0].metadata.pixel_size == pytest.approx((0.2, 0.1))


def test_an_ome_tiff_gives_its_channels_and_optics():
    channels = {"Name": ["DAPI", "GFP"], "EmissionWavelength": [461, 509]}
    entries = {"axes": "CZYX", "PhysicalSizeX": 65, "PhysicalSizeXUnit": "nm", "Channel": channels}
    tifffile.imwrite("a.tif", counts(2, 2, 8, 9), ome=True, metadata=entries)
    objective = '<Instrument><Objective ID="O" LensNA="1.4" Immersion="Oil"/></Instrument>'
    tifffile.tiffcomment(
        "a.tif", tifffile.tiffcomment("a.tif").replace("<Image", objective + "<Image")
    )
    stack = load()
    assert stack.channel_names == ("DAPI", "GFP")
    assert [frame.metadata.wavelength for frame in stack] == [461, 461, 509, 509]
    metadata = stack[0].metadata
    assert (metadata.numerical_aperture, metadata.refractive_index) == (1.4, 1.515)
    assert metadata.pixel_size == pytest.approx((0.065, 0.065))


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("b.tif", "uint16"), ("b.tif", "float32"), ("b.ome.tif", "int32"), ("b.ome.tif", "int8")],
)
def test_tifffile_reads_a_saved_stack_with_its_axes_type_and_voxel_size(name, dtype):
    samples = counts(2, 3, 2, 8, 9, dtype=dtype)
    entries = {"axes": "TZCYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.5}
    entries |= {"TimeIncrement": 3, "Channel": {"Name": ["α", "b"], "EmissionWavelength": [4, 5]}}
    tifffile.imwrite("a.tif", samples, ome=True, metadata=entries)
    apply("save_stack", stack=load(), path=name)
    with tifffile.TiffFile(name) as file:
        assert (file.series[0].axes, file.series[0].dtype) == ("TZCYX", dtype)
        assert np.array_equal(file.asarray(), samples)
        if name == "b.tif":
            assert file.imagej_metadata["spacing"] == 0.5
            assert file.pages[0].resolution == pytest.approx((10, 5))
        else:
            pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
            assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == [0.1, 0.2, 0.5]
    back = load(name)
    assert (back.spacing, back.channel_names) == ({"time": 3, "z": 0.5}, ("α", "b"))
    assert back[1].metadata.wavelength == 5


@pytest.mark.parametrize(("name", "letters"), [("a.tif", "ZCYXS"), ("a.ome.tif", "CZYXS")])
def test_only_imagej_reorders_the_axes(name, letters):
    samples = counts(2, 4, 8, 9, 3, dtype="uint8")
    stack = Stack(samples.reshape(-1, 8, 9, 3), {"channel": 2, "z": 4})
    apply("save_stack", stack=stack, path=name, bit_depth=8)
    with tifffile.TiffFile(name) as file:
        assert file.series[0].axes == letters
        assert np.array_equal(
            file.asarray(), samples.swapaxes(0, 1) if name == "a.tif" else samples
        )


def test_frames_of_different_sizes_are_refused():
    with pytest.raises(InputError, match="Frame 1 is 5×4"):
        apply("save_stack", stack=Stack([np.zeros((4, 4)), np.zeros((4, 5))]), path="a.tif")


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_a_saved_plane_describes_only_itself(kind):
    entries = {"axes": "ZCYX", "unit": "um", "PhysicalSizeX": 0.125}
    options = {kind: True} if kind != "shaped" else {}
    tifffile.imwrite("a.tif", counts(3, 2, 8, 9), resolution=(8, 8), metadata=entries, **options)
    apply("save_image", image=apply("load_image", path="a.tif", page=1), path="b.tif")
    assert np.array_equal(tifffile.imread("b.tif"), counts(3, 2, 8, 9)[0, 1])
    assert load("b.tif")[0].metadata.pixel_size == (None if kind == "shaped" else (0.125, 0.125))


@pytest.mark.parametrize("kind", ["imagej", "ome"])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_planes_that_a_description_only_claims_are_not_made_up(kind, compression):
    tifffile.imwrite("a.tif", counts(3, 2, 8, 9), metadata={"axes": "ZCYX"}, **{kind: True})
    stale = {"description": tifffile.tiffcomment("a.tif"), "metadata": None}
    tifffile.imwrite("b.tif", counts(8, 9), compression=compression, **stale)
    with pytest.warns(NodeflowWarning, match="does not match the planes"):
        assert holds(load("b.tif"), counts(8, 9))


def test_pages_lost_from_the_end_are_warned_of():
    with tifffile.TiffWriter("a.tif") as file:
        for frame in counts(4, 8, 9):
            file.write(frame, metadata=None)
    with tifffile.TiffFile("a.tif") as file:
        end = file.pages[3].offset
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:end])
    with pytest.warns(NodeflowWarning, match="cut short after 3 pages"):
        load()


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp", "a.npy"])
def test_every_frame_of_an_animation_is_read(name):
    samples = np.repeat(np.uint8([0, 51, 102]), 64).reshape(3, 8, 8)
    first, *others = map(PIL.Image.fromarray, samples)
    if name == "a.npy":
        np.save(name, samples)
    else:
        first.save(name, save_all=True, append_images=others, lossless=True)
    assert [frame.pixels.mean() for frame in load(name)] == pytest.approx([0, 0.2, 0.4])
    with pytest.warns(NodeflowWarning, match="first of 3"):
        apply("load_image", path=name)


def test_a_folder_of_volumes_keeps_their_axes_and_shares_one_scale():
    Path("in").mkdir()
    for number in (1, 2):
        samples = np.full((2, 8, 9), number * 10**6, np.int32)
        tifffile.imwrite(f"in/{number}.tif", samples, metadata={"axes": "ZYX"})
    stack = load("in")
    assert stack.axes == {"frame": 2, "z": 2}
    assert stack[2].pixels.max() == 2 * stack[0].pixels.max()


def test_too_many_voxels_are_refused_before_decoding(monkeypatch):
    apply("save_stack", stack=Stack(np.ones((5, 8, 8))), path="a.tif")
    monkeypatch.setenv("NODEFLOW_MAX_VOXELS", "300")
    monkeypatch.delattr(tifffile.TiffPageSeries, "asarray")
    with pytest.raises(InputError, match=r"320.*NODEFLOW_MAX_VOXELS"):
        load()
