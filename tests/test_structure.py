"""What import-linter's layers don't see: cycles within a package, and names with two meanings."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import har_al

PACKAGE = Path(har_al.__file__).parent


def test_no_modules_import_each_other_even_for_their_types():
    graph = grimp.build_graph("har_al", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 300  # It raises an error that names any cycle.


def test_no_scripts_of_a_page_import_each_other():
    pages = list(PACKAGE.glob("*/page"))
    assert len(pages) == 2
    for page in pages:
        imports = {
            one.name: re.findall(r'"\./(\w+\.js)"', one.read_text(encoding="utf-8")) for one in page.glob("*.js")
        }
        assert "dom.js" in TopologicalSorter(imports).static_order()


def test_no_two_classes_share_a_name():
    nodes = (node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes())))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []
