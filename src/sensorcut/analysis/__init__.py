"""One module for each public function, and what they share."""

# Every kernel is compiled on import. Importing them all here makes that one pause, not several.
from ..field import polynomials, residues  # noqa: F401
from ..search import flow, portfolio  # noqa: F401
