"""The trees of Wu ch. 5 and of the notes on Vasicek and Hull-White. Table 5.1 is with the HJM model's tests."""

import numpy as np
import pytest

from engine.models.lattice.bond_volatilities import fit_bond_volatilities, read_bond_volatilities
from engine.models.lattice.short_rate import Moments, ShortRate
from engine.models.lattice.tree import Tree
from engine.progress import Progress
from tests.models.lattice.support import flat, half_yearly, short_rate

# The 8.5-year factor is misprinted as 0.67777.
TABLE_5_2 = """
0.97584 0.95223 0.92914 0.90712 0.88629 0.86643 0.84724 0.82856 0.81032 0.7925 0.77506 0.75799 0.74127 0.72489 0.70884
0.69312 0.67770 0.66258 0.64776 0.63322 0.61896 0.60497 0.59125 0.57778 0.5646 0.55165 0.53895 0.52649 0.51427 0.50229
0.49055 0.47903 0.46774 0.45668 0.44584 0.43523 0.42483 0.41464 0.40467 0.39492 0.38537 0.37604 0.3669 0.35798 0.34925
0.34073 0.33241 0.32428 0.31635 0.30862 0.30107 0.29372 0.28655 0.27957 0.27277 0.26615 0.25971 0.25345 0.24736 0.24145
"""
MARCH_2007, HALF_YEARS = half_yearly([float(each) for each in TABLE_5_2.split()]), np.arange(61) / 2


class FirstOrder(ShortRate):
    """With the moments of Wu (5.81)."""

    def moments(self, times):
        lengths = np.diff(times)
        return Moments(1 - self.mean_reversion * lengths, self.volatility[0] ** 2 * lengths, np.ones(len(lengths)))


def test_the_ho_lee_tree_of_section_5_3():
    tree = Tree(short_rate("ho-lee", 0.005), MARCH_2007, HALF_YEARS)
    assert tree.centres[0] == pytest.approx(0.0489133, abs=5e-8)
    assert np.diff(tree.centres)[:3] / 0.5 == pytest.approx([0.000148, 0.000239, -0.002219], abs=5e-7)
    assert tree.rates[tree.at(59)][[0, -1]] == pytest.approx([-0.1494, 0.2678], abs=5e-5)
    assert np.array_equal(np.diff(tree.first), np.arange(1, 62))
    assert np.sort(tree.branches(30)[1]) == pytest.approx(np.tile([0, 0.5, 0.5], (31, 1)), abs=1e-12)


def test_the_hull_white_tree_of_section_5_4():
    tree = Tree(FirstOrder(0.25, np.zeros(0), np.array([0.005])), MARCH_2007, HALF_YEARS)
    theta = (tree.centres[1:] - (1 - 0.25 * 0.5) * tree.centres[:-1]) / (0.25 * 0.5)
    assert theta[:3] == pytest.approx([0.049505, 0.049932, 0.040192], abs=5e-7)
    assert (theta.min(), theta.max()) == pytest.approx((0.0360, 0.0508), abs=5e-5)
    # (5.92)
    assert np.diff(tree.first).max() == 2 * int(1 / (2 * 0.25 * 0.5)) + 3


def test_the_two_stage_tree_of_the_notes():
    tree = Tree(FirstOrder(0.1, np.zeros(0), np.array([0.01])), flat(0.04), np.arange(5.0))
    assert tree.centres == pytest.approx([0.04, 0.04005, 0.0401805, 0.0403672], abs=5e-8)
    assert tree.spacing[1] == pytest.approx(0.01 * np.sqrt(3))


def test_the_bdt_tree_of_the_notes():
    bonds = read_bond_volatilities("2Y:0.8%, 3Y:1.5%")
    model, bonds, messages = fit_bond_volatilities(short_rate("bdt", 0), flat(0.04), bonds, 3, 3.0, Progress())
    tree = Tree(model, flat(0.04), np.arange(4.0))
    first, second = tree.rates[tree.at(1)], tree.rates[tree.at(2)]
    assert (first[0], second[0]) == pytest.approx((0.0320320, 0.0273134), abs=5e-8)
    assert (first[1] / first[0], *second[1:] / second[:-1]) == pytest.approx((1.499501, 1.423515, 1.423515), abs=5e-7)
    assert [bond.model for bond in bonds] == pytest.approx([0.008, 0.015], abs=1e-13)
    assert messages == []
