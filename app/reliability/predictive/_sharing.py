"""The hierarchical model in which positions may share a lifetime distribution ("law").

A position is a place that holds one part, and a pool is the positions with the same component,
grouped by production line. A record is one position's lives. Nodes are the candidate laws over
which a likelihood is integrated, and the "share apart" is the chance s below.

Each member of a group follows the group's law or, with chance s, has a law of its own drawn from
the prior. With r = (likelihood under the group's law) / (likelihood averaged over the prior), the
group's likelihood is the product of s + (1 - s) r over its members, averaged over the prior of s.
This holds for positions in a line and for lines in the pool, so two passes of belief propagation,
up the tree and down, give every position's posterior in time linear in the pool.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.reliability.laws import Floats, floats
from app.reliability.predictive import _priors as priors
from app.reliability.predictive._evidence import Candidates, Indices, Records
from app.reliability.predictive._priors import MttfPrior, ShapePrior
from app.reliability.predictive._quadrature import Nodes, place_nodes

_HINTS = 7  # members whose own peaks are tried as the start of their group's climb
_MANY_PEERS = 8  # in a pool this large, a position's own law gets the coarser lattice
_FEW_GROUPS = 32
_APART = priors.SHARE_APART[:, None, None]


@dataclass(frozen=True)
class LawSource:
    """Laws to follow: position i takes those in `row[i]`, with the chances `weight[i]`."""

    laws: Candidates
    row: Indices
    weight: Floats  # (position, family, candidate); over all sources, a position's sum to 1


@dataclass(frozen=True, eq=False)
class Shares:
    """The posterior of every position, split by whose law it follows."""

    own: LawSource
    borrowed: tuple[LawSource, ...]
    line_differs: Floats


@dataclass(frozen=True)
class _Groups:
    """Members sorted by `group`, and for each group ln(prior chance) of every share apart."""

    group: Indices
    log_chance: Floats

    @property
    def _apart(self) -> Floats:
        """The shares apart that `log_chance` has columns for."""
        return _APART[: self.log_chance.shape[1]]

    @cached_property
    def starts(self) -> Indices:
        return np.searchsorted(self.group, np.arange(self.group[-1] + 1))

    def _products(self, ratio: Floats) -> tuple[Floats, Floats]:
        """Return ln of each member's factor and of each group's product, for every share apart."""
        factors = np.log(self._apart + (1 - self._apart) * ratio[:, None])
        return factors, _summed_by(factors, self.starts) + self.log_chance[..., None, None]

    def log_likelihood(self, ratio: Floats) -> Floats:
        """Give ln(likelihood) of each group on its nodes, averaged over the share apart."""
        products = self._products(ratio)[1]
        top = products.max(axis=1)
        return floats(top + np.log(np.exp(products - top[:, None]).sum(axis=1)))

    def hand_down(
        self, ratio: Floats, weight: Floats, inherited: int
    ) -> tuple[Floats, Floats, Floats]:
        """Run the downward pass: each member's unnormalised belief, from its peers' records alone.

        `ratio` is each member's r at each node. `weight` is the group's belief on its nodes; on the
        first `inherited` of them the law comes from above, and on the rest it is the group's alone.
        Returns the weights of sharing each node with someone, the weight of standing alone, and the
        part of that weight in which the group does not inherit either.
        """
        factors, products = self._products(ratio)
        others = products[self.group] - factors
        top = others.max(axis=(1, 2, 3), keepdims=True)
        others = np.exp(others - top)
        peers = np.bincount(self.group)[self.group, None, None, None] - 1
        all_apart = np.exp(
            self.log_chance[self.group, :, None, None] + peers * np.log(self._apart) - top
        )
        weight = weight[self.group]
        apart = (self._apart * others).sum(axis=1) * weight
        # Following a law that nobody else follows is standing alone, too.
        others[..., inherited:] = np.maximum(others[..., inherited:] - all_apart, 0)
        apart[..., inherited:] += ((1 - self._apart) * all_apart).sum(axis=1) * weight[
            ..., inherited:
        ]
        shared = ((1 - self._apart) * others).sum(axis=1) * weight
        return shared, _total(apart), _total(apart[..., inherited:])

    def hints(self, peak: Floats, failures: Floats) -> Floats:
        """Return starting points for the search for each group's posterior peak.

        They are the peaks of a few of its members, picked from short lives to long.
        """
        order = np.lexsort((peak[0, :, peak.shape[2] // 2, 0], self.group))
        say = np.sqrt(failures[order] + 0.1)
        reached = np.cumsum(say)
        before = (reached - say)[self.starts, None]
        marks = (np.arange(_HINTS) + 0.47) / _HINTS  # off the round shares, where ties would fall
        picked = np.searchsorted(reached, before + np.bincount(self.group, say)[:, None] * marks)
        return np.swapaxes(peak[..., 0][:, order[picked]], -1, -2)


@dataclass(frozen=True)
class _Fit:
    """Each record's marginal likelihood (`log_evidence`), and its `ratio` r at its own nodes."""

    nodes: Nodes
    log_evidence: Floats
    ratio: Floats

    @classmethod
    def on(cls, nodes: Nodes, log_likelihood: Callable[[Candidates], Floats]) -> "_Fit":
        """Integrate each record's likelihood over its nodes."""
        heights = log_likelihood(nodes.laws)
        top = heights.max(axis=(1, 2), keepdims=True)
        relative = np.exp(heights - top)
        evidence = _total(relative * nodes.weight)
        return cls(nodes, top + np.log(evidence), relative / evidence)

    def ratio_of(self, log_likelihood: Floats) -> Floats:
        """Divide a likelihood by the record's likelihood averaged over the prior."""
        return floats(np.exp(np.minimum(log_likelihood - self.log_evidence, 200)))


def each_alone(records: Records, shapes: ShapePrior, mttfs: MttfPrior) -> Shares:
    """Work out the posterior of each record by itself."""
    nodes = place_nodes(records.log_likelihood, records.totals, shapes, mttfs)
    weight = nodes.weight * _Fit.on(nodes, records.log_likelihood).ratio
    return Shares(LawSource(nodes.laws, np.arange(len(weight)), weight), (), np.zeros(len(weight)))


class PoolLayout(NamedTuple):
    """What decides the nodes of a pool, and so which pools can be worked out together."""

    is_large: bool
    has_lines_apart: bool
    """It spans two lines or more."""
    has_shared_line: bool
    """Some line holds two of its positions or more."""

    @classmethod
    def of(cls, line: Indices) -> "PoolLayout":
        """Describe a pool from its positions' line numbers, which rise from 0."""
        lines = int(line[-1]) + 1
        return cls(len(line) >= _MANY_PEERS, lines > 1, lines < len(line))


def share_out(
    records: Records, pools: Sequence[Indices], shapes: ShapePrior, mttfs: MttfPrior
) -> Shares:
    """Work out the posteriors in pools of one `PoolLayout`, each of two positions or more.

    A pool is given by its positions' line numbers, and has its own prior in `mttfs`. `records`
    holds the positions of one pool after another.
    """
    layout = PoolLayout.of(pools[0])
    line_counts = np.array([numbers[-1] + 1 for numbers in pools])
    pool_of_line = np.arange(len(pools)).repeat(line_counts)
    first_lines = line_counts.cumsum() - line_counts
    line = np.concatenate([own + first for own, first in zip(pools, first_lines, strict=True)])
    pooled = pool_of_line[line]
    nodes = place_nodes(
        records.log_likelihood, records.totals, shapes, mttfs.of(pooled), coarse=layout.is_large
    )
    own = _Fit.on(nodes, records.log_likelihood)

    # A line's only position is that line, and gets no second chance to differ.
    lone = np.bincount(line) == 1
    least = np.where(np.arange(len(_APART)) == 0, 0, -np.inf)
    log_chance = np.where(lone[:, None], least, np.log(priors.POSITIONS_APART_CHANCE))
    lines = _Groups(line, log_chance if layout.has_shared_line else log_chance[:, :1])
    pool = _Groups(pool_of_line, np.tile(np.log(priors.LINES_APART_CHANCE), (len(pools), 1)))
    line_totals = records.totals.by(line)

    def position_ratio(laws: Candidates, row: Indices) -> Floats:
        return own.ratio_of(records.log_likelihood(laws.of(row)))

    line_nodes, on_line = own.nodes, own.ratio
    if layout.has_shared_line:
        line_nodes = place_nodes(
            lambda laws: lines.log_likelihood(position_ratio(laws, line)),
            line_totals,
            shapes,
            mttfs.of(pool_of_line),
            lines.hints(own.nodes.peak, records.totals.failures),
        )
        on_line = position_ratio(line_nodes.laws, line)
    by_line = _Fit.on(line_nodes, lambda _: lines.log_likelihood(on_line))

    def line_ratio(positions: Floats) -> Floats:
        return by_line.ratio_of(lines.log_likelihood(positions))

    pool_nodes, on_pool = line_nodes, on_line
    if layout.has_lines_apart:
        pool_nodes = place_nodes(
            lambda laws: pool.log_likelihood(line_ratio(position_ratio(laws, pooled))),
            line_totals.by(pool.group),
            shapes,
            mttfs,
            pool.hints(line_nodes.peak, line_totals.failures),
        )
        on_pool = position_ratio(pool_nodes.laws, pooled)

    in_pool, line_alone, _ = pool.hand_down(line_ratio(on_pool), pool_nodes.weight, 0)
    belief = np.concatenate((in_pool, line_alone * line_nodes.weight), axis=-1)
    ratio = np.concatenate((on_pool, on_line), axis=-1)
    split = on_pool.shape[-1]
    shared, alone, alone_in_odd_line = lines.hand_down(ratio, belief / _total(belief), split)
    shared *= ratio
    total = _total(shared) + alone
    from_pool, from_line = np.split(shared / total, [split], axis=-1)
    in_odd_line = np.where(lone[line, None, None], alone, alone_in_odd_line)
    line_differs = _total(from_line) + in_odd_line / total
    of_line = [LawSource(line_nodes.laws, line, from_line)] if layout.has_shared_line else []
    return Shares(
        LawSource(nodes.laws, np.arange(len(line)), alone / total * nodes.weight * own.ratio),
        (*of_line, LawSource(pool_nodes.laws, pooled, from_pool)),
        line_differs.ravel() * layout.has_lines_apart,
    )


def _total(weight: Floats) -> Floats:
    return floats(weight.sum(axis=(1, 2), keepdims=True))


def _summed_by(values: Floats, starts: Indices) -> Floats:
    """Sum the runs of rows that begin at `starts`, sparing the slow `reduceat` where it can."""
    if len(starts) == len(values):
        return values
    if len(starts) > _FEW_GROUPS:
        return np.add.reduceat(values, starts)
    ends = (*starts[1:], len(values))
    return floats([values[start:end].sum(axis=0) for start, end in zip(starts, ends, strict=True)])
