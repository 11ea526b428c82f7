import numpy as np
import pytest
from arch import arch_model
from scipy.signal import lfilter

from forecasting.timeseries.volatility import GarchProcess, fit_garch, fit_stochastic_volatility


def garch_errors(gamma, size=8000):
    variance, errors = 1.0, []
    for shock in np.random.default_rng(0).normal(size=size):
        errors.append(np.sqrt(variance) * shock)
        variance = 0.05 + (0.08 + gamma * (shock < 0)) * errors[-1] ** 2 + 0.8 * variance
    return np.array(errors)


def latent(size=6000, draws=1):
    rng = np.random.default_rng(0)
    logs = 3 + lfilter([0.3], [1, -0.95], rng.normal(size=size))
    return np.exp(logs / 2) * np.sqrt(rng.chisquare(draws, size) / draws), np.exp(logs)


@pytest.mark.parametrize(("gamma", "unit"), [(0, 1e-3), (0.15, 1e4)])
def test_garch_is_recovered_in_any_unit(gamma, unit):
    fitted = fit_garch(unit * garch_errors(gamma), asymmetric=gamma > 0)
    found = [fitted.omega / unit**2, fitted.alpha, fitted.gamma, fitted.beta]
    assert found == pytest.approx([0.05, 0.08, gamma, 0.8], abs=0.04)


def test_variance_forecasts_agree_with_arch():
    errors = garch_errors(0.15, 500)
    theirs = arch_model(errors, mean="Zero", o=1).fix([0.05, 0.08, 0.15, 0.8]).forecast(horizon=5).variance
    ours = GarchProcess(0.05, 0.08, 0.15, 0.8, 1.0).variances(np.append(errors, [np.nan] * 4))
    assert ours[-5:] == pytest.approx(theirs.iloc[-1].to_numpy())


@pytest.mark.parametrize("draws", [1, 6])
def test_stochastic_volatility_is_recovered(draws):
    errors, variances = latent(draws=draws)
    errors[::40] = np.nan
    fitted = fit_stochastic_volatility(errors, normal=draws == 1)
    assert fitted.persistence == pytest.approx(0.95, abs=0.025)
    assert np.sqrt(fitted.shock_variance) == pytest.approx(0.3, abs=0.06)
    assert fitted.mean == pytest.approx(3, abs=0.25)
    predicted = fitted.variances(errors)[:-1]
    assert np.nanmean(errors**2 / predicted) == pytest.approx(1, abs=0.1)
    assert np.corrcoef(np.log(predicted), np.log(variances))[0, 1] > 0.6


@pytest.mark.parametrize("fit", [fit_garch, fit_stochastic_volatility])
def test_a_variance_depends_only_on_earlier_errors(fit):
    errors = garch_errors(0, 300)
    errors[100] = 0
    fitted = fit(errors)
    assert fitted.variances(errors[:200]) == pytest.approx(fitted.variances(errors)[:201])


@pytest.mark.parametrize("fit", [fit_garch, fit_stochastic_volatility])
@pytest.mark.parametrize("errors", [np.ones(5), np.zeros(100)])
def test_too_few_errors_are_refused(fit, errors):
    with pytest.raises(ValueError, match="at least 20"):
        fit(errors)
