// Shows the view that the address names: #/, #/jobs or #/jobs/ID.

import { replace } from "./dom.js";
import { jobList } from "./job-list.js";
import { jobView } from "./job-view.js";
import { solveView } from "./solve-view.js";

const main = document.querySelector("main");
let leaving = new AbortController();

function show() {
  leaving.abort();
  leaving = new AbortController();
  const [, jobs, id] = location.hash.match(/^#\/(jobs)(?:\/(\w+))?/) ?? [];
  document.title = jobs ? "Jobs · tightbound" : "tightbound";
  replace(main, (id ? jobView : jobs ? jobList : solveView)(leaving.signal, id));
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.hash === (jobs ? "#/jobs" : "#/") ? "page" : null;
  }
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  main.querySelector("h1").focus();
});
show();
