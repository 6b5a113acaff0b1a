"""Running an example, for the tests of what its description concludes."""

import nodeflow


def scores_of(example, sweeps=None, overrides=None):
    """Run an example, which must not fail or warn. Return {point: {method: PSNR}}.

    A point is the tuple of the swept values, in the order of the example's sweep.
    """
    results = nodeflow.sweep(example, sweeps, overrides, out=None, cache=False)
    assert (results.failures, results.warnings) == ([], {})
    scores = {}
    for row in results.by_point:
        point = tuple(row[address] for address in results.sweep.axes)
        scores.setdefault(point, {})[row["method"]] = row["psnr"]
    return scores
