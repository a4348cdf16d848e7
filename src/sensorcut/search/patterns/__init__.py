"""The engines for zero patterns and graphs."""
