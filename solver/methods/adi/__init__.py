"""Low-rank ADI, and RADI for Riccati equations.

The iterate lies in a rational Krylov space, but needs no orthogonal basis and no projected equation. So it has no room
for a strategy, is faster on diffusion problems, and converges on stable models whose projections are unstable. See
Benner, Bujanović, Kürschner and Saak, "RADI: a low-rank ADI-type algorithm for large scale algebraic Riccati
equations".
"""
