"""Mathematics that several operators use."""
