"""What all the rest runs on: array types, compilation, time limits and size limits."""
