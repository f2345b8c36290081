"""HiGHS as a second opinion."""

import highspy


def quiet_highs(threads=1):
    """HiGHS keeps the first number of threads that a thread asks for, and refuses any other.

    Tests call engines on their own thread, so there it must be the engines' number.
    """
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", threads)
    return solver
