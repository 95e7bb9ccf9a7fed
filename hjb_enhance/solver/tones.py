"""Many equations on the unit interval at once, at α = 2, with V = 0 at both ends."""

import numpy as np

from hjb_enhance.arrays import Array


def interval_drifts(cost: Array, sigma: float) -> Array:
    """Return the optimal drift at evenly spaced nodes, given h there. Both are [node, ...].

    V = -2σ² ln u makes the equation linear: u″ = h u / σ⁴, with u = 1 at the ends. The drift is
    then σ² u′/u. One sweep down the nodes and one back up solve all the tridiagonal systems.
    """
    spacing = 1 / (len(cost) - 1)
    diagonal = 2 + cost * (spacing / sigma**2) ** 2
    # The Thomas algorithm. After the first sweep, the solution is u[n] + coupling[n] u[n + 1].
    u, coupling = np.ones(cost.shape), np.zeros(cost.shape)
    for node in range(1, len(cost) - 1):
        coupling[node] = 1 / (diagonal[node] - coupling[node - 1])
        u[node] = u[node - 1] * coupling[node]
    for node in range(len(cost) - 2, 0, -1):
        u[node] += coupling[node] * u[node + 1]
    return sigma**2 * np.gradient(np.log(u), spacing, axis=0, edge_order=2)
