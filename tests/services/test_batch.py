from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec import Struct

from voltant.errors import InputError
from voltant_services.batch import Batch


class Number(Struct, frozen=True):
    value: int


def square_all(values, file, **options):
    """Return the squares, and the values that had to be worked on."""
    batch = Batch([Number(value) for value in values], Number, file, **options)
    with ThreadPoolExecutor(1) as pool:
        worked = sorted(job.value for job, _ in batch.run(lambda job: Number(job.value**2), pool))
    return [result.value for _, result in batch.finished()], worked


def test_only_new_jobs_run_unless_a_fresh_start_is_asked_for(tmp_path):
    file = tmp_path / "results.jsonl"
    assert square_all([2, 3], file) == ([4, 9], [2, 3])
    assert square_all([4, 3], file) == ([16, 9], [4])
    assert square_all([4, 3], file, fresh=True) == ([16, 9], [3, 4])


def test_a_torn_last_line_costs_only_its_own_job(tmp_path):
    file = tmp_path / "results.jsonl"
    square_all([2], file)
    square_all([3], file)
    file.write_bytes(file.read_bytes()[:-5])
    assert square_all([2, 3], file) == ([4, 9], [3])
    assert square_all([2, 3], file) == ([4, 9], [])


def test_results_of_a_later_release_are_refused(tmp_path):
    file = tmp_path / "results.jsonl"
    file.write_text('{"version": 99, "job": "", "result": null}\n')
    with pytest.raises(InputError, match="later release"):
        square_all([2], file)
