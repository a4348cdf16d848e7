import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sensorcut as sc

ROOT = Path(sc.__file__).parent
LAYERS = [
    {"errors", "limits", "arrays", "names", "budget", "jit"},
    {"matrix", "topology", "system"},
    {"verify", "results", "examples"},
    {"field"},
    {"blocks"},
    {"search"},
    {"reduce", "recovery"},
    {"generators"},
    {"analysis", "io"},
    {"report"},
    {"cli"},
]


def imports(path):
    """The top-level parts of the package that a module imports."""
    home = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*home[: len(home) + 1 - node.level], *(node.module.split(".") if node.module else ()))
            yield from base[:1] or (alias.name for alias in node.names if alias.name != "__version__")


def test_imports_point_one_way():
    level = {name: i for i, names in enumerate(LAYERS) for name in names}
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).parts[0].removesuffix(".py")
        if not own.startswith("__"):
            assert all(level[other] <= level[own] for other in imports(path)), path
            assert own != "search" or not {"system", "matrix"} & set(imports(path)), path


@pytest.mark.parametrize(
    "code", ["import sensorcut", "from sensorcut.cli.app import app; app(['analyze', '--help'], standalone_mode=False)"]
)
def test_starting_up_loads_neither_numba_nor_matplotlib(code):
    check = "; import sys; sys.exit('numba' in sys.modules or 'matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code + check], capture_output=True).returncode == 0


def test_a_later_process_compiles_nothing():
    sc.min_cut([[1]], [1])
    done = subprocess.run(
        [sys.executable, "-m", "sensorcut", "critical", "example:masses"], capture_output=True, text=True, check=True
    )
    assert "compiling" not in done.stderr


def test_every_public_name_exists():
    assert all(callable(getattr(sc, name)) for name in sc.__all__)
