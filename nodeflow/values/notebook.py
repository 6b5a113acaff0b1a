"""Display in Jupyter."""


class ShownInNotebooks:
    __slots__ = ()

    def _repr_html_(self) -> str:
        from .display import as_html

        return as_html(self)


class PictureInNotebooks:
    __slots__ = ()

    def _repr_png_(self) -> bytes:
        from .display import as_pictures, as_png, reduced

        (picture,) = as_pictures(self)
        zoom = max(96 // max(picture.shape[:2]), 1)
        return as_png(
            reduced(picture.reshaped(lambda it: it.repeat(zoom, 0).repeat(zoom, 1)), 1024)
        )
