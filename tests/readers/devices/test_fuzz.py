import re
import subprocess
import sys

import fuzz


def test_damaged_files_end_in_a_result_or_an_input_error():
    """In a process of its own, since it limits that process's memory."""
    command = [sys.executable, fuzz.__file__, "6"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stdout + run.stderr
    read, refused, _ = map(int, re.findall(r"\d+", run.stdout))
    assert min(read, refused) > 40
