"""Heuristics for networks too large to enumerate. The bounds hold however well these do."""

import numpy as np

from channel_emulator.geometry import Floats
from spatial_csma.slotted.theory.success import SuccessModel

_PASSES = 2


def good_schedule(model: SuccessModel, weights: Floats) -> Floats:
    """The rates of a schedule found by switching single links, the heaviest first."""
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


def tight_cluster(model: SuccessModel, seed: int, size: int) -> list[int]:
    """From one link, keep adding the link that disturbs the chosen ones most."""
    cluster, ties = [seed], np.zeros(model.links)
    while len(cluster) < size:
        ties += 1 - model.success(model.loads[:, [cluster[-1]]].toarray().ravel())
        ties[cluster] = -np.inf
        cluster.append(int(ties.argmax()))
    return sorted(cluster)


def rivals(model: SuccessModel, seed: int) -> list[int]:
    """From one link, keep adding a link that cannot succeed together with any chosen one."""
    clique, fits = [seed], np.ones(model.links, bool)
    while True:
        caused, suffered = model.loads[:, [clique[-1]]], model.loads[[clique[-1]]]
        worst = np.maximum(caused.toarray().ravel(), suffered.toarray().ravel())
        fits &= model.success(worst) == 0
        if not fits.any():
            return clique
        clique.append(int(fits.argmax()))
