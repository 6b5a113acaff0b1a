import pytest
from pictures import LOPSIDED, photo, photographed, psnr
from scipy import optimize

from nodeflow_operators._algorithms.deconvolution import admm
from nodeflow_operators._algorithms.imaging.boundary import Observation
from nodeflow_operators._algorithms.psf_estimation.optimizers import ImageEnergy


@pytest.mark.parametrize("penalty", ["chan_shen", "tikhonov"])
def test_admm_finds_the_minimum_that_a_general_optimiser_does(penalty):
    blurred, _ = photographed(photo(True, 28), LOPSIDED)
    observation, prior = Observation.of([blurred], [LOPSIDED]), admm.GradientPrior(0.003, penalty)
    energy, found = ImageEnergy(observation, prior), admm.restore(observation, prior, 300)

    def flat(point):
        value, slope = energy(point.reshape(found.shape))
        return value, slope.ravel()

    best = optimize.minimize(
        flat, observation.data[0].ravel().astype(float), jac=True, method="L-BFGS-B", tol=1e-12
    )
    assert psnr(observation.cropped(found), observation.cropped(best.x.reshape(found.shape))) > 50
