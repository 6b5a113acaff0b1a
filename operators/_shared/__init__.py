"""Mathematics and file formats that several operators use."""
