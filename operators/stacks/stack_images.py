from nodeflow import Image, Operator, Stack


class StackImages(Operator):
    """Put images into a stack, in the order of their wires."""

    def run(self, images: list[Image]) -> Stack:
        return Stack(images)
