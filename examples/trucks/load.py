"""Loads two trucks through a running server: python load.py [URL]"""

import sys

from tightbound import Item, Knapsack, KnapsackProblem
from tightbound.client import Client

problem = KnapsackProblem(
    knapsacks=[Knapsack(id="lorry", capacity=5000), Knapsack(id="van", capacity=1400)],
    items=[
        Item(id="roof tiles", weight=1150, profit=820, count=4),
        Item(id="timber", weight=780.5, profit=640.5, count=3),
        Item(id="window glass", weight=420, profit=1210, count=2),
        Item(id="cement", weight=1400, profit=310, count=3),
        Item(id="paint", weight=260, profit=905.9, count=2),
    ],
)
with Client(*sys.argv[1:]) as client:
    result = client.solve(problem, gap=0)
for truck in result.solution["knapsacks"]:
    load = ", ".join(f"{slot['count']} {slot['item']}" for slot in truck["items"])
    print(f"{truck['knapsack']}: {truck['weight']} kg ({load})")
print(f"Worth {result.objective}, and no load is worth more than {result.upper_bound}.")
