"""From matrices to blocks, one module for each mode."""
