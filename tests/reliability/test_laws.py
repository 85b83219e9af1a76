import numpy as np
import pytest
from scipy import integrate, stats

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Exponential, Histogram, Lognormal, Normal, Weibull

EDGES, COUNTS = (50, 100, 300, 400, 900), (2, 0, 5, 3)
PAIRS = [
    (Exponential(400), stats.expon(scale=400)),
    (Weibull(0.7, 400), stats.weibull_min(0.7, scale=400)),
    (Weibull(2.5, 400, 80), stats.weibull_min(2.5, 80, 400)),
    (Normal(300, 250), stats.truncnorm(-1.2, np.inf, 300, 250)),
    (Lognormal(6, 0.8), stats.lognorm(0.8, scale=np.exp(6))),
    (Histogram(EDGES, COUNTS), stats.rv_histogram((COUNTS, EDGES), density=False)),
]


@pytest.mark.parametrize(("law", "peer"), PAIRS, ids=lambda value: getattr(value, "name", ""))
def test_a_law_agrees_with_scipy(law, peer):
    ages = np.array([10, 75, 200, 350, 800])
    shares = [0.01, 0.3, 0.5, 0.99]
    areas = [integrate.quad(peer.sf, 0, age, limit=200)[0] for age in ages]
    assert law.mttf == pytest.approx(peer.mean())
    assert law.survival(ages) == pytest.approx(peer.sf(ages))
    assert law.hazard(ages) == pytest.approx(peer.pdf(ages) / peer.sf(ages))
    assert law.density(ages) == pytest.approx(peer.pdf(ages))
    assert law.quantile(shares) == pytest.approx(peer.ppf(shares))
    assert law.restricted_mean(ages) == pytest.approx(areas, rel=1e-5)
    assert law.restricted_mean(np.inf) == pytest.approx(peer.mean())


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: Exponential(0), "mean"),
        (lambda: Weibull(float("nan"), 1), "shape"),
        (lambda: Weibull(1e-4, 1), "shape"),
        (lambda: Weibull(1e-306, 1), "shape"),
        (lambda: Normal(1e15, 1e-300), "sd"),
        (lambda: Lognormal(5000, 1), "mu"),
        (lambda: Histogram((0, 1), (1, 2)), "edges"),
        (lambda: Histogram((0, 1), (0,)), "counts"),
    ],
)
def test_a_law_that_cannot_be_names_its_field(make, field):
    with pytest.raises(ReliabilityError) as refusal:
        make()
    assert refusal.value.field == field


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("law", [Normal(1000, 100), Normal(1, 1e-99)])
def test_a_normal_law_overflows_at_no_age(law):
    far = [1e200, 1e308]
    assert law.density(far).tolist() == law.survival(far).tolist() == [0, 0]
    assert law.restricted_mean(far) == pytest.approx(law.mean)
