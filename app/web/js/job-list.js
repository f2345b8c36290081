// The list of jobs, a page at a time, so that its length does not matter.

import { json } from "./api.js";
import { button, h, replace, table } from "./dom.js";
import { options } from "./fields.js";
import {
  amount,
  hasEnded,
  jobName,
  maximises,
  percent,
  shortened,
  standing,
  typeName,
  when,
} from "./format.js";

const PAGE = 25;
const RECENT = 5;
const REFRESH_MS = 2000;
const STATUSES = {
  "": "All",
  queued: "Queued",
  running: "Running",
  succeeded: "Succeeded",
  failed: "Failed",
  cancelled: "Cancelled",
};
const COLUMNS = [
  ["Job"],
  ["Problem", ".wide-only"],
  ["Status"],
  ["Best", ".number"],
  ["Gap", ".number.wide-only"],
  ["Created", ".number.wide-only"],
];

export function badge(job) {
  const [words, style] = standing(job);
  return h(`span.badge.${style}`, words);
}

export function jobList(signal) {
  let cursors = [];
  let next = null;
  const filter = h(
    "select",
    { "aria-label": "Status", onchange: () => turn([]) },
    options(STATUSES),
  );
  const newer = button(".small", "Newer", () => cursors.length && turn(cursors.slice(0, -1)));
  const older = button(".small", "Older", () => next && turn([...cursors, next]));
  const list = liveTable(signal, (page) => {
    next = page.next;
    [newer.ariaDisabled, older.ariaDisabled] = [!cursors.length, !next];
  });

  function turn(to) {
    [cursors, next] = [to, null];
    list.load({ limit: PAGE, status: filter.value, cursor: cursors.at(-1) });
  }

  turn([]);
  return h(
    "div.stack",
    h(
      "div.row.spread",
      h("h1", { tabindex: -1 }, "Jobs"),
      h("div.row", h("div", filter), newer, older),
    ),
    h("section.card", list.element),
  );
}

export function recentJobs(signal) {
  const list = liveTable(signal, (page) => (card.hidden = !page.jobs.length));
  const head = h("div.row.spread", h("h2", "Recent jobs"), h("a", { href: "#/jobs" }, "All jobs"));
  const card = h("section.card", { hidden: true }, head, list.element);
  list.load({ limit: RECENT });
  return card;
}

/** Loads its page again for as long as one of its jobs is unfinished. */
function liveTable(signal, onPage) {
  const element = h("div.scroll");
  let latest, timer;

  async function load(query) {
    latest = query;
    clearTimeout(timer);
    try {
      const page = await json(
        `jobs?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`,
        { signal },
      );
      if (query !== latest) return;
      const focused = element.contains(document.activeElement) && document.activeElement.hash;
      replace(
        element,
        page.jobs.length
          ? table(COLUMNS, page.jobs.map(cells))
          : h("p.muted", "There are no jobs here."),
      );
      if (focused) element.querySelector(`[href="${focused}"]`)?.focus();
      onPage(page);
      if (!page.jobs.every(hasEnded)) timer = setTimeout(load, REFRESH_MS, query);
    } catch (error) {
      if (signal.aborted) return;
      replace(element, h("p.error", { role: "alert" }, error.message));
      if (!(error.status < 500)) timer = setTimeout(load, REFRESH_MS, query);
    }
  }

  return { element, load };
}

function cells(job) {
  const now = job.result ?? job.progress ?? {};
  return [
    h("a", { href: `#/jobs/${job.id}` }, shortened(jobName(job), 60)),
    typeName(job.problem_type),
    badge(job),
    amount(maximises(job.problem_type) ? now.lower_bound : now.upper_bound),
    percent(now.gap),
    when(job.created_at),
  ];
}
