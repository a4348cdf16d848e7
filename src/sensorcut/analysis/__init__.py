"""One module for each public function, and what they share."""

from ..jit import compiling_meanwhile

# Every kernel is compiled on import. Importing them all here makes that one pause, not several.
with compiling_meanwhile("sensorcut.search.flats", "sensorcut.search.surplus"):
    from ..field import polynomials, residues  # noqa: F401
    from ..search import circuits, flow  # noqa: F401
from ..search import portfolio  # noqa: F401
