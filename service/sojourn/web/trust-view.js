/** How far the answer can be trusted: its method, the fit to a log, and every warning. */

import { byId, html, update } from "./dom.js";
import { count, percent } from "./format.js";
import { METHODS, plainWarning } from "./wording.js";

/** @typedef {import("./types.js").Answer} Answer */
/** @typedef {import("./types.js").Solution} Solution */
/** @typedef {import("./types.js").Trace} Trace */

/** @type {(answer: Answer | undefined, trace: Trace | undefined) => import("./types.js").Caveat[]} */
export function warningsOf(answer, trace) {
  const sizings = [answer?.formula.sizing, answer?.simulation?.sizing];
  const all = [trace, ...sizings, ...sizings.map((sizing) => sizing?.solution)].flatMap((each) => each?.warnings ?? []);
  return [...new Map(all.map((warning) => [warning.detail, warning])).values()];
}

/**
 * A log's warnings show even before there is an answer.
 * @type {(answer?: Answer, trace?: Trace) => void}
 */
export function showTrust(answer, trace) {
  const [formula, simulated] = [answer?.formula.sizing?.solution, answer?.simulation?.sizing?.solution];
  const reasons = [
    formula && trace && aboutFit(trace),
    formula && aboutFormula(formula),
    simulated && aboutSimulation(simulated, Boolean(trace)),
    ...warningsOf(answer, trace).map(warningNote),
  ].filter(Boolean);
  byId("trust").hidden = reasons.length === 0;
  update(byId("reasons"), ...reasons);
}

/** @type {(lead: string, words: string) => HTMLElement} */
const reason = (lead, words) => html("p", {}, html("strong", {}, `${lead}. `), words);

/** @param {Solution} solution */
function aboutFormula({ accuracy, method, model, warnings }) {
  const how = `The queue is ${model}, solved by ${METHODS[method] ?? `the method “${method}”`}.`;
  if (accuracy === "exact") return reason("Exact", `${how} The numbers are as good as the model of your system.`);
  const isUsual = method === "phase_fit" && !warnings.some(({ code }) => code === "rough_approximation");
  return reason(
    "Approximate",
    how + (isUsual ? " That is typically within 1% of a long simulation of that model." : ""),
  );
}

/** @type {(solution: Solution, isReplay: boolean) => HTMLElement} */
function aboutSimulation({ simulation: { replications, customers, confidence } }, isReplay) {
  const runs = `${count(replications, "run")} of ${count(customers, "request")}.`;
  const noise =
    replications > 1
      ? `Each ± is a ${percent(confidence)} confidence interval.`
      : "Nothing in it is random, so it has no interval.";
  return reason(isReplay ? "Replayed" : "Simulated", `${runs} ${noise}`);
}

/** @param {Trace} trace */
function aboutFit({ fit }) {
  const error = fit?.sizing_error;
  const isChecked = typeof error === "number" && ["close", "apart"].includes(fit.verdict);
  const size = percent(Math.abs(error), 2);
  const miss = !error
    ? "It needs the same servers as the log itself, where that was checked."
    : `Its worst miss on the log’s own waits is ${size} too ${error < 0 ? "few" : "many"} servers.`;
  const quality = isChecked ? miss : "This log does not show how good that is.";
  return reason("Fitted", `The formula works on a model of the log. ${quality}`);
}

/** @param {import("./types.js").Caveat} warning */
function warningNote(warning) {
  const words = plainWarning(warning);
  if (words === warning.detail) return html("p", { class: "note warning" }, words);
  return html("details", { class: "note warning" }, html("summary", {}, words), html("p", {}, warning.detail));
}
