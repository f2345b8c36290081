"""`tightbound compile`."""

from argparse import Namespace

from tightbound.search.kernel_cache import cache_root
from tightbound.search.warm_up import compile_all


def compile_kernels(_arguments: Namespace) -> None:
    compile_all()
    print(f"The kernels are compiled, in {cache_root()}")
