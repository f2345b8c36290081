// Every kind of solution as lanes of bars, which the chart and the table both show.
// A lane is {name, note, bars, limit?}, and a bar is {id, count, start, end}, in order.

import { amount, counted } from "./format.js";

export function lanesOf(solution, objective, problem) {
  if (solution.knapsacks) return packing(solution, problem);
  return {
    ...(solution.sequence ? toolSequence(solution) : schedule(solution)),
    span: objective || 1,
  };
}

const total = (entries, countOf = (entry) => entry.count) =>
  entries.reduce((sum, entry) => sum + countOf(entry), 0);

function schedule({ machines, selection }) {
  const names = machineNames(machines);
  const lanes = machines.map((row, at) => {
    const bars = row.jobs.map(({ job, count, start, end }) => ({ id: job, count, start, end }));
    return { name: names[at], bars, note: bars.length ? amount(bars.at(-1).end) : "idle" };
  });
  const bought = selection
    ?.slice(0, 20)
    .map((entry) => `${amount(entry.count)} × ${named("type", entry.job_type)}`);
  const summary = bought
    ? `Buys ${bought.join(", ") || "nothing"}${selection.length > 20 ? ", …" : ""}`
    : `${counted(
        total(machines, (row) => row.count * total(row.jobs)),
        "job",
      )} on ${counted(total(machines), "machine")}`;
  return { lanes, summary, laneNoun: "machine", barNoun: selection ? "type" : "job" };
}

/** The copies of one entry are numbered: "mill #1", "mill #2–5". */
function machineNames(rows) {
  const totals = new Map();
  const firsts = rows.map(({ machine, count }) => {
    const before = totals.get(machine) ?? 0;
    totals.set(machine, before + count);
    return before + 1;
  });
  return rows.map(({ machine, count }, at) => {
    const numbers =
      count > 1 ? `${amount(firsts[at])}–${amount(firsts[at] + count - 1)}` : amount(firsts[at]);
    return named("Machine", machine) + (totals.get(machine) > 1 ? ` #${numbers}` : "");
  });
}

function toolSequence({ sequence }) {
  const byTool = new Map();
  let changes = 0;
  sequence.forEach(({ job, tool, start, end }, at) => {
    if (!byTool.has(tool)) byTool.set(tool, []);
    byTool.get(tool).push({ id: job, count: 1, start, end });
    changes += at > 0 && tool !== sequence[at - 1].tool;
  });
  const lanes = [...byTool].map(([tool, bars]) => ({
    name: named("Tool", tool),
    bars,
    note: counted(bars.length, "job"),
  }));
  const summary = `${counted(sequence.length, "job")} on one machine, with ${counted(changes, "tool change")}`;
  return { lanes, summary, laneNoun: "tool", barNoun: "job" };
}

function packing({ knapsacks, left_out: leftOut }, problem) {
  const byId = (entries) =>
    new Map(entries.map((entry, position) => [entry.id ?? position, entry]));
  const [items, holders] = [byId(problem.items), byId(problem.knapsacks)];
  const stacked = (slots) => {
    let end = 0;
    return slots.map(({ item, count }) => {
      const { weight, profit } = items.get(item);
      return {
        id: item,
        count,
        start: end,
        end: (end += weight * count),
        weight: weight * count,
        profit: profit * count,
      };
    });
  };
  const lanes = knapsacks.map((row) => {
    const holder = holders.get(row.knapsack);
    const limit = holder.capacity ?? holder;
    return {
      name: named("Knapsack", row.knapsack),
      bars: stacked(row.items),
      limit,
      note: `${amount(row.weight)} / ${amount(limit)}`,
    };
  });
  const packed = total(knapsacks, (row) => total(row.items));
  const summary = `${counted(packed, "item")} packed, ${amount(total(leftOut))} left out`;
  const span = lanes.reduce((most, lane) => Math.max(most, lane.limit), 0) || 1;
  return {
    lanes,
    summary,
    span,
    laneNoun: "knapsack",
    barNoun: "item",
    rest: { name: "Left out", bars: stacked(leftOut) },
  };
}

/** A bare position says little, so it gets its noun. */
export const named = (noun, id) => (typeof id === "string" ? id : `${noun} ${id}`);

export const barName = (noun, bar) =>
  named(noun, bar.id) + (bar.count > 1 ? ` ×${amount(bar.count)}` : "");

/** The two numbers that describe a bar, with their names. */
export function barFacts(bar) {
  return "weight" in bar
    ? { Weight: bar.weight, Profit: bar.profit }
    : { Start: bar.start, End: bar.end };
}
