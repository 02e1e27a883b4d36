"""Meshes, circuits and graphs of 300 to 20,000 states, whose outputs depend on what a residual overlooks."""

from dataclasses import replace

import numpy as np
import scipy.linalg
from numpy.random import Generator
from scipy import sparse
from scipy.spatial import Delaunay

from .model import decades, tridiagonal
from .quadrature import Network


def _size(rng: Generator, most: int = 20_000) -> int:
    """Most are small, which keeps the campaign quick."""
    return int(300 * (most / 300) ** (rng.random() ** 2))


def _points(n: int, nodes: object) -> np.ndarray:
    """A column for each node."""
    return (np.arange(n)[:, None] == np.atleast_1d(nodes)).astype(float)


def _incidence(n: int, edges: np.ndarray) -> sparse.csr_array:
    signs, rows = np.tile([1.0, -1.0], len(edges)), np.repeat(np.arange(len(edges)), 2)
    return sparse.csr_array((signs, (rows, edges.ravel())), shape=(len(edges), n))


def _laplacian(n: int, edges: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    incidence = _incidence(n, edges)
    return sparse.csr_array(incidence.T @ sparse.diags_array(weights) @ incidence)


def _edges(rng: Generator, n: int, kind: str) -> np.ndarray:
    later = np.arange(1, n)
    if kind == "line":
        return np.column_stack([later - 1, later])
    if kind == "tree":
        return np.column_stack([np.maximum(later - rng.geometric(decades(rng, -1.5, -0.2), n - 1), 0), later])
    if kind == "small world":
        shortcuts = rng.choice(n, (min(n // 10, 200), 2), replace=False)
        return np.vstack([_edges(rng, n, "line"), shortcuts])
    points = rng.random((n, 2))
    triangles = Delaunay(points[np.argsort(points[:, 0])]).simplices
    return np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)


def _with_masses(rng: Generator, A: sparse.csr_array, masses: np.ndarray, B: np.ndarray, C: np.ndarray) -> Network:
    """With an E, or divided through by it, as users write either."""
    if rng.random() < 0.6:
        return Network(sparse.csr_array(A), B, C, sparse.diags_array(masses, format="csr"))
    return Network(sparse.csr_array(sparse.diags_array(1 / masses) @ A), B / masses[:, None], C)


def heat_with_contrasts(rng: Generator, most: int = 20_000) -> Network:
    """Linear triangles with a consistent mass matrix. Discs of other materials conduct up to 1e6 times as well."""
    side = int(np.ceil(np.sqrt(_size(rng, most))))
    n, grid = side * side, np.arange(side * side).reshape(side, side)
    points = (np.column_stack(np.divmod(np.arange(n), side)) + rng.uniform(-0.2, 0.2, (n, 2))) / side
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1).reshape(-1, 4)
    triangles = np.vstack([corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]])
    sides = points[triangles[:, [2, 0, 1]]] - points[triangles[:, [1, 2, 0]]]
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    conductivity, capacity, contrast = np.ones(len(areas)), np.ones(len(areas)), rng.uniform(1, 6)
    for level in (0, 1, *rng.random(3)):
        inside = np.linalg.norm(points[triangles].mean(axis=1) - rng.random(2), axis=1) < rng.uniform(0.1, 0.35)
        conductivity[inside], capacity[inside] = 10 ** (contrast * (level - 0.5)), decades(rng, -1, 1)
    places = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    stiffness = sides @ sides.transpose(0, 2, 1) * (conductivity / (4 * areas))[:, None, None]
    mass = (1 + np.eye(3)) * (capacity * areas / 12)[:, None, None]
    K, M = (sparse.csr_array((each.ravel(), places), shape=(n, n)) for each in (stiffness, mass))
    cooling = sparse.diags_array(_points(n, grid[0]).sum(axis=1) * decades(rng, -2, 3) / side)
    B = _points(n, rng.choice(n, rng.integers(1, 3)))
    if rng.random() < 0.4:
        B[:, 0] = _points(n, grid[-1]).sum(axis=1) / side
    C = np.vstack([_points(n, rng.choice(n, 3)).T, M.sum(axis=0)])
    return Network(sparse.csr_array(-K - cooling), B, C, M)


def rc_network(rng: Generator, most: int = 20_000) -> Network:
    """In ohms and farads, driven through a resistor at its first node, and read up to its last."""
    n, spread = _size(rng, most), rng.uniform(0, 2)
    edges = _edges(rng, n, rng.choice(["line", "line", "tree", "mesh"]))
    conductance = decades(rng, -4, 0)
    G = _laplacian(n, edges, conductance * decades(rng, -spread, spread, len(edges)))
    capacitances = decades(rng, -13, -6) * decades(rng, -spread, spread, n)
    A = -G - sparse.diags_array(conductance * _points(n, 0)[:, 0])
    return _with_masses(rng, A, capacitances, conductance * _points(n, 0), _points(n, [0, n // 7, n // 2, n - 1]).T)


def rlc_network(rng: Generator, most: int = 20_000) -> Network:
    """A capacitor at each node, and a lossy inductor on each edge. Its slower modes are overdamped."""
    kind = rng.choice(["line", "line", "tree", "mesh"])
    nodes = _size(rng, most) // (4 if kind == "mesh" else 2) + 4
    edges, spread = _edges(rng, nodes, kind), rng.uniform(0, 0.7)
    incidence, farads, henries = _incidence(nodes, edges), decades(rng, -12, -6), decades(rng, -9, -3)
    impedance = np.sqrt(henries / farads)
    resistances = impedance * decades(rng, -1, 1) * decades(rng, -spread, spread, len(edges))
    shunts = (_points(nodes, 0)[:, 0] + rng.integers(2) * _points(nodes, nodes - 1)[:, 0]) / impedance
    A = sparse.block_array([[sparse.diags_array(-shunts), -incidence.T], [incidence, sparse.diags_array(-resistances)]])
    n = A.shape[0]
    masses = np.repeat([farads, henries], [nodes, len(edges)]) * decades(rng, -spread, spread, n)
    C = _points(n, [0, nodes // 10, nodes - 1, nodes + len(edges) // 2]).T
    return replace(_with_masses(rng, A, masses, _points(n, 0) / impedance, C), has_real_spectrum=False)


def far_outputs(rng: Generator, most: int = 20_000) -> Network:
    """A point source on a rod, a plate or a block, which may leak everywhere or have a wind, differenced upwind."""
    dimensions, has_wind = rng.choice([1, 2, 2, 2, 3]), rng.random() < 0.5
    side = int(np.ceil(_size(rng, most if dimensions < 3 else min(most, 5000)) ** (1 / dimensions)))
    A = sparse.csr_array((1, 1))
    for _ in range(dimensions):
        A = sparse.kronsum(A, tridiagonal(side, 1 + (wind := has_wind * rng.uniform(0, 30) / side), -2 - wind, 1))
    n = A.shape[0]
    A = sparse.csr_array(A - rng.integers(2) * (rng.uniform(0, 15) / side) ** 2 * sparse.eye_array(n))
    source = np.ravel_multi_index(rng.integers(side // 3, size=dimensions), (side,) * dimensions)
    C = _points(n, [source, 0, n - 1, *rng.choice(n, 2)]).T
    return Network(A, _points(n, source), C, has_real_spectrum=not has_wind)


def weakly_grounded(rng: Generator, most: int = 20_000) -> Network:
    """A graph with one weak tie to the ground, and perhaps a part that hangs on by weak edges alone."""
    n = _size(rng, most)
    edges = _edges(rng, n, rng.choice(["mesh", "mesh", "small world", "tree"]))
    weights = decades(rng, -0.5, 0.5, len(edges))
    if rng.random() < 0.6:
        is_beyond = edges >= rng.integers(n // 2, n)
        weights[is_beyond[:, 0] != is_beyond[:, 1]] *= decades(rng, -7, -2)
    A = -_laplacian(n, edges, weights) - sparse.diags_array(decades(rng, -6, -1) * _points(n, 0)[:, 0])
    B = _points(n, rng.choice(n // 2, 2, replace=False))
    B = [B, B[:, :1], B @ [[1], [-0.999]], rng.standard_normal((n, 1))][rng.integers(4)]
    C = np.vstack([_points(n, [0, n // 3, n - 1]).T, _points(n, rng.choice(n, 2, replace=False)) @ [1, -1]])
    return _with_masses(rng, A, decades(rng, -1, 1, n) ** rng.integers(2), B, C)


def uneven_inputs(rng: Generator, most: int = 20_000) -> Network:
    """A leaky model with inputs in units up to 1e9 apart, and an output at each."""
    model = [heat_with_contrasts, rc_network, far_outputs, rlc_network][rng.integers(4)](rng, most)
    E = sparse.eye_array(model.n) if model.E is None else model.E
    leak = np.median(np.abs(model.A.diagonal() / E.diagonal())) * decades(rng, -3, 0)
    ports = _points(model.n, rng.choice(model.n, rng.integers(2, 5), replace=False))
    sizes = np.append(1, decades(rng, -9, -1, ports.shape[1] - 1))
    return replace(model, A=sparse.csr_array(model.A - leak * E), B=ports * sizes, C=ports.T)


def sampled_network(rng: Generator) -> Network:
    """Any of the others by the trapezoidal rule, by implicit Euler steps, or exactly, with a dense exponential."""
    rule = rng.choice(["trapezoidal", "implicit", "exact"])
    families = [heat_with_contrasts, rc_network, rlc_network, far_outputs, weakly_grounded, uneven_inputs]
    model = families[rng.integers(len(families))](rng, 450 if rule == "exact" else 20_000)
    A, E = model.A, sparse.eye_array(model.n, format="csr") if model.E is None else model.E
    step = decades(rng, -0.5, 2) / np.median(abs(A).sum(axis=1) / E.diagonal())
    if not model.has_real_spectrum:  # longer steps would fold the oscillations over many times
        step = decades(rng, -0.5, 0.5) / model.rates()[1]
    if rule == "exact":
        flow = scipy.linalg.expm(step * np.linalg.solve(E.toarray(), A.toarray()))
        return replace(model, A=flow, B=step * np.linalg.solve(E.toarray(), model.B), E=None, discrete=True)
    weight = 0.5 if rule == "trapezoidal" else 1.0
    return replace(model, A=E + (1 - weight) * step * A, B=step * model.B, E=E - weight * step * A, discrete=True)
