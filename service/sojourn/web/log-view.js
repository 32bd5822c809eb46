/** What was read from a log, or why it could not be, with the controls that settle it. */

import { byId, fill, html } from "./dom.js";
import { count, rate, rateUnitFor, time } from "./format.js";
import { OPTIONS, optionField, readOptions } from "./log-options.js";
import { lacksService } from "./question.js";
import { plainProblem } from "./wording.js";

/** @typedef {import("./types.js").Log} Log */
/** @typedef {import("./types.js").Trace} Trace */
/** @typedef {{read: (options: Record<string, string>) => void, edit: () => void, remove: () => void}} Actions */

const ROLES = {
  arrival: "arrival",
  start: "start",
  end: "end",
  duration: "service",
  waiting_time: "wait",
  date: "date",
  class_column: "class",
};

/** @type {(log: Log | undefined, actions: Actions) => void} */
export function showLog(log, actions) {
  const panel = byId("log");
  const hadFocus = panel.contains(document.activeElement);
  byId("drop").classList.toggle("compact", Boolean(log));
  if (!log) return fill(panel);
  const { file, trace, problem } = log;
  const remove = html("button", { type: "button", class: "link" }, "Delete it from the service");
  remove.addEventListener("click", actions.remove);
  fill(
    panel,
    html("h2", { id: "log-name" }, file?.name ?? "A stored log"),
    !trace && !problem && html("progress", { "aria-label": "Reading the log" }),
    trace && facts(trace),
    trace && trace.skipped.count > 0 && skipped(trace),
    problem && html("p", { id: "log-fault", class: "note fault" }, plainProblem(problem)),
    file && (trace || problem) && optionsForm(log, actions),
    trace && html("p", { class: "hint" }, file ? "" : "To read it differently, choose the file again. ", remove),
  );
  if (hadFocus) (panel.querySelector("[aria-invalid]") ?? panel).focus();
}

/** @param {Trace} trace */
function facts({ rows, span, format, columns, measured }) {
  const read = Object.entries(ROLES)
    .filter(([role]) => columns[role])
    .map(([role, words]) => {
      const scaled = role === "duration" && columns.duration_scale;
      const unit = scaled ? `× ${time(scaled)}` : columns[`${role}_unit`] && `in ${columns[`${role}_unit`]}`;
      return `“${columns[role]}” as ${words}${unit ? ` ${unit}` : ""}`;
    });
  if (columns.time_unit) read.push(`timestamps in ${columns.time_unit}`);
  if (columns.day_first !== null) read.push(columns.day_first ? "day first" : "month first");
  /** @type {{name: string}[]} */
  const classes = measured.classes;
  const entries = Object.entries({
    Read: `${count(rows, "row")} over ${time(span)} (${format})`,
    Columns: read.join(", "),
    Traffic: `${rate(measured.arrival_rate, rateUnitFor(measured.arrival_rate))} on average`,
    Service: measured.service && `mean ${time(measured.service.mean)}, p99 ${time(measured.service.percentiles.p99)}`,
    Classes: classes.map(({ name }) => name).join(", "),
  }).filter(([, words]) => words);
  return html("dl", {}, ...entries.flatMap(([term, words]) => [html("dt", {}, term), html("dd", {}, words)]));
}

/** @param {Trace} trace */
function skipped({ skipped: { count: rows, examples } }) {
  const lines = examples.map(({ line, reason }) => html("li", {}, `Line ${line}: ${reason}`));
  const more = rows > examples.length && html("li", {}, `and ${rows - examples.length} more`);
  const summary = html("summary", {}, `${count(rows, "row")} skipped`);
  return html("details", { class: "note warning" }, summary, html("ul", {}, ...lines, more));
}

/**
 * The parameters that a problem points at.
 * @param {Log} log
 * @returns {string[]}
 */
function blamed({ problem }) {
  /** @type {{pointer: string}[]} */
  const errors = problem?.facts.errors ?? [];
  return errors.flatMap(({ pointer }) => pointer.match(/^\/query\/(\w+)/)?.[1] ?? []);
}

/** @type {(log: Log, actions: Actions) => HTMLElement} */
function optionsForm(log, actions) {
  const atFault = blamed(log);
  // A problem may offer other parameters as another way out.
  const mentioned = Object.keys(OPTIONS).filter((name) =>
    new RegExp(`(give|or|and|with) '?${name}['=]`, "i").test(log.problem?.message ?? ""),
  );
  const forService = lacksService(log.trace) ? ["duration", "duration_scale"] : [];
  const urgent = [...new Set([...atFault, ...mentioned, ...forService])];
  const fields = (/** @type {string[]} */ names) =>
    html("div", { class: "fields" }, ...names.map((name) => optionField(name, log)));
  const submit = () => html("button", { class: "primary" }, "Read again");
  const others = Object.keys(OPTIONS).filter((name) => !urgent.includes(name));
  const form = html(
    "form",
    { "aria-label": "How to read the log" },
    forService.length > 0 &&
      html("p", { class: "note" }, "No service times were found. Name their column, or give a time below."),
    urgent.length > 0 && fields(urgent),
    (urgent.length > 0 || log.problem) && submit(),
    html("details", {}, html("summary", {}, "Read it differently"), fields(others), submit()),
  );
  for (const name of atFault) {
    const control = form.querySelector(`[data-option="${name}"]`);
    control.setAttribute("aria-invalid", "true");
    control.setAttribute("aria-describedby", "log-fault");
  }
  form.addEventListener("input", actions.edit);
  form.addEventListener("submit", (/** @type {Event} */ event) => {
    event.preventDefault();
    actions.read(readOptions(form));
  });
  return form;
}
