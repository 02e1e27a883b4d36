"""Block Krylov spaces. Each gives the same kind of relation, so that a strategy cannot tell them apart."""
