"""A search tree in Graphviz's DOT language."""

from collections.abc import Iterable, Mapping
from typing import Any

_COLOURS = {
    "open": "white",
    "branched": "lightblue",
    "pruned": "gray90",
    "infeasible": "mistyrose",
    "solved": "palegreen",
    "held": "khaki",
}
# Graphviz also expands HTML entities in plain labels.
_ESCAPES = {ord("\\"): "\\\\", ord('"'): '\\"', ord("&"): "&amp;"} | dict.fromkeys(range(32), " ")


def tree_dot(nodes: Iterable[Mapping[str, Any]], truncated: bool) -> str:
    lines = ["digraph search {", "  node [shape=box, style=filled];"]
    if truncated:
        lines.append('  label="Truncated: the search had more nodes than were kept.";')
    for node in nodes:
        lower, upper = ("?" if b is None else b for b in (node["lower_bound"], node["upper_bound"]))
        label = f"{node['decision'].translate(_ESCAPES)}\\n{lower} to {upper}\\n{node['state']}"
        lines.append(f'  n{node["id"]} [label="{label}", fillcolor={_COLOURS[node["state"]]}];')
        if node["parent"] is not None:
            lines.append(f"  n{node['parent']} -> n{node['id']};")
    return "\n".join([*lines, "}", ""])
