"""A served folder keeps the meaning of its stored settings."""

import shutil
from pathlib import Path

import pytest

from har_al import InputError
from har_al.serve.settings import ServeSettings, open_folder, settings_from_flags

STORED = Path(__file__).parents[1] / "stored" / "served"


def weight(*flags):
    return settings_from_flags(list(map(str, flags)), "").rehearsal_weight


@pytest.mark.parametrize("version", ["version-1", "version-2", "version-3"])
def test_a_config_without_a_rehearsal_weight_rehearses_at_full_weight(tmp_path, version):
    out = shutil.copytree(STORED / version, tmp_path / "stored")
    assert weight("--out", out) == weight("--out", tmp_path / "new", "--config", out / "config.yaml") == 1
    assert weight("--out", out, "--rehearsal-weight", 0.5) == 0.5


def test_a_new_folder_rehearses_lightly_also_after_a_restart(tmp_path):
    with open_folder(settings_from_flags(["--out", str(tmp_path), "--people", "ann"], "")):
        assert weight("--out", tmp_path) == ServeSettings.rehearsal_weight < 1
    with pytest.raises(InputError, match="--rehearsal-weight must be above 0"):
        weight("--out", tmp_path, "--rehearsal-weight", 0)
