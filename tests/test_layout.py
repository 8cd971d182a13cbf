import ast
import importlib.util
from pathlib import Path

import networkx
import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "support": [],
    "ecs": ["support"],
    "problems": ["support"],
    "components": ["support", "ecs"],
    "systems": ["support", "ecs", "problems", "components"],
    "controllers": ["support", "ecs", "components"],
    "recipes": ["support", "ecs", "problems", "components", "systems", "controllers"],
}
MAY_IMPORT["runtime"] = [*MAY_IMPORT["recipes"], "recipes"]
MAY_IMPORT["scenarios"] = [*MAY_IMPORT["runtime"], "runtime"]
MAY_IMPORT["studies"] = [*MAY_IMPORT["scenarios"], "scenarios"]
MAY_IMPORT["views"] = [*MAY_IMPORT["studies"], "studies"]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["essaim", *(part for part in parts if part not in ("api", "__init__"))])


def nodes_that_run(node):
    yield node
    only_for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if only_for_types else ast.iter_child_nodes(node):
        yield from nodes_that_run(child)


def names_imported_by(path, walk=ast.walk):
    """Dotted names from essaim, each of a module or of something in one."""
    package = module_name(path.with_name("__init__.py"))
    for node in walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (name for name in names if name.partition(".")[0] == "essaim")


def folders_imported_by(path):
    return [[*name.split("."), "api"][1] for name in names_imported_by(path)]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_those_below_it(folder):
    files = [path for path in (ROOT / folder).rglob("*.py") if "examples" not in path.parts]
    imported = {(each, path.name) for path in files for each in folders_imported_by(path)}
    assert imported
    imported -= {("views", "mind.py")}  # `Mind.report` hands its data to a view, when it is called.
    assert {pair for pair in imported if pair[0] not in [folder, *MAY_IMPORT[folder]]} == set()


# A world holds its tables and its schedule, whose systems take the world and the tables.
CORE = ["base", "entries", "pipeline", "roster", "schedule", "starting", "table", "world"]


@pytest.mark.parametrize(
    ("walk", "circles"),
    [(nodes_that_run, []), (ast.walk, [{f"essaim.ecs.{name}" for name in CORE}])],
    ids=["even lazily", "for annotations, outside the core"],
)
def test_no_module_imports_itself_through_others(walk, circles):
    folders = ["api", *MAY_IMPORT]
    paths = {module_name(path): path for name in folders for path in (ROOT / name).rglob("*.py")}
    imports = networkx.DiGraph(
        (module, name if name in paths else name.rpartition(".")[0])
        for module, path in paths.items()
        for name in names_imported_by(path, walk)
    )
    assert imports.has_edge("essaim.problems.compiled", "essaim.problems.functions.kernels")
    found = [each for each in networkx.strongly_connected_components(imports) if len(each) > 1]
    assert found == circles


@pytest.mark.parametrize("package", ["essaim", *(f"essaim.{folder}" for folder in MAY_IMPORT)])
def test_every_public_name_exists(package):
    module = importlib.import_module(package)
    assert [name for name in getattr(module, "__all__", ()) if not hasattr(module, name)] == []


def test_an_editable_install_has_a_link_to_all_that_a_wheel_holds():
    links = [path for path in (ROOT / ".editable/essaim").iterdir() if path.is_symlink()]
    wanted = [*(ROOT / "api").glob("[!.]*"), *(ROOT / folder for folder in MAY_IMPORT)]
    assert {link.name: link.resolve() for link in links} == {
        path.name: path.resolve() for path in wanted if path.name != "__pycache__"
    }
