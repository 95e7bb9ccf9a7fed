"""Many equations on the unit interval at once, at α = 2, with V = 0 at both ends."""

import numpy as np

from hjb_enhance.arrays import Array


def interval_drifts(cost: Array, sigma: float) -> Array:
    """The optimal drift at evenly spaced nodes, for h at those nodes. Both are [node, ...].

    V = -2σ² ln u makes the equation linear: u″ = h u / σ⁴, with u = 1 at the ends. The drift is
    then σ² u′/u. One sweep down the nodes and one back up solve all the tridiagonal systems.
    """
    spacing = 1 / (len(cost) - 1)
    diagonal = 2 + cost * (spacing / sigma**2) ** 2
    # u[n] = known[n] + carried[n] u[n + 1]
    known, carried = np.ones(cost.shape), np.zeros(cost.shape)
    for node in range(1, len(cost) - 1):
        carried[node] = 1 / (diagonal[node] - carried[node - 1])
        known[node] = known[node - 1] * carried[node]
    for node in range(len(cost) - 2, 0, -1):
        known[node] += carried[node] * known[node + 1]
    return sigma**2 * np.gradient(np.log(known), spacing, axis=0, edge_order=2)
