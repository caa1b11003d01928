"""How much goes which way, decided without a solver."""
