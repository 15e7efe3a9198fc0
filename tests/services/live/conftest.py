import pytest

from voltant.generate.plane import schneider_text


@pytest.fixture
def benchmark(tmp_path, kernels):
    """Twenty orders, about half of which arrive during the day."""
    (path := tmp_path / "twenty.txt").write_text(schneider_text(20, 9, seed=3, released=0.5))
    return path
