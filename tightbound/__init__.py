"""Scheduling and packing with proven bounds.

The names listed here and in `tightbound.client` are the public Python surface. Every other module
may change from one release to the next.
"""

from tightbound.errors import InvalidInput
from tightbound.options import Options
from tightbound.problems.knapsack import Item, Knapsack, KnapsackProblem
from tightbound.problems.machines import (
    IdenticalMachines,
    Job,
    Machine,
    TypedMachine,
    TypedMachines,
    UniformMachine,
    UniformMachines,
    UnrelatedJob,
    UnrelatedMachines,
)
from tightbound.problems.tooling import Tool, ToolChanges, ToolJob
from tightbound.problems.workload import JobType, WorstCaseWorkload
from tightbound.result import Evaluation, Progress, Result
from tightbound.solver import evaluate, solve
from tightbound.support import support_bound

__version__ = "0.1.0"
__all__ = [
    "Evaluation",
    "IdenticalMachines",
    "InvalidInput",
    "Item",
    "Job",
    "JobType",
    "Knapsack",
    "KnapsackProblem",
    "Machine",
    "Options",
    "Progress",
    "Result",
    "Tool",
    "ToolChanges",
    "ToolJob",
    "TypedMachine",
    "TypedMachines",
    "UniformMachine",
    "UniformMachines",
    "UnrelatedJob",
    "UnrelatedMachines",
    "WorstCaseWorkload",
    "evaluate",
    "solve",
    "support_bound",
]
