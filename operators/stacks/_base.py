"""Checks on the frames and the axes of a stack."""

from collections.abc import Sequence
from typing import TypeVar

from nodeflow import Image, InputError, Stack

Member = TypeVar("Member")


def matching_frames(stack: Stack) -> list[Image]:
    """Return the frames all in grey or all in RGB, refusing frames of different sizes."""
    for index, frame in enumerate(stack):
        if frame.shape[:2] != stack[0].shape[:2]:
            raise InputError(
                f"The frames differ in size: frame 0 is {stack[0]}, but frame {index} is {frame}. "
                "Crop or resize them to match."
            )
    in_color = any(frame.channels == 3 for frame in stack)
    return [frame.converted("rgb") if in_color else frame for frame in stack]


def axis_number(stack: Stack, axis: str) -> int:
    """Find an axis's place among a stack's axes, refusing a name that it does not have."""
    if axis not in stack.axes:
        raise InputError(
            f"The stack has no axis '{axis}'. Set `axis` to one of: {', '.join(stack.axes)}."
        )
    return list(stack.axes).index(axis)


def item_at(members: Sequence[Member], index: int) -> Member:
    """Pick a member by its index, which counts from the end if it is negative."""
    if not -len(members) <= index < len(members):
        raise InputError(
            f"There is no number {index} among {len(members)}. Choose from 0 to {len(members) - 1}."
        )
    return members[index]
