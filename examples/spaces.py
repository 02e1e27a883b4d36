import numpy as np


def cycled_poles(p, count=4):
    """A few real poles in turn, spread over the spectrum. Each is factorised once."""
    op, x = p.operator, np.ones(p.operator.shape[0])
    if len(p.poles) > count:
        return p.poles[-count]
    fastest, slowest = np.abs(np.linalg.eigvals(p.H)).max(), np.linalg.norm(x) / np.linalg.norm(op.solve(x))
    return slowest * (fastest / slowest) ** ((len(p.poles) - 1) / count)


def global_arnoldi(op, V):
    """Global Arnoldi: whole blocks are orthogonal in the Frobenius inner product, so H is h ⊗ I."""
    r = V.shape[1]
    blocks, h = [V / np.linalg.norm(V)], np.zeros((1, 0), V.dtype)
    while True:
        W, h = op @ blocks[-1], np.pad(h, (0, 1))
        for i, block in enumerate(blocks):
            h[i, -1] = np.vdot(block, W)
            W -= h[i, -1] * block
        h[-1, -1] = np.linalg.norm(W)
        blocks.append(W / (h[-1, -1] or 1))
        yield np.hstack(blocks), np.kron(h, np.eye(r))
