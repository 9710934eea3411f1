"""The distribution of the units due in at one stock point, given the stock upstream of it.

A pipeline is the point's own part, a share of its parent site's backorders, and a share of the backorders of each
sub-assembly (Sherbrooke 1968 and 1986; Graves 1985). The kernels hold one family's pipelines, a row for each
member at each depth of the tree of sites.
"""

from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._kernel import subkernel, summation
from availopt.models.spares import _counts
from availopt.models.spares._counts import Counts, add, batch_tail, negative_binomial, split_excess, uniform
from availopt.models.spares._network import Flows

METHODS = ("metric", "vari-metric", "exact")
METRIC, VARI_METRIC, EXACT = range(3)
_SHARE, _SPARE, _BATCH, _FIRST_POINT = range(4)  # rows


class Pipelines(NamedTuple):
    counts: Counts
    method: int
    depths: int
    mean: Floats  # of the pipeline; this and the rest are by row
    stock: Ints
    owed: Floats  # expected backorders
    owed_variance: Floats
    owed_pairs: Floats  # expected ordered pairs of backorders from one batch, each also paired with itself


def allocate(flows: Flows, method: str, width: int, cutoff: float) -> Pipelines:
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}")
    depths = int(flows.site_depth.max()) + 1
    rows = _FIRST_POINT + depths * (int(flows.rank.max()) + 1)
    mean, owed, variance, pairs = np.zeros((4, rows))
    counts = _counts.allocate(rows, width, cutoff)
    return Pipelines(counts, METHODS.index(method), depths, mean, np.zeros(rows, np.int64), owed, variance, pairs)


@subkernel
def row_of(flows: Flows, lines: Pipelines, item: int, site: int) -> int:
    return int(_FIRST_POINT + flows.rank[item] * lines.depths + flows.site_depth[site])


@subkernel
def hold(lines: Pipelines, row: int, stock: int, ratio: float) -> None:
    """Put stock against a pipeline, and record the moments of its backorders."""
    p, size = lines.counts.p[row], lines.counts.size[row]
    offset = lines.counts.start[row] - stock
    mean = variance = pairs = 0.0
    for n in range(size):
        mean += p[n] * max(offset + n, 0)
    for n in range(size):
        variance += p[n] * (max(offset + n, 0) - mean) ** 2
    if ratio > 1:
        # Two of the x units of a negative binomial of size r share a batch with chance 1 / (1 + r). The last b of
        # them are taken to be b / x of that process, which is exact with no stock and when one batch dominates.
        shape = lines.mean[row] / (ratio - 1)
        for n in range(max(2 - offset, 0), size):
            b = offset + n
            pairs += p[n] * b * (b - 1) / (1 + shape * b / (b + stock))
    lines.stock[row] = stock
    lines.owed[row], lines.owed_variance[row], lines.owed_pairs[row] = mean, variance, mean + pairs


@subkernel
def _share_variance(lines: Pipelines, source: int, share: float) -> float:
    return float(share * (1 - share) * lines.owed_pairs[source] + share**2 * lines.owed_variance[source])


@subkernel
def _add_share(lines: Pipelines, row: int, source: int, share: float, ratio: float, tail: float) -> bool:
    mean = share * lines.owed[source]
    if mean <= 0:
        return True
    if ratio > 1 and share < 1:  # batches do not split binomially, so only two moments are known
        fits = negative_binomial(lines.counts, _SHARE, mean, _share_variance(lines, source, share) / mean)
    else:
        fits = split_excess(lines.counts, _SHARE, source, lines.stock[source], share, _SPARE, tail)
    return fits and add(lines.counts, row, _SHARE, tail)


@subkernel
def build(flows: Flows, lines: Pipelines, item: int, site: int) -> bool:
    """Work out one pipeline. The item's at the parent site, and its sub-assemblies' here, must be held already."""
    row = row_of(flows, lines, item, site)
    own, ratio = flows.own_pipeline[item, site], flows.variance_ratio[item, site]
    own_variance = own * ratio + flows.own_excess[item, site]
    mean, variance = own, own_variance
    supplier_share = flows.supplier_share[item, site]
    if supplier_share > 0:
        mean += supplier_share * lines.owed[row - 1]
        variance += _share_variance(lines, row - 1, supplier_share)
    child = flows.first_child[item]
    while child >= 0:
        source, share = row_of(flows, lines, child, site), flows.assembly_share[child, site]
        mean += share * lines.owed[source]
        variance += _share_variance(lines, source, share)
        child = flows.next_child[child]

    batch = flows.order_quantity[item, site]
    lines.mean[row] = mean + (batch - 1) / 2
    tail = lines.counts.cutoff * min(lines.mean[row], 1.0)
    if lines.method == METRIC:
        fits = negative_binomial(lines.counts, row, mean, ratio)
    elif lines.method == VARI_METRIC:
        fits = negative_binomial(lines.counts, row, mean, variance / mean)
    else:
        fits = negative_binomial(lines.counts, row, own, own_variance / own)
        if supplier_share > 0:
            fits = fits and _add_share(lines, row, row - 1, supplier_share, ratio, tail)
        child = flows.first_child[item]
        while child >= 0:
            source, share = row_of(flows, lines, child, site), flows.assembly_share[child, site]
            fits = fits and _add_share(lines, row, source, share, ratio, tail)
            child = flows.next_child[child]
    if batch > 1:  # the condemned units that wait for the next order
        fits = fits and uniform(lines.counts, _SHARE, batch) and add(lines.counts, row, _SHARE, tail)
    return fits


@subkernel
def expect_batches(lines: Pipelines, ratio: float) -> bool:
    """Set the variance ratio that `demand_met` assumes."""
    return batch_tail(lines.counts, _BATCH, ratio)


@subkernel
def demand_met(lines: Pipelines, row: int, stock: int) -> tuple[float, float]:
    """The shares of the units demanded that are, and are not, issued at once. Each is accurate when it is tiny."""
    p, behind = lines.counts.p[row], lines.counts.p[_BATCH]
    size, reach = lines.counts.size[row], lines.counts.size[_BATCH]
    covered = stock - lines.counts.start[row]
    filled = unfilled = 0.0
    for n in range(size):
        on_hand = max(covered - n, 0)
        short = behind[on_hand] if on_hand < reach else 0.0
        filled += p[n] * (1 - short)
        unfilled += p[n] * short
    return (filled, 1 - filled) if filled < unfilled else (1 - unfilled, unfilled)


@summation
def _convolved(p: Floats, q: Floats) -> float:
    total = 0.0
    for n in range(p.size):
        total += p[n] * q[np.uint64(p.size - 1 - n)]
    return total


@subkernel
def unfilled_at(lines: Pipelines, row: int, stock: int, at_least: Floats) -> float:
    """The second of those shares, sooner, given the chances that the pipeline is at least each count of its window."""
    size, covered = lines.counts.size[row], stock - lines.counts.start[row]
    if covered <= 0:
        return 1.0
    first, end = max(covered - lines.counts.size[_BATCH] + 1, 0), min(covered, size)
    unfilled = float(at_least[covered]) if covered < size else 0.0
    if first < end:
        unfilled += _convolved(lines.counts.p[row][first:end], lines.counts.p[_BATCH][covered - end + 1 :])
    return min(unfilled, 1.0)


@subkernel
def stock_for(lines: Pipelines, row: int, unfilled: float) -> int:
    """The least stock that leaves at most this share of demand unfilled."""
    low, high = 0, lines.counts.start[row] + lines.counts.size[row] + lines.counts.size[_BATCH]
    while low < high:
        middle = (low + high) // 2
        if demand_met(lines, row, middle)[1] <= unfilled:
            high = middle
        else:
            low = middle + 1
    return low
