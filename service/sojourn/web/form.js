/** The form on the page: its values, which parts show, and the errors at its fields. */

import { byId, html } from "./dom.js";
import { SECONDS } from "./format.js";
import { DEFAULTS, PRESETS, agree } from "./state.js";

/** @typedef {import("./types.js").Fields} Fields */

const SHAPES = {
  lognormal: "Lognormal: a long tail",
  gamma: "Gamma: a shorter tail",
  exponential: "Exponential: memoryless",
  deterministic: "Constant",
};

/** @type {(selector: string) => any[]} */
const all = (selector) => [...byId("inputs").querySelectorAll(selector)];

/** @type {(name: string) => any} */
const control = (name) => all(`[name="${name}"]`).find((each) => each.type !== "radio" || each.checked);

/** @param {(edited?: string) => void} onChange Gets the field's name, if it is being typed in. */
export function setUpForm(onChange) {
  for (const input of all(".field input")) Object.assign(input, { inputMode: "decimal", autocomplete: "off" });
  for (const input of all("[data-time]")) {
    const label = `Unit of “${input.labels[0].textContent}”`;
    const units = Object.keys(SECONDS).map((unit) => new Option(unit));
    input.after(html("select", { name: `${input.name}_unit`, "aria-label": label }, ...units));
  }
  for (const suffix of all(".joined > span")) {
    const input = suffix.previousElementSibling;
    input.setAttribute("aria-label", `${input.labels[0].textContent} (${suffix.textContent})`);
  }
  for (const select of all("[data-shapes]")) {
    select.append(...Object.entries(SHAPES).map(([shape, words]) => new Option(words, shape)));
  }
  for (const [name, fields] of Object.entries(PRESETS)) {
    const button = byId("presets").appendChild(html("button", { type: "button" }, name));
    button.addEventListener("click", () => {
      writeFields({ ...fields, trace: control("trace").value });
      onChange();
    });
  }
  byId("inputs").addEventListener("input", (/** @type {any} */ { target }) => {
    if (target.name) onChange(target.type === "text" ? target.name : undefined);
  });
}

/** @returns {Fields} */
export const readFields = () =>
  Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, control(name).value.trim()]));

/** @param {Fields} fields Some or all. */
export function writeFields(fields) {
  for (const [name, value] of Object.entries(fields)) {
    if (name === "source") all('[name="source"]')[value === "log" ? 1 : 0].checked = true;
    else control(name).value = value;
  }
  // Nothing that shapes the answer starts out folded away.
  if (!agree(readFields(), DEFAULTS, ["waiting_room", "patience", "discipline"])) byId("line").open = true;
}

/** @param {Record<string, boolean>} parts */
export function showParts(parts) {
  for (const part of all("[data-part]")) part.hidden = !parts[part.dataset.part];
  const fields = { ...readFields(), trace: "" };
  for (const button of all("#presets button")) {
    button.setAttribute("aria-pressed", String(agree(fields, PRESETS[button.textContent])));
  }
}

/**
 * @param {import("./types.js").Fault[]} faults
 * @returns {string[]} The same, each led by its field's label.
 */
export function showFaults(faults) {
  for (const old of all(".field > .fault")) old.remove();
  for (const marked of all("[name][aria-invalid]")) {
    marked.removeAttribute("aria-invalid");
    marked.removeAttribute("aria-describedby");
  }
  return faults.map(({ field, detail }) => {
    const [input, id] = [control(field), `${field}-fault`];
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", id);
    input.closest("details")?.setAttribute("open", "");
    input.closest(".field").append(html("p", { id, class: "fault" }, detail));
    return `${input.closest(".field").querySelector("label").textContent}: ${detail}`;
  });
}
