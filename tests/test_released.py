"""Programs written against a release keep working, and what it stored keeps opening. See ``release.py``."""

import json
import shutil

import pytest
import release

import sensorcut as sc

FOLDERS = sorted(release.RELEASED.iterdir())


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def stored(section, prefix=""):
    """A test case for each entry of a section, in each release."""
    return [
        pytest.param(folder, name, entry, id=f"{folder.name}-{name}")
        for folder in FOLDERS
        for name, entry in read(folder / "interface.json")[section].items()
        if name.startswith(prefix)
    ]


def assert_holds(new, old, where="result"):
    """``new`` says all that ``old`` does, and may have more keys."""
    if isinstance(old, dict) and "direction" in old and len(new["hidden_eigenvalues"] or ()) > 1:
        # A witness gives one hidden mode, and did not say which.
        assert old["eigenvalue"] in [pytest.approx(value, abs=1e-9) for value in new["hidden_eigenvalues"]], where
        assert_holds(new["states"], old["states"], f"{where}.states")
    elif isinstance(old, dict):
        assert old.keys() <= new.keys(), where
        for key in old:
            assert_holds(new[key], old[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for i, (ours, theirs) in enumerate(zip(new, old)):
            assert_holds(ours, theirs, f"{where}[{i}]")
    else:
        assert type(new) is type(old), where
        assert new == (pytest.approx(old, abs=1e-9) if isinstance(old, float) else old), where


@pytest.mark.parametrize(("folder", "name", "old"), stored("signatures"))
def test_a_released_call_means_the_same(folder, name, old):
    new = release.signatures()[0][name]
    positional = [parameter for parameter in old if parameter[1] != "KEYWORD_ONLY"]
    assert new[: len(positional)] == positional
    assert all(parameter in new for parameter in old)
    assert all(default != "required" for *_, default in (p for p in new if p not in old))


@pytest.mark.parametrize(("folder", "name", "bases"), stored("errors"))
def test_a_released_error_is_caught_as_before(folder, name, bases):
    assert set(bases) <= set(release.signatures()[1][name])


@pytest.mark.parametrize(("folder", "command", "old"), stored("flags"))
def test_a_released_flag_means_the_same(folder, command, old):
    new = release.flags()[command]
    assert {flag: new.get(flag) for flag in old} == old
    assert not any(new[flag]["required"] for flag in new.keys() - old.keys())


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("section", ["attributes", "keys"])
def test_results_keep_their_attributes_and_keys(folder, section):
    new = getattr(release, section)()
    for name, old in read(folder / "interface.json")[section].items():
        assert set(old) <= set(new[name]), name


@pytest.mark.parametrize(("folder", "name", "command"), stored("commands"))
def test_a_command_still_prints_what_it_printed(tmp_path, monkeypatch, folder, name, command):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path / "inputs")
    tables = {table: table.read_text(encoding="utf-8") for table in tmp_path.glob(f"results/{name}.csv")}
    for table in tables:
        table.unlink()
    assert_holds(json.loads(release.run(f"{command} --json").stdout), read(folder / f"results/{name}.json"))
    assert {table: table.read_text(encoding="utf-8") for table in tables} == tables


@pytest.mark.parametrize(("folder", "name", "command"), stored("commands", "analyze"))
def test_a_stored_cut_is_still_checked(monkeypatch, folder, name, command):
    monkeypatch.chdir(folder / "inputs")
    model, saved = command.split()[1], read(folder / f"results/{name}.json")
    is_cut = saved["size"] is not None
    assert sc.verify(sc.load(model), saved) == is_cut
    assert release.run(f"verify {model} ../results/{name}.json").exit_code == (0 if is_cut else 1)


@pytest.mark.parametrize(("folder", "name", "contents"), stored("models"))
def test_a_stored_model_opens_whole(recwarn, folder, name, contents):
    assert release.contents(sc.load(folder / "models" / name)) == contents
    assert not recwarn.list
