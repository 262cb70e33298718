"""Spreading values along the edges of a sparse graph."""

import math
import warnings
from typing import NamedTuple

import torch
from torch import Tensor

TOLERANCE, MAX_PRODUCTS = 1e-4, 300


class Edges(NamedTuple):
    """Undirected edges, each given once, from `first` to `second`."""

    first: Tensor
    second: Tensor
    weights: Tensor


def diffuse(affinity: Tensor, seeds: Tensor, alpha: float) -> Tensor:
    """Solve `(I - alpha * affinity) @ x = seeds`, which is the limit of label spreading (Zhou et al. 2003).

    It uses Chebyshev's iteration, which needs only to know that the eigenvalues lie within ±1. That takes far fewer
    matrix products than repeated spreading, and none of the inner products of conjugate gradients.
    """
    shrinkage = max(alpha / (1 + math.sqrt(1 - alpha**2)), TOLERANCE)  # The error's factor for each product.
    before, solution, weight = torch.zeros_like(seeds), seeds, 2.0
    for _ in range(min(math.ceil(math.log(TOLERANCE, shrinkage)), MAX_PRODUCTS)):
        weight = 1 / (1 - alpha**2 * weight / 4)
        before, solution = solution, before.lerp(torch.addmm(seeds, affinity, solution, alpha=alpha), weight)
    return solution.clamp_(min=0)


class Graph:
    """A sparse graph of `size` nodes, with each edge's weight normalised by the degrees at both ends."""

    def __init__(self, size: int, *edges: Edges) -> None:
        first, second, weights = map(torch.cat, zip(*edges, strict=True))
        ends = torch.stack([torch.cat([first, second]), torch.cat([second, first])])
        weights = weights.repeat(2)
        scales = (weights.new_zeros(size).index_put_((ends[0],), weights, accumulate=True) + 1e-6).rsqrt()
        with warnings.catch_warnings(action="ignore"):  # PyTorch warns that CSR tensors are in beta.
            pairs = torch.sparse_coo_tensor(
                ends, weights * scales[ends].prod(dim=0), (size, size), check_invariants=False
            )
            rows = pairs.coalesce().to_sparse_csr()
            indices = rows.crow_indices().int(), rows.col_indices().int()  # Or each CPU product converts them.
            self.affinity = torch.sparse_csr_tensor(*indices, rows.values(), rows.shape, check_invariants=False)

    def spread(self, seeds: Tensor, alpha: float) -> Tensor:
        """Diffuse each column of `seeds`, shaped (node, column), over the graph. An `alpha` near 1 spreads far."""
        return diffuse(self.affinity, seeds, alpha)
