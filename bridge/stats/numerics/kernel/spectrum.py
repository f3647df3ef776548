"""`Graph` and `Spectrum` by the kernel. Models that it cannot certify go to LAPACK."""

from functools import cached_property

import numpy as np

from bridge.stack.variables import Array
from bridge.stats.numerics.graph import Graph
from bridge.stats.numerics.kernel.choice import kernel, without_kernel
from bridge.stats.numerics.perron import Vector, perron_vectors
from bridge.stats.numerics.spectrum import Spectrum


class KernelGraph(Graph):
    def __init__(self, M: Array) -> None:
        super().__init__(M)
        self.reach, self.first, self.period = kernel().structure(self.arcs)

    @cached_property
    def _paths(self) -> Array:
        return self.reach.astype(np.float32)

    @cached_property
    def irreducible(self) -> Array:
        return np.einsum("ki->k", self.first) == 0


class KernelSpectrum(Spectrum):
    """The other eigenvalues are found only when asked for."""

    def _radius(self) -> Array:
        radius = kernel().radii(self.matrix, self.graph.first)
        if (rest := np.isnan(np.einsum("ki->k", radius))).any():
            with without_kernel():
                radius[rest] = Spectrum(self.matrix[rest]).radius
        return radius

    def vectors(self) -> tuple[Vector, Vector]:
        *found, sure = kernel().vectors(self.matrix, self.root, self.dominant)
        w, v = (Vector(values, np.ones(len(values), bool)) for values in found)
        if (rest := ~(sure & self.simple)).any():
            with without_kernel():
                others = perron_vectors(Spectrum(self.matrix[rest]))
            for own, other in zip((w, v), others, strict=True):
                own.values[rest], own.unique[rest] = other
        return w, v
