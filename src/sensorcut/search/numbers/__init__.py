"""The engines for blocks of residues or floats."""
