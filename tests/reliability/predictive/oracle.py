"""The documented model on a plain dense grid, written with scipy.stats and nothing of ours."""

import itertools

import numpy as np
from scipy import special, stats

SHARES = (0.01, 0.1, 0.5, 0.9)
LINES_APART = (0.25, 0.35, 0.25, 0.15)
POSITIONS_APART = (0.65, 0.22, 0.09, 0.04)


class Grid:
    """Arrays have the axes (family and spread, MTTF)."""

    def __init__(self, median_mttf, expected_mttf=None):
        self.log_mttf = np.log(median_mttf) + np.linspace(-7, 8, 601)
        mttf = np.exp(self.log_mttf)
        scatter = np.linspace(-4.5, 4, 35)[:, None]
        bell = stats.norm.pdf(scatter) / stats.norm.pdf(scatter).sum()
        weibull, sigma = (self._bounded(median * np.exp(0.6 * scatter)) for median in (0.42, 0.48))
        self.families = (
            stats.expon(scale=mttf[None]),
            stats.weibull_min(1 / weibull, scale=mttf / special.gamma(1 + weibull)),
            stats.lognorm(sigma, scale=mttf * np.exp(-(sigma**2) / 2)),
        )
        scale = stats.logistic.pdf(self.log_mttf, np.log(median_mttf), 0.8)
        if expected_mttf:
            scale = 0.15 * scale + 0.85 * stats.norm.pdf(self.log_mttf, np.log(expected_mttf), 0.5)
        self.prior = np.vstack(([[0.15]], 0.5 * bell, 0.35 * bell)) * scale / scale.sum()

    @staticmethod
    def _bounded(spread):
        return 0.005 + spread / np.hypot(1, spread / 8)

    def each(self, function, age):
        with np.errstate(all="ignore"):
            return np.vstack([getattr(family, function)(age) for family in self.families])

    def likelihood(self, lives):
        result = np.ones_like(self.prior)
        for lower, upper, entry, count in zip(
            lives.lower, lives.upper, lives.entry, lives.count, strict=True
        ):
            if lower == upper:
                chance = self.each("pdf", lower) * lower
            else:
                chance = self.each("sf", lower) - self.each("sf", upper)
            result *= (np.nan_to_num(chance) / np.maximum(self.each("sf", entry), 1e-300)) ** count
        return result

    def mttf_quantiles(self, weight, shares):
        return np.exp(np.interp(shares, _reached(weight), self.log_mttf))

    def chance_below(self, weight, mttfs):
        return np.interp(np.log(mttfs), self.log_mttf, _reached(weight))

    def survival(self, weight, age):
        return (weight * self.each("sf", age)).sum() / weight.sum()

    def first_position(self, lines):
        """By listing every way to split the pool: the first position's posterior, and the chances
        that it stands alone and that its line does. Each line holds two positions or more."""
        line_of = [number for number, line in enumerate(lines) for _ in line]
        likelihoods = [self.likelihood(lives) for line in lines for lives in line]
        weight, alone, line_alone = 0, 0, 0
        for odd_lines, line_chance in _splits(len(lines), LINES_APART):
            for parts in itertools.product(*(_splits(len(one), POSITIONS_APART) for one in lines)):
                chance = line_chance * np.prod([part[1] for part in parts])
                clusters = {}
                for index, odd in enumerate(sum((part[0] for part in parts), ())):
                    line = line_of[index]
                    key = index if odd else ("line", line) if odd_lines[line] else "pool"
                    clusters[key] = [*clusters.get(key, []), index]
                first, *others = (
                    self.prior * np.prod([likelihoods[index] for index in cluster], axis=0)
                    for cluster in clusters.values()
                )
                share = chance * first * np.prod([other.sum() for other in others])
                weight += share
                alone += share.sum() * (len(next(iter(clusters.values()))) == 1)
                line_alone += share.sum() * (odd_lines[0] or all(odd_lines[1:]))
        return weight, alone / weight.sum(), line_alone / weight.sum()


def _reached(weight):
    marginal = weight.sum(axis=0) / weight.sum()
    return np.cumsum(marginal) - marginal / 2


def _splits(size, chances):
    for odd in itertools.product((False, True), repeat=size):
        ways = [share ** sum(odd) * (1 - share) ** (size - sum(odd)) for share in SHARES]
        yield odd, np.dot(chances, ways)
