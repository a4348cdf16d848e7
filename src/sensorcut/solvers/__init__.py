"""The algorithms behind the public functions. Each takes a question, and keeps its best answer at hand."""
