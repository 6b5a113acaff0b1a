import numpy as np
import pytest
from scipy import stats

from nodeflow_operators._algorithms.quality.scene_statistics import fit_asymmetric_gaussian


def test_the_fit_recovers_a_known_distribution():
    sizes = abs(stats.gennorm.rvs(1.3, size=300_000, random_state=0))
    values = np.concatenate([-sizes[:100_000], 2 * sizes[100_000:]])
    variance = stats.gennorm.var(1.3)
    assert fit_asymmetric_gaussian(values) == pytest.approx(
        (1.3, values.mean(), variance, 4 * variance), rel=0.02
    )
