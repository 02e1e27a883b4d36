"""The small equation (H + M E_m*) Y + Y (H + M E_m*)* + Q = 0, for any M.

Until the last step only the last r columns of Y are needed. Three kernels give them. Each checks its own accuracy, and
gives way to the next if the check fails:

adi.py      for a Hermitian, definite H; O(N r²) for each shift where H is banded
smith.py    for any stable or anti-stable matrix; a few N × N products
schur.py    for anything else; a Schur form

A modification of a banded H usually costs next to nothing, whoever wrote the strategy, because `banded.py` reads the
structure of M from its entries. Any other M makes a check 1.5 to 1.8 times as dear.
"""
