// Shows each mistake at the input that is to blame.

import { inPageWords } from "./fields.js";

const MOST_MISTAKES = 6;

/** `inputs` has an `input` and its `error` by field name. What fits none goes to `elsewhere`. */
export function errorDisplay(inputs, elsewhere) {
  function clearErrors() {
    elsewhere.textContent = "";
    for (const { input, error } of Object.values(inputs)) {
      input.ariaInvalid = null;
      error.textContent = "";
    }
  }

  function showMistake({ loc, msg }) {
    const field = inputs[loc[loc[0] === "options" ? 1 : 0]];
    const path = loc.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("");
    const { input, error } = field ?? inputs.file;
    error.append(`${field ? "" : `${path.slice(1)}: `}${inPageWords(msg)}\n`);
    input.ariaInvalid = "true";
    input.closest("details")?.toggleAttribute("open", true);
    return input;
  }

  function showErrors({ message, status, errors = [] }) {
    const mistakes = status === 413 ? [{ loc: ["file"], msg: message }] : errors;
    elsewhere.textContent = mistakes.length ? "" : message;
    mistakes.slice(0, MOST_MISTAKES).map(showMistake)[0]?.focus();
  }

  return { clearErrors, showErrors };
}
