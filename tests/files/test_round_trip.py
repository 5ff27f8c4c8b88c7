import pytest

from tests.files import random_layouts


@pytest.mark.parametrize("first", range(0, 400, 50))
def test_random_markets_in_random_layouts_are_read_back(tmp_path, first):
    for seed in range(first, first + 50):
        random_layouts.check(seed, tmp_path)
