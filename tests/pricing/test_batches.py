from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from engine.errors import Cancelled, InputError
from engine.numerics.normal_kernels import quantiles
from engine.pricing.batches import Simulation
from engine.progress import Progress

UNEVEN = np.array([0, 0.003, 0.25, 0.26, 1, 1.5, 4, 4.001, 10])


@dataclass
class Motion:
    level: np.ndarray

    @property
    def deflator(self):
        return np.ones(self.level.shape[1])


@dataclass
class Brownian:
    times: np.ndarray
    factors: int = 2

    def start(self, count):
        return Motion(np.zeros((self.factors, count)))

    def advance(self, paths, step, normals, generator):
        return Motion(paths.level + normals * np.sqrt(self.times[step + 1] - self.times[step]))


def levels(batch):
    return np.array([paths.level for _, paths in batch])


def call(batch):
    return np.maximum(np.exp(0.1 * levels(batch)[5].sum(axis=0) - 0.015) - 1, 0)


CALL = 2 * ndtr(np.sqrt(0.03) / 2) - 1


def test_the_normal_quantile_is_scipys_into_the_tails():
    uniforms = np.concatenate([np.geomspace(2.0**-33, 0.5, 999), 1 - np.geomspace(2.0**-33, 0.5, 999)])
    quantiles(uniforms, normals := np.empty(len(uniforms)))
    assert normals == pytest.approx(ndtri(uniforms), rel=1.2e-9, abs=1e-15)


@pytest.mark.parametrize("times", [UNEVEN, np.linspace(0, 3, 151) ** 2])
def test_the_draws_are_independent_standard_normals(times):
    simulation = Simulation(Brownian(times), 8192)
    draws = np.hstack(list(simulation.map(lambda batch: np.vstack(list(batch.normals())))))
    assert np.abs(draws.mean(axis=1)).max() < 4 / np.sqrt(8192)
    # Late Sobol dimensions pair up unevenly, so each moment is judged by its own error over the scramblings.
    moments = np.array([draws[:, at::32] @ draws[:, at::32].T / 256 for at in range(32)])
    scores = (moments.mean(axis=0) - np.eye(len(draws))) / moments.std(axis=0, ddof=1) * np.sqrt(32)
    assert np.abs(scores).max() < 6 and 0.8 < scores.std() < 1.2


def test_the_standard_error_is_the_size_of_the_error_and_beats_plain_sampling():
    runs = [Simulation(Brownian(UNEVEN), 3001, seed, threads=1).mean(call) for seed in range(200)]
    scores = np.array([(run.mean - CALL) / run.stderr for run in runs])
    assert abs(scores.mean()) < 0.25 and 0.85 < scores.std() < 1.2
    plain = np.concatenate(list(Simulation(Brownian(UNEVEN), 3001).map(call))).std() / np.sqrt(3001)
    assert np.mean([run.stderr for run in runs]) < plain / 2


def test_threads_change_no_bit_and_seeds_and_streams_do():
    simulation = Simulation(Brownian(np.linspace(0, 30, 101)), 1500, batch=128)
    one, *others = (replace(simulation, threads=threads).mean(levels) for threads in (1, 2, 7))
    assert all(np.array_equal(one.running_stderr, other.running_stderr) for other in others)
    assert all(np.array_equal(one.mean, other.mean) for other in others)
    ends = [
        np.hstack(list(each.map(lambda batch: levels(batch)[-1, 0])))
        for each in (simulation, replace(simulation, seed=1), replace(simulation, stream=1))
    ]
    assert np.abs(np.corrcoef(ends) - np.eye(3)).max() < 0.3


@pytest.mark.parametrize("count", [2, 31, 33, 64, 4097])
def test_any_count_of_paths_is_averaged_whole(count):
    simulation = Simulation(Brownian(UNEVEN), count)
    values, estimate = np.concatenate(list(simulation.map(call))), simulation.mean(call)
    assert len(values) == estimate.counts[-1] == count and np.isfinite(estimate.stderr)
    assert estimate.running_mean == pytest.approx([values[:end].mean() for end in estimate.counts], rel=1e-12)


def test_thousands_of_steps_and_none():
    def last_square(batch):
        for _, paths in batch:
            level = paths.level
        return level**2

    estimate = Simulation(Brownian(np.linspace(0, 10, 3651)), 256).mean(last_square)
    assert np.all(np.abs(estimate.mean - 10) < 4 * estimate.stderr)
    assert not Simulation(Brownian(np.zeros(1)), 100).mean(last_square).mean.any()


def test_nested_paths_leave_the_outer_ones_alone():
    def nested(batch):
        outer = []
        for step, paths in batch:
            outer.append(paths.level)
            if step == 4:
                inner = dict(batch.branch(Motion(paths.level.repeat(50, axis=1)), step))
        assert list(inner) == [5, 6, 7, 8] and np.array_equal(outer, levels(batch))
        return (inner[8].level.reshape(2, -1, 50) - outer[4][:, :, None]).var(axis=2, ddof=1)

    assert Simulation(Brownian(UNEVEN), 256, batch=64).mean(nested).mean == pytest.approx(9, rel=0.05)


def test_progress_is_reported_and_cancel_stops_the_work():
    reports = []
    progress = Progress(lambda status: (reports.append(status), len(reports) == 3 and progress.cancel()))
    with pytest.raises(Cancelled):
        Simulation(Brownian(UNEVEN), 10**7).mean(call, progress)
    assert reports[-1] == "8,192 of 10,000,000 paths"


@pytest.mark.parametrize(("settings", "word"), [({"paths": 1}, "at least 2"), ({"paths": 9, "seed": -1}, "seed")])
def test_bad_settings_are_named(settings, word):
    with pytest.raises(InputError, match=word):
        Simulation(Brownian(UNEVEN), **settings)
