"""The largest load that any scheduler could carry, by linear programming.

The programme shares time among schedules so that every link gets `scale` times its demand. A
schedule is added whenever it is worth more, at the dual prices, than those in use. For small
groups of links every schedule is priced, so the result is exact. For large ones schedules come
from a local search, which gives a lower bound; the tightest small part gives an upper bound.
Both bounds hold however well the heuristics do.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from air_interface.errors import InputError
from channel_emulator.geometry import Floats, Indices
from channel_emulator.slotted.world import LinkWorld
from spatial_csma.slotted.theory.success import MAX_ENUMERATED_LINKS, SuccessModel, is_exact_for

_CHEAP_LINKS = 16
_TOLERANCE = 1e-9
_SCHEDULES_PER_ROUND = 20
_CLUSTERS_TRIED = 12
_PASSES = 2
# The search is bounded by work, not by time, so that its result is the same on every machine.
_SEARCH_EFFORT = 60_000


class Bounds(NamedTuple):
    lower: float
    upper: float

    @property
    def exact(self) -> bool:
        return self.upper - self.lower < 1e-6


def capacity(world: LinkWorld) -> dict[str, Any]:
    """Returns the capacity in packets per link and slot, along the scenario's pattern of rates."""
    if not world.site.is_static:
        raise InputError(
            "capacity is for a site that stays as it is; "
            "leave out layout.mobility, or set channel.follow_time = false"
        )
    demand = _demand(world)
    ceiling = _busiest_node_allows(world, demand)
    sir = bounds(SuccessModel.sir(world), demand, ceiling)
    graph = bounds(SuccessModel.conflict_graph(world), demand, ceiling)
    return {
        "sir": sir.lower,
        "conflict_graph": graph.lower,
        "exact": sir.exact and graph.exact and is_exact_for(world),
        "bounds": {"sir": list(sir), "conflict_graph": list(graph)},
        "product_form_approximation": not is_exact_for(world),
        "links": world.links,
        "offered": float(world.rates.mean()),
    }


def load_if_cheap(world: LinkWorld) -> dict[str, float] | None:
    """Returns the summary's `load`, if it is exact and takes only a moment to compute."""
    if not (is_exact_for(world) and world.site.is_static) or world.links > 10 * _CHEAP_LINKS:
        return None
    if world.traffic.kept_queue:  # saturated traffic offers whatever is carried
        return None
    model, demand = SuccessModel.sir(world), _demand(world)
    if max(map(len, _groups(model, demand))) > _CHEAP_LINKS:
        return None
    offered, most = float(world.rates.mean()), bounds(model, demand).lower
    return {"offered": offered, "capacity": most, "share": offered / most} if most else None


def bounds(model: SuccessModel, demand: Floats, ceiling: float = math.inf) -> Bounds:
    lower, upper = math.inf, ceiling
    for group in _groups(model, demand):
        part = model.restricted_to(group)
        if len(group) <= MAX_ENUMERATED_LINKS:
            found = Bounds(*[_exact(part, demand[group])] * 2)
        else:
            found = _bounded(part, demand[group], effort=_SEARCH_EFFORT // model.links)
        lower, upper = min(lower, found.lower), min(upper, found.upper)
    return Bounds(round(min(lower, upper), 9), round(upper, 9))


def _demand(world: LinkWorld) -> Floats:
    return world.rates / world.rates.mean() if world.rates.any() else np.ones(world.links)


def _busiest_node_allows(world: LinkWorld, demand: Floats) -> float:
    """A node takes part in one delivery in a slot, however many links share it."""
    if (shared := world.site.shared) is None:
        return math.inf
    nodes = np.append(shared.senders, shared.hearers)
    return float(1 / np.bincount(nodes, np.tile(demand, 2)).max())


def _groups(model: SuccessModel, demand: Floats) -> list[Indices]:
    """Splits the loaded links into sets that do not disturb each other, to be solved apart."""
    loaded = np.flatnonzero(demand)
    count, labels = connected_components(model.restricted_to(loaded).loads, directed=False)
    return [loaded[labels == label] for label in range(count)]


def _share_time(schedules: Floats, demand: Floats) -> tuple[float, Floats]:
    """Returns the best scale with these schedules, one to a row, and each link's dual price."""
    from scipy.optimize import linprog  # slow to import, and most runs need it only at the end

    count = len(schedules)
    solution = linprog(
        c=np.append(np.zeros(count), -1),
        A_ub=sparse.csc_array(np.column_stack([-schedules.T, demand])),
        b_ub=np.zeros(len(demand)),
        A_eq=[np.append(np.ones(count), 0)],
        b_eq=[1],
    )
    return max(-float(solution.fun), 0.0), np.maximum(-solution.ineqlin.marginals, 0)


def _exact(model: SuccessModel, demand: Floats) -> float:
    table = model.all_rates(np.arange(model.links))
    chosen = {1 << link for link in range(model.links)}
    while True:
        scale, prices = _share_time(table[:, sorted(chosen)].T, demand)
        worth = prices @ table
        count = min(_SCHEDULES_PER_ROUND, len(worth))
        best = np.argpartition(worth, -count)[-count:]
        better = {int(mask) for mask in best if worth[mask] > scale + _TOLERANCE} - chosen
        if not better:
            return scale
        chosen |= better


def _bounded(model: SuccessModel, demand: Floats, effort: int) -> Bounds:
    # The first schedules are a scheduler's: they favour the links that are furthest behind.
    schedules, served = [], np.zeros(model.links)
    for _ in range(max(effort, 80)):
        progress = served / demand
        weights = np.exp(np.maximum(progress.min() - progress, -8)) / demand
        schedules.append(_good_schedule(model, weights))
        served += schedules[-1]
    scale, prices = _share_time(np.array(schedules), demand)
    for _ in range(effort // 10):
        schedules.append(_good_schedule(model, prices + 1e-3 * prices.mean()))
        if prices @ schedules[-1] <= scale + _TOLERANCE:
            break
        scale, prices = _share_time(np.array(schedules), demand)

    # Silencing the other links can only help, so no part has less capacity than the whole.
    suspects = [
        *np.argsort(-prices)[:_CLUSTERS_TRIED],
        *np.argsort(served / demand)[:_CLUSTERS_TRIED],
    ]
    clusters = {tuple(_tight_cluster(model, int(link), _CHEAP_LINKS)) for link in suspects}
    clusters.add(tuple(np.argsort(-prices)[:MAX_ENUMERATED_LINKS]))
    parts = map(np.array, clusters)
    tightest = min(_exact(model.restricted_to(part), demand[part]) for part in parts)
    # Links of which only one can succeed at a time are a part that needs no enumeration.
    crowded = max(demand[_rivals(model, int(link))].sum() for link in suspects)
    return Bounds(scale, min(tightest, float(1 / crowded)))


def _good_schedule(model: SuccessModel, weights: Floats) -> Floats:
    """Returns the rates of a schedule found by switching single links, the heaviest first."""
    starts, victims, loads = model.loads.indptr, model.loads.indices, model.loads.data
    sending = np.zeros(model.links, bool)
    load, weights = model.noise_loads.copy(), weights * model.ratios
    for link in np.tile(np.argsort(-weights, kind="stable"), _PASSES).tolist():
        column = slice(starts[link], starts[link + 1])
        others, added = victims[column], loads[column]
        without = load[others] - added if sending[link] else load[others]
        harm = (model.success(without) - model.success(without + added)) @ (
            weights[others] * sending[others]
        )
        sending[link] = weights[link] * model.success(load[link]) > harm
        load[others] = without + added if sending[link] else without
    return model.rates(sending)


def _tight_cluster(model: SuccessModel, seed: int, size: int) -> list[int]:
    """Starts from one link, and keeps adding the link that disturbs the chosen ones most."""
    cluster, ties = [seed], np.zeros(model.links)
    while len(cluster) < size:
        ties += 1 - model.success(model.loads[:, [cluster[-1]]].toarray().ravel())
        ties[cluster] = -np.inf
        cluster.append(int(ties.argmax()))
    return sorted(cluster)


def _rivals(model: SuccessModel, seed: int) -> list[int]:
    """Starts from one link, and keeps adding one that cannot succeed beside any chosen link."""
    clique, fits = [seed], np.ones(model.links, bool)
    while True:
        caused, suffered = model.loads[:, [clique[-1]]], model.loads[[clique[-1]]]
        worst = np.maximum(caused.toarray().ravel(), suffered.toarray().ravel())
        fits &= model.success(worst) == 0
        if not fits.any():
            return clique
        clique.append(int(fits.argmax()))
