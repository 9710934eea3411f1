import numba
import numpy as np

from availopt.models._kernel import subroutine


def test_an_inner_function_is_compiled_once_for_any_integers():
    @subroutine
    def doubled(number):
        return 2 * number

    @numba.njit
    def total(narrow, wide):
        return doubled(narrow[0]) + doubled(wide[0]) + doubled(3) + doubled(4)

    assert total(np.array([2**31 - 1], np.int32), np.array([1])) == 2**32 + 14
    assert len(doubled.signatures) == 1
