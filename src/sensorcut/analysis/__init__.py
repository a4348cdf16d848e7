"""One module for each public function."""

from ..runtime.jit import compiling_meanwhile

# Every kernel is compiled on import. Importing them all here makes that one pause, not several.
with compiling_meanwhile("sensorcut.search.numbers.flats", "sensorcut.search.patterns.surplus"):
    from ..field import elimination, polynomials, residues  # noqa: F401
    from ..search.numbers import growth  # noqa: F401
    from ..search.patterns import first_cut, flow  # noqa: F401
from ..search import portfolio  # noqa: F401
