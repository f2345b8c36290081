// The form that starts a job. It is built once, so that going back finds it as it was left.

import { ApiError, json, request } from "./api.js";
import { button, h, replace } from "./dom.js";
import { readable, TABLES } from "./examples.js";
import { makeFields, options } from "./fields.js";
import { errorDisplay } from "./form-errors.js";
import { typeName } from "./format.js";
import { recentJobs } from "./job-list.js";
import { acceptDrops, makeSource } from "./source.js";

let form = null;

export function solveView(signal) {
  form ??= makeForm();
  acceptDrops(signal, form.choose);
  return h(
    "div.stack",
    h(
      "div.intro",
      h("h1", { tabindex: -1 }, "Schedule jobs, or pack items"),
      h("p.muted", "Get a good answer at once, and watch the proof of how good it is."),
    ),
    form.element,
    recentJobs(signal),
  );
}

function makeForm() {
  const fields = makeFields();
  const source = makeSource(changed);
  const guarantee = h("p.help");
  const requests = h("select", { "aria-label": "Examples in JSON" }, options({ "": "In JSON…" }));
  const submit = h("button.primary", "Solve");
  const trouble = h("p.error", { role: "alert" });
  const { clearErrors, showErrors } = errorDisplay({ ...fields, file: source }, trouble);
  // Below both fields, a message has the full width.
  const pair = (...names) =>
    h(
      "div.pair",
      ["element", "error"].map((part) => names.map((name) => fields[name][part])),
    );
  let algorithms = [];
  let example = null;

  const more = h(
    "details",
    h("summary", "More about the file"),
    h(
      "div.stack",
      fields.type.element,
      pair("speed", "budget"),
      pair("column", "ignore"),
      pair("sheet", "encoding"),
      fields.decimal.element,
    ),
  );
  const element = h(
    "form.solve",
    { onsubmit, novalidate: true },
    h(
      "section.card.source",
      h("div.row.spread", h("h2", "Problem"), source.chooser),
      h(
        "div.row.examples",
        h("span.help", "Examples"),
        TABLES.map((table) => button(".small", table.label, () => fillIn(table))),
        requests,
      ),
      source.elements,
    ),
    h(
      "section.card",
      h("h2", "Settings"),
      pair("machines", "capacity"),
      h("p.help", "Only if the file does not say: how many machines, or what each knapsack holds."),
      more,
      h("hr"),
      fields.algorithm.element,
      pair("gap", "time_limit"),
      h("p.help", "The search stops at either. A gap of 0 asks for a proof."),
      submit,
      trouble,
    ),
  );
  fields.algorithm.element.append(guarantee);
  element.addEventListener(
    "change",
    ({ target }) => target.tagName === "SELECT" && offerAlgorithms(),
  );
  element.addEventListener(
    "keydown",
    (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && element.requestSubmit(),
  );

  Promise.all([json("algorithms"), json("examples")]).then(([catalogue, examples]) => {
    algorithms = catalogue.algorithms;
    offerAlgorithms();
    requests.append(
      ...Object.keys(examples).map((type) => h("option", { value: type }, typeName(type))),
    );
    requests.addEventListener("change", () => {
      const type = requests.value;
      if (type)
        fillIn({
          label: typeName(type),
          text: () => readable(examples[type].problem),
          fields: { gap: "0" },
        });
      requests.value = type;
    });
  }, showErrors);

  function fillIn(chosen) {
    element.reset();
    source.text = chosen.text();
    for (const [name, value] of Object.entries(chosen.fields)) fields[name].input.value = value;
    example = chosen;
    clearErrors();
    offerAlgorithms();
  }

  /** An example's machines and knapsacks must not stay on to replace those of the user's file. */
  function changed() {
    if (example && source.text.slice(0, 12) !== example.text().slice(0, 12)) {
      for (const [name, value] of Object.entries(example.fields)) {
        if (fields[name].input.value === value) fields[name].input.value = "";
      }
      [example, requests.value] = [null, ""];
    }
    clearErrors();
    offerAlgorithms();
  }

  /** All of them, unless the problem's type is known. */
  function offerAlgorithms() {
    const type = fields.type.input.value || source.text.match(/"type"\s*:\s*"(\w+)"/)?.[1];
    const fitting = algorithms.filter((entry) => entry.problem_types.includes(type));
    const offered = fitting.length ? fitting : algorithms;
    const select = fields.algorithm.input;
    const name = offered.some((entry) => entry.name === select.value) ? select.value : "auto";
    const names = Object.fromEntries([
      ["auto", "auto"],
      ...offered.map((entry) => [entry.name, entry.name]),
    ]);
    replace(select, options(names)).value = name;
    const [only, ...others] = offered.filter((entry) => entry.name === name);
    guarantee.textContent = only && !others.length ? only.guarantee : "";
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (submit.ariaDisabled) return;
    clearErrors();
    [submit.ariaDisabled, submit.textContent] = ["true", "Sending…"];
    try {
      const answer = await request("solve/file", { method: "POST", body: filledIn() });
      const { id } = await answer.json();
      if (answer.headers.has("Tightbound-Notes"))
        sessionStorage.setItem(`notes:${id}`, answer.headers.get("Tightbound-Notes"));
      location.hash = `#/jobs/${id}`;
    } catch (error) {
      // A browser refuses to send a file that has changed since it was chosen.
      if (!error.status && !source.text)
        error.message += " If the file has changed, choose it again.";
      showErrors(error);
    } finally {
      [submit.ariaDisabled, submit.textContent] = [null, "Solve"];
    }
  }

  function filledIn() {
    if (source.isEmpty) {
      throw new ApiError("", 422, [
        { loc: ["file"], msg: "Paste a problem, choose a file or try an example." },
      ]);
    }
    const data = new FormData();
    source.addTo(data);
    if (example) data.append("name", example.label);
    for (const [name, field] of Object.entries(fields)) {
      // A pasted request may name its own algorithm, which the default here should not replace.
      for (const value of field.values()) if (value !== "auto") data.append(name, value);
    }
    return data;
  }

  return { element, choose: source.choose };
}
