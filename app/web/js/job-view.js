// One job: keeps its parts up to date for as long as it runs.

import { follow, json } from "./api.js";
import { boundsCard } from "./bounds.js";
import { h, replace } from "./dom.js";
import { inPageWords } from "./fields.js";
import { hasEnded, jobName, shortened, typeName, when } from "./format.js";
import { incumbentsCard } from "./incumbents.js";
import { jobActions } from "./job-actions.js";
import { badge } from "./job-list.js";
import { solutionCard } from "./solution.js";
import { treeCard } from "./tree.js";

const SOLUTION_EVERY_MS = 400;
const TREE_EVERY_MS = 2000;
const LOADING_SHARE = 0.2; // of the time, at most, however large the solution

export function jobView(signal, id) {
  const title = h("h1", { tabindex: -1 }, "Job");
  const status = h("span", { role: "status" });
  const about = h("p.help");
  const trouble = h("p.error", { role: "alert" });
  const head = h("div.row.spread", h("div", h("div.row.job-title", title, status), about));
  const view = h("div.stack", head, trouble);
  const report = (error) => signal.aborted || (trouble.textContent = error.message);
  const get = (part) => json(`jobs/${id}${part}`, { signal });

  async function watch() {
    let job = await get("");
    const bounds = boundsCard(job.problem_type);
    const solution = solutionCard(job.problem_type, get);
    const incumbents = incumbentsCard(() => loadSolution({ urgent: true }));
    const tree = treeCard(id, report);
    const actions = jobActions(job, report);
    let shown = null;

    const loadSolution = inTurn(SOLUTION_EVERY_MS, report, async () => {
      const wanted = incumbents.show((await get("/incumbents")).incumbents);
      if (!wanted || wanted.seq === shown) return;
      // While the job runs, an incumbent may be thinned out between the two requests.
      const ifGone = (error) => (error.status === 404 ? null : Promise.reject(error));
      const isKnown = wanted.isBest && job.result?.solution;
      const found = isKnown ? job.result : await get(`/incumbents/${wanted.seq}`).catch(ifGone);
      if (!found) return;
      await solution.show(found.solution, wanted);
      shown = wanted.seq;
    });
    const loadTree = inTurn(TREE_EVERY_MS, report, () => tree.load(get));

    function showJob() {
      replace(status, badge(job));
      trouble.textContent = job.error ?? "";
      actions.show(job);
      bounds.showState(job);
      describe(job, about);
      loadSolution({ urgent: true });
      loadTree({ urgent: true });
    }

    function onProgress(event) {
      if (job.status === "queued") {
        job.status = "running";
        showJob();
      }
      bounds.add(event);
      solution.mark(event.lower_bound);
      if (hasEnded(job)) return;
      loadSolution();
      loadTree();
    }

    title.textContent = shortened(jobName(job), 120);
    document.title = `${title.textContent} · tightbound`;
    head.append(actions.element);
    view.append(
      ...notes(id),
      h("div.overview", bounds.element, incumbents.element),
      solution.element,
      tree.element,
    );
    showJob();
    const onConnection = (isUp) =>
      (trouble.textContent = isUp ? (job.error ?? "") : "The connection is lost. Trying again…");
    const ended = await follow(id, { signal, onProgress, onConnection });
    if (hasEnded(job)) return;
    job = ended;
    showJob();
  }

  watch().catch(report);
  return view;
}

function describe(job, element) {
  const facts = [typeName(job.problem_type), job.result?.algorithm, when(job.created_at)];
  const earlier = job.resumed_from && [
    " · resumes ",
    h("a", { href: `#/jobs/${job.resumed_from}` }, "an earlier job"),
  ];
  replace(element, facts.filter(Boolean).join(" · "), earlier);
}

/** What the server assumed or left out when it read the file. */
function notes(id) {
  const found = JSON.parse(sessionStorage.getItem(`notes:${id}`) ?? "[]");
  const items = found.map((note) => h("li", inPageWords(note)));
  return found.length ? [h("ul.notes.help", { "aria-label": "How the file was read" }, items)] : [];
}

/**
 * However often the returned function is called, `load` runs one at a time, and once after the last
 * call. It rests between two runs, unless a call is urgent.
 */
function inTurn(everyMs, onError, load) {
  let [isWanted, isBusy, isUrgent] = [false, false, false];
  let wake = () => {};
  return async ({ urgent } = {}) => {
    isWanted = true;
    isUrgent ||= urgent;
    if (urgent) wake();
    if (isBusy) return;
    isBusy = true;
    while (isWanted) {
      isWanted = isUrgent = false;
      const began = performance.now();
      await load().catch(onError);
      const rest = Math.max(everyMs, (performance.now() - began) * (1 / LOADING_SHARE - 1));
      if (!isUrgent) await new Promise((resolve) => setTimeout((wake = resolve), rest));
    }
    isBusy = false;
  };
}
