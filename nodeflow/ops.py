"""Every registered operator as a function: inputs by position or name, parameters by keyword.

The picture decides the form of the result. An array gives new, writable float32 arrays, and a
value such as an `Image` gives values. An operator that takes no picture or PSF gives values.
Pixels run from 0 to 1, but intensities such as `sigma` are in levels of 255.

Example:
    >>> import numpy as np
    >>> from nodeflow import ops
    >>> photo = ops.sample_image(name="coins")
    >>> ops.add_noise(photo, sigma=25)
    <Image 384×303 grey>
    >>> noisy = ops.add_noise(np.asarray(photo), sigma=25)
    >>> noisy.shape, noisy.dtype
    ((303, 384), dtype('float32'))
"""

# Every name here starts with an underscore, so that none can hide an operator. Nothing is imported
# until it is asked for. Type checkers read ops.pyi, which tools/generate.py writes.


def __getattr__(name: str) -> object:
    if name == "__all__":
        return __dir__()
    if name.startswith("_"):  # Python and notebooks probe for such names
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .functions.calling import operator_function

    return operator_function(name)


def __dir__() -> list[str]:
    from .plugin import default_registry

    return list(default_registry().all())
