/** The controls that say how to read a log: one for each query parameter of the upload that bears on the answer. */

import { html } from "./dom.js";

/** @typedef {import("./types.js").Log} Log */

const UNITS = {
  ns: "nanoseconds",
  us: "microseconds",
  ms: "milliseconds",
  s: "seconds",
  min: "minutes",
  h: "hours",
  d: "days",
};

/** @type {Record<string, {label: string, isColumn?: boolean, choices?: Record<string, string>, example?: string}>} */
export const OPTIONS = {
  arrival: { label: "Arrival column", isColumn: true },
  duration: { label: "Service time column", isColumn: true },
  start: { label: "Start column", isColumn: true },
  end: { label: "End column", isColumn: true },
  duration_unit: { label: "Service time unit", choices: UNITS },
  duration_scale: { label: "Seconds per token or byte", example: "0.02" },
  waiting_time: { label: "Wait column", isColumn: true },
  waiting_time_unit: { label: "Wait unit", choices: UNITS },
  date: { label: "Date column", isColumn: true },
  day_first: { label: "01/02 means", choices: { true: "1 February", false: "January 2" } },
  time_unit: { label: "Timestamp unit", choices: UNITS },
  timezone: { label: "Time zone", example: "Europe/Berlin" },
  decimal_mark: { label: "1,234 is", choices: { point: "over a thousand", comma: "a little over 1" } },
  spread_ties: { label: "Equal timestamps", choices: { true: "spread them out", false: "keep them" } },
  class_column: { label: "Class column", isColumn: true },
  sheet: { label: "Sheet" },
  where: { label: "Keep only rows with", example: "status:200" },
  abandoned: { label: "Rows that gave up", example: "outcome:hang" },
};

/** @type {(name: string, log: Log) => HTMLElement} */
export function optionField(name, { options, columns }) {
  const { label, isColumn, choices, example } = OPTIONS[name] ?? { label: name };
  const attributes = { id: `option-${name}`, "data-option": name };
  const value = options[name] ?? "";
  const listed = isColumn && columns ? columns.map((column) => [column, column]) : choices && Object.entries(choices);
  // A name that was typed before the columns were known stays in sight, since it may be what is wrong.
  if (listed && value && !listed.some(([choice]) => choice === value)) listed.push([value, value]);
  const control = listed
    ? html(
        "select",
        attributes,
        new Option("automatic", ""),
        ...listed.map(([choice, words]) => new Option(words, choice)),
      )
    : html("input", { ...attributes, placeholder: example ? `e.g. ${example}` : "automatic", autocapitalize: "off" });
  control.value = value;
  return html("div", { class: "field" }, html("label", { for: attributes.id }, label), control);
}

/** @type {(form: HTMLElement) => Record<string, string>} */
export function readOptions(form) {
  const controls = /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("[data-option]")]);
  return Object.fromEntries(
    controls.map((control) => [control.dataset.option, control.value]).filter(([, value]) => value),
  );
}
