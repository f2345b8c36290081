"""Small problems whose speeds and durations span many octaves, or nearly tie."""

from hypothesis import strategies as st

_OCTAVES = st.builds(lambda digits, shift: digits << shift, st.integers(1, 99), st.integers(0, 20))
DURATIONS = (
    st.integers(100, 200),
    st.integers(1, 10**6),
    _OCTAVES,
    st.integers(1, 9) | st.integers(1000, 3000),
)
SPEEDS = (st.just(1), st.integers(1, 5), _OCTAVES, st.sampled_from([1, 2, 300, 400, 10**5]))


@st.composite
def wide_problems(draw, kinds=None, max_jobs=8):
    kinds = kinds or draw(st.sampled_from([1, 1, 2]))
    duration, speed = draw(st.sampled_from(DURATIONS)), draw(st.sampled_from(SPEEDS))
    machines = [{"speed": draw(speed)} for _ in range(draw(st.integers(2, 3)))]
    jobs = range(draw(st.integers(3, max_jobs)))
    if kinds == 1:
        jobs = [{"duration": draw(duration)} for _ in jobs]
        return {"type": "uniform_machines", "machines": machines, "jobs": jobs}
    machines = [{**machine, "kind": at % kinds} for at, machine in enumerate(machines)]
    jobs = [{"durations": [draw(duration) for _ in range(kinds)]} for _ in jobs]
    return {"type": "typed_machines", "machines": machines, "jobs": jobs}


def with_integrality_gap(unit=1):
    """The optimum is 5 units, but fractions of configurations end by 4."""
    jobs = [[2, 2, None], [None, 3, 3], [3, 2, None], [None, 3, 2], [2, None, 2]]
    return {
        "type": "typed_machines",
        "machines": [{"kind": kind} for kind in range(3)],
        "jobs": [{"durations": [size and size * unit for size in job]} for job in jobs],
    }
