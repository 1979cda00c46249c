import shutil
from pathlib import Path

import pytest


@pytest.fixture
def mischief(tmp_path):
    return Path(shutil.copy(Path(__file__).with_name("mischief.py"), tmp_path))
