import gc
import os
import subprocess
import sys

import pytest

from har_al.lazy_imports import fast_imports


def test_garbage_is_collected_again_after_an_import_that_fails():
    with pytest.raises(ImportError), fast_imports():
        import no_such_module  # noqa: F401
    assert gc.isenabled()


def test_objects_are_exempted_only_by_the_block_that_loads_pytorch():
    program = """
import gc, sys
from har_al.lazy_imports import fast_imports
for name in ("json", "torch", "torch"):
    before = gc.get_freeze_count()
    with fast_imports():
        sys.modules[name] = sys
    print(gc.get_freeze_count() > before)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["False", "True", "False"]


@pytest.mark.parametrize(("given", "policy"), [({}, "passive"), ({"OMP_WAIT_POLICY": "active"}, "active")])
def test_threads_are_told_not_to_spin_before_pytorch_loads_unless_the_user_has_chosen(given, policy):
    program = "import har_al, os, sys; print(os.environ['OMP_WAIT_POLICY'], 'torch' in sys.modules)"
    environment = {name: value for name, value in os.environ.items() if name != "OMP_WAIT_POLICY"} | given
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, env=environment)
    assert printed.split() == [policy, "False"]
