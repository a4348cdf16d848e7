"""A linear system, its exact entries, its names and its grid."""
