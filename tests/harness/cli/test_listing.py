def test_rivals_are_listed_with_their_options_and_equations(cli):
    code, out, _ = cli("list", "rivals")
    (dense,) = (line for line in out.splitlines() if line.startswith("scipy_dense"))
    assert code == 0
    assert dense.split()[0] == "scipy_dense:max_n=10000"
    assert dense.endswith("Equations: lyapunov, discrete, riccati, indefinite, sylvester.")
    assert "pymor_adi:shifts=projection" in out
