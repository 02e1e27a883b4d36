"""What Gramians are for: Hankel singular values, the H2 norm and balanced truncation."""
