/** The answer's card: the servers needed, the headroom, and what a simulation says to them. */

import { byId, html, table, update } from "./dom.js";
import { PER, SECONDS, count, number, percent } from "./format.js";
import { leading } from "./solving.js";
import { amount, bound, subject } from "./targets.js";
import { warningsOf } from "./trust-view.js";
import { methodNames, plainProblem } from "./wording.js";

/** @typedef {import("./types.js").Answer} Answer */
/** @typedef {import("./types.js").Sizing} Sizing */

const PENDING = "…";
const SLOW_START_MILLISECONDS = 5000;

/**
 * Words in place of an answer.
 * @type {(words: string, isFault?: boolean) => void}
 */
export function showMessage(words, isFault = false) {
  showAnswer(undefined, words);
  update(byId("figures"));
  Object.assign(byId("message"), { hidden: false, textContent: words, className: isFault ? "fault" : "" });
  byId("answer").setAttribute("aria-busy", "false");
}

/**
 * Without an answer, it shows the places that one will fill.
 * @type {(answer?: Answer, otherwise?: string) => void}
 */
export function showAnswer(answer, otherwise = "Working…") {
  const sizing = answer && leading(answer)?.sizing;
  const verdict = answer ? verdictOf(answer) : { words: "", kind: "" };
  byId("message").hidden = true;
  byId("answer").setAttribute("aria-busy", String(!sizing && !answer?.simulation));
  update(byId("figures"), ...figures(answer));
  update(byId("checks"), answer && sizing && checks(answer));
  Object.assign(byId("verdict"), {
    hidden: !verdict.words,
    textContent: verdict.words,
    className: `note ${verdict.kind}`,
  });
  showProgress(answer);
  const status = answer && sizing ? summary(answer, sizing) : verdict.words || otherwise;
  // A screen reader repeats whatever is written here, changed or not.
  if (byId("status").textContent !== status) byId("status").textContent = status;
}

/** @type {(answer: Answer, sizing: Sizing) => string} */
function summary(answer, sizing) {
  const [needed, { simulation }] = [`${count(sizing.value, "server")} needed`, answer];
  if (!simulation || simulation.sizing === sizing) return `${needed}.`;
  if (simulation.sizing) return `${needed}, ${number(simulation.sizing.value)} by ${simulationName(answer)}.`;
  return `${needed}. ${simulation.stage ? "Checking…" : "The check did not finish."}`;
}

/** @param {Answer} [answer] */
const simulationName = (answer) => (answer?.question.trace ? "replay" : "simulation");

/** @type {(id: string, label: string, value: string, ...notes: import("./dom.js").Child[]) => HTMLElement} */
const figure = (id, label, value, ...notes) =>
  html(
    "div",
    { class: value === PENDING ? "pending" : "" },
    html("h2", {}, label),
    html("strong", { id }, value),
    html("p", {}, ...notes),
  );

/** @type {(words: string, kind: string) => HTMLElement} */
const badge = (words, kind) => html("span", { class: `badge ${kind}` }, words);

/** @param {Answer} [answer] */
function figures(answer) {
  const found = answer && leading(answer);
  const missing = answer?.simulation?.cancelled || found?.problem ? "–" : PENDING;
  if (!answer || !found?.sizing)
    return [figure("servers", "Servers needed", missing), figure("headroom", "Headroom", missing)];
  const { accuracy } = found.sizing.solution;
  const warnings = warningsOf(answer, answer.question.trace).length;
  const checked = answer.formula.sizing && answer.simulation?.sizing;
  return [
    figure(
      "servers",
      "Servers needed",
      number(found.sizing.value),
      answer.question.trace && accuracy !== "simulated" ? badge("fitted model", "") : badge(accuracy, accuracy),
      warnings > 0 && badge(count(warnings, "warning"), "warning"),
    ),
    checked &&
      figure(
        "simulated-servers",
        `By ${simulationName(answer)}`,
        number(checked.value),
        badge("simulated", "simulated"),
      ),
    found.headroom === undefined
      ? figure("headroom", "Headroom", found.problem || found !== answer.formula ? missing : PENDING)
      : headroomFigure(found.headroom, found.sizing.value, answer.question),
  ];
}

/** @type {(headroom: number | null, servers: number, question: import("./types.js").Question) => HTMLElement} */
function headroomFigure(headroom, servers, question) {
  const label = `Headroom on ${number(servers)}`;
  if (headroom === null) return figure("headroom", label, "Any", "the target holds at any load");
  // Rounded down, since nobody should count on room that is not there.
  const growth = Math.floor((headroom - 1) * 1000 + 1e-6) / 10;
  const shown = growth < 0 ? "None" : `+${number(growth >= 100 ? Math.floor(growth) : growth)}%`;
  const most = question.rate * headroom * SECONDS[question.rateUnit];
  const digit = 10 ** (Math.floor(Math.log10(most || 1)) - 3);
  const upTo = `up to ${number(Math.floor(most / digit + 1e-6) * digit, 4)} ${PER[question.rateUnit]}`;
  return figure("headroom", label, shown, upTo);
}

/** @param {Answer} answer */
function checks({ question, formula, simulation }) {
  const names = methodNames(question);
  const columns = [formula.sizing, simulation?.sizing].flatMap((sizing, index) =>
    sizing ? [{ ...sizing, heading: `${names[index]}, on\u00a0${number(sizing.value)}` }] : [],
  );
  const rows = question.targets.map((target, index) => [
    `${subject(target)} ${bound(target)}`,
    ...columns.map(({ checks }) => amount(target, checks[index].value, checks[index].half_width)),
  ]);
  const busy = ["Servers are busy", ...columns.map(({ solution }) => percent(solution.metrics.utilization))];
  return table(["At today’s load", ...columns.map(({ heading }) => heading)], [...rows, busy]);
}

/** @type {(answer: Answer) => {words: string, kind: string}} */
function verdictOf(answer) {
  const { formula, simulation, question } = answer;
  if (simulation?.problem) {
    return {
      words: `The ${simulationName(answer)} did not finish. ${plainProblem(simulation.problem)}`,
      kind: "warning",
    };
  }
  if (simulation?.sizing && formula.sizing) return compare(formula.sizing, simulation.sizing, Boolean(question.trace));
  if (!simulation || formula.sizing) return { words: "", kind: "" };
  if (simulation.sizing?.confident !== false) return { words: "No formula covers this, so it is simulated.", kind: "" };
  return {
    words: "No formula covers this, and the simulation is a close call: it may be a server off.",
    kind: "warning",
  };
}

/** @type {(formula: Sizing, simulated: Sizing, isReplay: boolean) => {words: string, kind: string}} */
function compare(formula, simulated, isReplay) {
  const name = isReplay ? "replay" : "simulation";
  const isClose = simulated.confident === false;
  if (formula.value === simulated.value) {
    return { words: `The ${name} agrees${isClose ? ", though its noise leaves some doubt" : ""}.`, kind: "good" };
  }
  const [more, fewer] = [Math.max(formula.value, simulated.value), Math.min(formula.value, simulated.value)];
  const gap = `The ${name} disagrees: it needs ${number(more - fewer)} ${more === simulated.value ? "more" : "fewer"}.`;
  let advice = `Trust its ${number(simulated.value)}, since the formula is approximate.`;
  if (isClose) advice = `Its noise leaves that in doubt, so ${number(more)} is the safer choice.`;
  else if (isReplay)
    advice = `Trust its ${number(simulated.value)} for traffic just like this log’s. Another day will differ.`;
  if (!isReplay && formula.solution.accuracy === "exact")
    advice = `The formula is exact, so trust its ${number(formula.value)}.`;
  return { words: `${gap} ${advice}`, kind: "warning" };
}

/** @param {Answer} [answer] */
function showProgress(answer) {
  const { stage, began = 0, progress = 0, cancelled, points } = answer?.simulation ?? {};
  const button = byId("simulate");
  // The button is about to go, and would take the keyboard's place with it.
  if (points && document.activeElement === button) byId("answer").focus({ preventScroll: true });
  byId("check").hidden = !(answer?.formula.sizing || answer?.simulation) || Boolean(points);
  button.textContent = stage ? "Cancel" : `Check by ${simulationName(answer)}`;
  button.className = stage ? "" : "primary";
  byId("progress").hidden = !stage;
  if (progress) byId("progress").value = progress;
  else byId("progress").removeAttribute("value");
  const isHeldUp = !progress && performance.now() - began > SLOW_START_MILLISECONDS;
  const doing = isHeldUp ? "waiting to start. A new service must first compile" : `${Math.floor(100 * progress)}% done`;
  byId("stage").textContent = stage ? `${stage} (${doing})` : cancelled ? "Cancelled." : "";
}
