import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    "errors version arrays startup parallel kernels pixels color formats whites frame profiles",
    "sensor charts light stage chain registry",
    "stages",
    "settings recipe pipeline",
    "info measure simulate batch report picker",
    "cli __main__ __init__",
]
LEVELS = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    upwards = []
    for path in [*ROOT.glob("rawpipe/**/*.py"), *ROOT.glob("stages/**/*.py")]:
        home = path.relative_to(ROOT).as_posix().removeprefix("rawpipe/").removesuffix(".py").split("/")[0]
        for name in imported(path):
            if name.startswith("rawpipe.") and LEVELS[name.split(".")[1]] > LEVELS[home]:
                upwards.append(f"{path.name} imports {name}")
    assert upwards == []
