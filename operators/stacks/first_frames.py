from typing import Annotated

from pydantic import Field

from nodeflow import Operator, Slider, Stack


class FirstFrames(Operator):
    """Keep the first frames of a stack, to see what more of them bring.

    The axes are kept if the frames fill them evenly. `select_frames` takes a range of one axis.
    """

    count: Annotated[int, Slider(1, 20)] = Field(3, ge=1, description="The most frames to keep.")

    def run(self, stack: Stack) -> Stack:
        frames = stack[: self.count]
        axes = {}
        remaining = len(frames)
        for name, length in reversed(stack.axes.items()):
            axes[name] = min(length, remaining)
            remaining, left_over = divmod(remaining, axes[name])
            if left_over:
                return Stack(frames)
        channel_names = stack.channel_names[: axes.get("channel", 1)]
        return Stack(frames, dict(reversed(axes.items())), stack.spacing, channel_names)
