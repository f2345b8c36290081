// The form's fields. Each has the name that POST /solve/file knows it by, and shows its own errors.

import { h } from "./dom.js";
import { PROBLEM_TYPES, typedNumber } from "./format.js";

const number = (text) => [typedNumber(text)];
const numbers = (text) => text.split(/[\s;]+|,\s+/).map((part) => typedNumber(part));
const list = (text) => text.split(/[,;]/);

const FIELDS = {
  machines: { label: "Machines", inputmode: "numeric", placeholder: "e.g. 4" },
  capacity: { label: "Capacities", placeholder: "e.g. 100 80", values: numbers },
  algorithm: { label: "Algorithm", choices: { auto: "auto" } },
  gap: {
    label: "Gap (%)",
    inputmode: "decimal",
    placeholder: "0.01",
    values: (text) => [typedNumber(text, 2)],
  },
  time_limit: { label: "Time limit (s)", inputmode: "decimal", placeholder: "10", values: number },
  type: { label: "Problem type", choices: { "": "As the content shows", ...PROBLEM_TYPES } },
  speed: { label: "Speeds", placeholder: "e.g. 2 1 1", values: numbers },
  budget: { label: "Budget", inputmode: "decimal", values: number },
  column: { label: "Columns", placeholder: "duration=Hours", values: list },
  ignore: { label: "Leave out", placeholder: "Priority, D", values: list },
  sheet: { label: "Sheet" },
  encoding: { label: "Encoding", placeholder: "e.g. cp1250" },
  decimal: {
    label: "Decimal mark",
    choices: { "": "As the numbers show", point: "point (1,234.5)", comma: "comma (1.234,5)" },
  },
};

export const options = (choices) =>
  Object.entries(choices).map(([value, label]) => h("option", { value }, label));

export function makeFields() {
  return Object.fromEntries(
    Object.entries(FIELDS).map(([name, about]) => [name, makeField(name, about)]),
  );
}

function makeField(name, { label, choices, values = (text) => [text], ...attributes }) {
  const common = { id: name, "aria-describedby": `${name}-error` };
  const input = choices
    ? h("select", common, options(choices))
    : h("input", { ...common, ...attributes, autocomplete: "off" });
  const error = h("p.error", { id: `${name}-error`, role: "alert" });
  return {
    input,
    error,
    element: h("div.field", h("label", { for: name }, label), input, error),
    values: () => (input.value.trim() ? values(input.value.trim()) : []),
  };
}

/** The server speaks of flags, as in "give --machines N". Here they are fields. */
export function inPageWords(message) {
  return message.replace(
    /(?<![\w'-])--([a-z]+)( (?:[NSCB]|NAME)\b)?/g,
    (flag, name, placeholder = "") =>
      FIELDS[name] ? `“${FIELDS[name].label}”${name === "ignore" ? placeholder : ""}` : flag,
  );
}
