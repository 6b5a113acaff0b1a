"""Two images that are compared or combined pixel by pixel."""

from nodeflow import Image, InputError


def require_same_size(**images: Image) -> None:
    """Refuse images of different sizes, naming them by their ports."""
    if len({image.shape[:2] for image in images.values()}) > 1:
        sizes = ", ".join(f"{name} is {it.width}×{it.height}" for name, it in images.items())
        raise InputError(f"The images differ in size: {sizes}. Crop or resize them to match.")


def in_one_space(first: Image, second: Image) -> tuple[Image, Image]:
    """The two as they are if their channels mean the same, and otherwise both in RGB."""
    if first.space == second.space or first.channels == second.channels == 1:
        return first, second
    return first.converted("rgb"), second.converted("rgb")
