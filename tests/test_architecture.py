import ast
import re

import rdrabies as rd


def imports(root):
    """The importing package and each imported one, for every module."""
    for path in (root / "rdrabies").glob("*/**/*.py"):
        parts = path.relative_to(root).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts[1], alias.name.split(".")[0], path) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = parts[1 : len(parts) + 1 - node.level] if node.level else ()
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from ((parts[1], (*base, name.split(".")[0])[0], path) for name in names)


def test_imports_point_down_the_documented_table(root):
    page = (root / "docs" / "architecture.md").read_text(encoding="utf-8")
    order = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert set(order) == {path.parent.name for path in root.glob("rdrabies/*/__init__.py")}
    inner = [(a, b, path) for a, b, path in imports(root) if b in order]
    assert len(inner) > 100
    assert [(b, path) for a, b, path in inner if order.index(b) < order.index(a)] == []


def test_only_gis_knows_gdal(root):
    assert {a for a, b, _ in imports(root) if b in ("rasterio", "pyogrio")} == {"gis"}


def test_no_code_knows_a_model_by_name(root):
    for package in ("solvers", "analysis", "simulation", "results", "studies"):
        for path in (root / "rdrabies" / package).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
            assert not texts & set(rd.list_models()), path
