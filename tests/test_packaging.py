import tomllib

from tests.shared import ROOT


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        path.parent.relative_to(ROOT) for top in ("windplan", "solvers") for path in (ROOT / top).rglob("__init__.py")
    ]
    assert {".".join(folder.parts).replace("solvers", "pcst") for folder in folders} <= set(listed)
