// Lays a search tree out and paints it. A node's id is its position, and parents come first.

const MARGIN = 12;
const COLOURS = {
  branched: "lower",
  pruned: "edge",
  infeasible: "bad",
  held: "held",
  open: "open",
  solved: "good",
};

export const STATES = Object.keys(COLOURS);

/** Gives each node its `children`, and the stretch of leaves that it spans: `first` and `leaves`. */
export function layOut(nodes) {
  for (const node of nodes) Object.assign(node, { children: [], leaves: 0, first: 0, levels: 0 });
  for (const node of nodes) nodes[node.parent]?.children.push(node);
  for (const node of nodes.toReversed()) {
    node.leaves ||= 1;
    const parent = nodes[node.parent];
    if (!parent) continue;
    parent.leaves += node.leaves;
    parent.levels = Math.max(parent.levels, node.levels + 1);
  }
  for (const node of nodes) {
    let first = node.first;
    for (const child of node.children) [child.first, first] = [first, first + child.leaves];
  }
  return nodes;
}

/** Paints the subtree of `top`, and returns its nodes with their places. */
export function paintTree(context, width, height, colour, { top, path }) {
  const shown = [top];
  for (const node of shown) for (const child of node.children) shown.push(child);
  const pitch = Math.min((height - 2 * MARGIN) / (top.levels || 1), 70);
  const place = (node) => [
    MARGIN + ((width - 2 * MARGIN) * (node.first - top.first + node.leaves / 2)) / top.leaves,
    MARGIN + pitch * (node.depth - top.depth),
  ];
  const strokeEdges = (edges, style, lineWidth) => {
    context.beginPath();
    for (const [parent, child] of edges) {
      context.moveTo(...place(parent));
      context.lineTo(...place(child));
    }
    Object.assign(context, { strokeStyle: style, lineWidth });
    context.stroke();
  };
  const dot = (node, radius) => {
    const [x, y] = place(node);
    context.moveTo(x + radius, y);
    context.arc(x, y, radius, 0, 2 * Math.PI);
  };

  context.globalAlpha = 0.45;
  strokeEdges(
    shown.flatMap((node) => node.children.map((child) => [node, child])),
    colour("edge"),
    1,
  );
  context.globalAlpha = 1;
  const inView = path.slice(path.indexOf(top));
  strokeEdges(
    inView.slice(1).map((node, at) => [inView[at], node]),
    colour("ink"),
    1.5,
  );
  const radius = shown.length > 600 ? 1.8 : shown.length > 80 ? 3 : 5;
  for (const state of STATES) {
    context.beginPath();
    for (const node of shown) if (node.state === state) dot(node, radius);
    context.fillStyle = colour(COLOURS[state]);
    context.fill();
  }
  context.beginPath();
  dot(path.at(-1), radius + 4);
  context.stroke();
  return shown.map((node) => [node, ...place(node)]);
}
