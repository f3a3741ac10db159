"""Imports point one way, and cost nothing until they are needed."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ecgfast

PACKAGE = Path(ecgfast.__file__).parent
LAYERS = [
    "__main__",
    "cli",
    "review",
    "batch",
    "results",
    "corrections",
    "report evaluation",
    "analysis",
    "archive",
    "io",
    "beats waves classes quality unusable cleaning "
    "lot css syntactic aztec codec metrics reference simulation",
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}
SHARED = len(LAYERS)


def imports():
    """Pairs of a part of the package and a part that it imports."""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = ((prefix + alias.name).split(".") for alias in node.names)
                yield from ((part, name[1]) for name in names if name[0] == "ecgfast" and name[1:])


def test_imports_point_down():
    pairs = set(imports())
    assert ("cli", "batch") in pairs
    assert [(a, b) for a, b in pairs if DEPTH.get(b, SHARED) < DEPTH.get(a, SHARED)] == []


def test_the_twins_and_the_simulator_import_no_kernel():
    judges = {"reference", "simulation"}
    used = {imported for part, imported in imports() if part in judges} - judges
    assert not used & {"_core", *DEPTH}


@pytest.mark.parametrize(
    ("code", "allowed"),
    [
        ("import ecgfast", set()),
        ("from ecgfast.cli import main; main(['--help'], standalone_mode=False)", set()),
        ("import ecgfast; ecgfast.detect_beats([0, 1], 360)", {"numpy"}),
    ],
)
def test_heavy_libraries_are_imported_late(code, allowed):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = set(subprocess.check_output(command, text=True).splitlines()[-1].split())
    assert loaded & {"dask", "matplotlib", "numpy", "pyarrow", "rich", "scipy", "wfdb"} == allowed


def test_every_name_in_the_manual_is_reached_from_the_package():
    checkout = Path(__file__).parents[1]
    pages = [checkout / "README.md", *(checkout / "docs").glob("*.md")]
    text = "".join(page.read_text("utf-8") for page in pages if page.stem != "architecture")
    names = sorted(set(re.findall(r"(?<!from )(?<![\w/])ecgfast(?:\.[A-Za-z]\w+)+", text)))
    assert "ecgfast.cleaning.remove_hum" in names
    # Each in a fresh package, since one name's import can make another reachable.
    forget = "[sys.modules.pop(m) for m in list(sys.modules) if re.match(r'ecgfast(?!._core)', m)]"
    code = "\n".join(f"{forget}; import ecgfast; {name}" for name in names)
    subprocess.run([sys.executable, "-c", f"import re, sys\n{code}"], check=True)
