// A solution as a chart, and as a table to search.

import { button, h, pager, replace, table } from "./dom.js";
import { amount, duration, maximises, shortened } from "./format.js";
import { ganttChart } from "./gantt.js";
import { barFacts, barName, lanesOf } from "./lanes.js";

const ROWS = 25;
const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

export function solutionCard(type, get) {
  const chart = ganttChart(
    { knapsack: "knapsack", tool_changes: "tool" }[type] ?? "machine",
    !maximises(type),
  );
  const listing = solutionTable(chart.find);
  const summary = h("span.help", "None yet.");
  const earlier = h("span.badge.warn", { hidden: true });
  const body = h("div.stack", { hidden: true }, chart.element, listing.element);
  const title = h(
    "div.row.job-title",
    h("h2", type === "knapsack" ? "Packing" : "Schedule"),
    summary,
    earlier,
  );
  let problem = null;
  chart.controls.hidden = true;
  return {
    element: h("section.card.solution", h("div.row.spread", title, chart.controls), body),
    mark: chart.mark,
    async show(solution, incumbent) {
      if (solution.knapsacks) problem ??= await get("/problem"); // for the weights and capacities
      const model = lanesOf(solution, incumbent.objective, problem);
      summary.textContent = shortened(model.summary, 300);
      earlier.textContent = `As it was after ${duration(incumbent.seconds)}`;
      earlier.hidden = incumbent.isBest;
      body.hidden = chart.controls.hidden = false;
      chart.show(model);
      listing.show(model);
    },
  };
}

function solutionTable(onFind) {
  let model = null;
  let first = 0;
  const rows = h("div.scroll");
  const pages = pager(ROWS, "rows", draw);
  const search = h("input.finder", {
    type: "search",
    placeholder: "Find by name",
    "aria-label": "Find by name",
    oninput: () => draw(0),
  });
  const element = h(
    "details",
    { ontoggle: () => draw(first) },
    h("summary", "Table and search"),
    h("div.stack", h("div.row.spread", search, pages.element), rows),
  );

  function draw(from) {
    if (!element.open) return;
    const wanted = search.value.trim().toLowerCase();
    const shown = [];
    let total = 0;
    for (const [row, lane] of model.lanes.concat(model.rest ?? []).entries()) {
      const wholeLane = lane.name.toLowerCase().includes(wanted);
      lane.bars.forEach((bar, at) => {
        if (!wholeLane && !String(bar.id).toLowerCase().includes(wanted)) return;
        if (total >= from && total < from + ROWS) shown.push({ lane, bar, row, at });
        total += 1;
      });
    }
    first = from;
    pages.show(first, total);
    if (!shown.length)
      return from ? draw(0) : replace(rows, h("p.help", "Nothing is called that."));
    const numbers = Object.keys(barFacts(shown[0].bar)).map((name) => [name, ".number"]);
    replace(
      rows,
      table(
        [[capitalised(model.laneNoun)], [capitalised(model.barNoun)], ...numbers],
        shown.map(cells),
      ),
    );
  }

  function cells({ lane, bar, row, at }) {
    const name = shortened(barName(model.barNoun, bar), 300);
    const link =
      lane === model.rest
        ? name
        : button(".link", name, () => onFind(row, at), { title: "Show in the chart" });
    return [shortened(lane.name, 80), link, ...Object.values(barFacts(bar)).map(amount)];
  }

  return {
    element,
    show(newModel) {
      model = newModel;
      draw(first);
    },
  };
}
