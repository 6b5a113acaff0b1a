"""Compiled loops. Importing one imports numba, so callers do that inside a function.

Most are written on the explicit vectors of `lanes`, and are tuned by hand: the order of their
loads and sums matters for speed. Each has a slow literal twin in the tests, which is the easier
place to learn what it computes.

numba knows a tuple's length when it compiles. So an argument named `*_tuple`, such as
`(0,) * size`, passes only its length, in order that loops over it are unrolled.
"""
