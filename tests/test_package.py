import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sensorcut as sc

ROOT = Path(sc.__file__).parent
LAYERS = [
    {"errors"},
    {"runtime"},
    {"model"},
    {"verification"},
    {"field"},
    {"search.blocks"},
    {"search.bounds", "search.engine", "search.walk", "search.runner"},
    {"search.numbers", "search.patterns"},
    {"search.programs"},
    {"search"},
    {"reduce", "recovery"},
    {"modes.problem", "modes.base", "modes.proving", "modes.second_opinion"},
    {"modes.exact", "modes.structural"},
    {"modes"},
    {"question"},
    {"results"},
    {"generators"},
    {"io.text"},
    {"io.tables"},
    {"io.request"},
    {"io.grids"},
    {"io.matrices"},
    {"io.networks"},
    {"analysis", "io"},
    {"report"},
    {"cli"},
]
LEVEL = {name: i for i, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path.parent != ROOT or not path.name.startswith("__")
}


def nodes(module):
    return ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8")))


def imports(module):
    """The package's modules that this one imports, also within functions and for annotations."""
    home = MODULES[module].relative_to(ROOT).parts[:-1]
    for node in nodes(module):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*home[: len(home) + 1 - node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                if (inner := ".".join((*base, alias.name))) != "__version__":
                    yield inner if inner in MODULES else ".".join(base)


def layer(module):
    return max((name for name in LEVEL if f"{module}.".startswith(f"{name}.")), key=len)


def test_imports_point_one_way():
    for module in MODULES:
        for other in imports(module):
            assert LEVEL[layer(other)] <= LEVEL[layer(module)], (module, other)


def test_the_search_knows_no_model():
    for module in MODULES:
        assert not module.startswith("search") or "model" not in map(layer, imports(module)), module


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


def test_a_change_to_a_step_in_another_file_is_compiled_anew(tmp_path):
    sc.min_cut([[1]], [1])
    shutil.copytree(ROOT, tmp_path / "sensorcut")
    code = "import sensorcut.field.dense as dense; print(dense.__file__)"
    with (tmp_path / "sensorcut/field/arithmetic.py").open("a") as file:
        file.write("# changed\n")
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert str(tmp_path) in done.stdout
    assert "compiling" in done.stderr
