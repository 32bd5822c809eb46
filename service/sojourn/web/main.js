/** Joins the parts: whenever the question changes, the old answer goes at once and a new one is sought. */

import { showAnswer, showMessage } from "./answer-view.js";
import { ignoreAbort } from "./api.js";
import { showCommands } from "./commands-view.js";
import { showCurve } from "./curve-view.js";
import { byId } from "./dom.js";
import { SECONDS, roundStep, tidy, unitFor } from "./format.js";
import { readFields, setUpForm, showFaults, showParts, writeFields } from "./form.js";
import { setUpKey } from "./key.js";
import { log, openLog, reopenLog, setUpLogs, uploadCommands } from "./logs.js";
import { activeParts, fieldAt, readQuestion } from "./question.js";
import { solveByFormula, solveBySimulation } from "./solving.js";
import { PRESETS, agree, fieldsInAddress, putInAddress } from "./state.js";
import { showTrust } from "./trust-view.js";
import { plainProblem } from "./wording.js";

/** @typedef {import("./types.js").Answer} Answer */

const TYPING_MILLISECONDS = 300;

/** Ends all the work on the present question. */
let asking = new AbortController();
/** Ends its simulation alone. */
let simulating = new AbortController();
let toggleSimulation = () => {};
/** @type {import("./types.js").Fields} */
let asked = {};

const currentTrace = () => (asked.source === "log" ? log?.trace : undefined);

/** @param {string} [edited] The field that is being typed in. */
function ask(edited) {
  asking.abort();
  simulating.abort();
  asking = new AbortController();
  asked = readFields();
  showParts(activeParts(asked, currentTrace()));
  showFaults([]);
  show(undefined, true);
  const { signal } = asking;
  const start = () => {
    if (signal.aborted) return;
    // A log that is not yet stored has no address.
    if (asked.trace || asked.source !== "log" || !log) putInAddress(asked, edited);
    seek(signal).catch(ignoreAbort);
  };
  if (edited) setTimeout(start, TYPING_MILLISECONDS);
  else start();
}

/** @param {AbortSignal} signal */
async function seek(signal) {
  if (asked.source === "log" && (!log?.trace || log.edited)) return refuse(aboutLog(), Boolean(log?.problem));
  const { question, faults } = readQuestion(asked, currentTrace());
  if (faults.length) return refuse(showFaults(faults).join("\n"), true);

  /** @type {Answer} */
  const answer = { question, formula: { commands: [] } };
  const showIfCurrent = () => signal.aborted || showFindings(answer);
  const formulaDone = solveByFormula(answer, signal, showIfCurrent);
  toggleSimulation = () => {
    if (answer.simulation?.stage) return simulating.abort();
    simulating = new AbortController();
    solveBySimulation(answer, formulaDone, simulating.signal, showIfCurrent).catch(ignoreAbort);
  };
  await formulaDone;
  if (!signal.aborted && needsSimulation(answer)) toggleSimulation();
}

/** @param {Answer} answer */
const needsSimulation = ({ formula }) => !formula.sizing && formula.problem?.code === "needs_simulation";

/** @param {Answer} answer */
function showFindings(answer) {
  const { question, formula, simulation } = answer;
  const found = needsSimulation(answer) ? simulation : formula;
  if (found?.sizing || !found?.problem)
    return show(answer, !found?.problem && (found === formula || !simulation?.cancelled));
  const { problem } = found;
  /** @type {{pointer: string, detail: string}[]} */
  const errors = problem.facts.errors ?? [];
  const faults = errors.flatMap(({ pointer, detail }) => {
    const field = fieldAt(pointer, question);
    return field ? [{ field, detail: problem.code === "infeasible" ? plainProblem(problem) : detail }] : [];
  });
  const labelled = showFaults(faults);
  const isAllAtFields = problem.code === "invalid_request" && faults.length > 0 && faults.length === errors.length;
  refuse(isAllAtFields ? labelled.join("\n") : plainProblem(problem), problem.code !== "unauthorized");
  byId("retry").hidden = faults.length > 0 || problem.code === "unauthorized";
}

/** @type {(answer: Answer | undefined, isWorking: boolean) => void} */
function show(answer, isWorking) {
  showAnswer(answer);
  showDetails(answer, isWorking);
}

/** @type {(words: string, isFault: boolean) => void} */
function refuse(words, isFault) {
  showMessage(words, isFault);
  showDetails(undefined, false);
}

/** @type {(answer: Answer | undefined, isWorking: boolean) => void} */
function showDetails(answer, isWorking) {
  const answered = [answer?.formula, answer?.simulation].flatMap((found) => (found?.sizing ? found.commands : []));
  const commands = answered.map((command, index) => ({ ...command, open: index === 0 }));
  byId("retry").hidden = !(answer?.formula.sizing && answer.formula.problem);
  showCurve(answer, isWorking);
  showTrust(answer, currentTrace());
  showCommands([...commands, ...(currentTrace() ? uploadCommands() : [])]);
}

function aboutLog() {
  if (!log) return "Drop a log anywhere on this page. It needs a row for each request, with the time that it arrived.";
  if (log.edited) return "Press “Read again” to use these settings.";
  return log.problem ? `The log could not be read. ${plainProblem(log.problem)}` : "Reading the log…";
}

/** An example's target and patience mean nothing to a log. It gets a wait of about one service time instead. */
function suitExampleToLog() {
  const [fields, target] = [readFields(), ["metric", "percentile", "level", "limit", "limit_unit"]];
  const example = Object.values(PRESETS).find((preset) => agree(fields, preset, target));
  if (!log?.trace || fields.source !== "log" || !example) return;
  if (agree(fields, example, ["patience", "patience_unit"])) writeFields({ patience: "" });
  const mean = log.trace.measured.service?.mean;
  if (!mean) return;
  const [limit, unit] = [roundStep(mean), unitFor(Math.min(roundStep(mean), 1))];
  writeFields({
    metric: "waiting_time",
    percentile: "99",
    limit: String(tidy(limit / SECONDS[unit])),
    limit_unit: unit,
  });
}

function followAddress() {
  writeFields(fieldsInAddress());
  // A link may hold what no control can. Were it left there, each Back would come forward again.
  putInAddress(readFields(), undefined, true);
  openLog(readFields().trace);
  ask();
}

setUpForm((edited) => agree(readFields(), asked) || ask(edited));
setUpKey(() => {
  reopenLog(asked.trace);
  ask();
});
setUpLogs((event) => {
  if (event === "chosen") writeFields({ source: "log", trace: "" });
  if (event === "uploaded") {
    writeFields({ trace: log?.trace?.id ?? "" });
    suitExampleToLog();
  }
  ask();
});
// The second click of a double one would cancel what the first began.
byId("simulate").addEventListener("click", (/** @type {MouseEvent} */ event) => event.detail > 1 || toggleSimulation());
byId("retry").addEventListener("click", () => {
  byId("answer").focus();
  ask();
});
byId("show-answer").addEventListener("click", () => byId("answer").focus());
addEventListener("popstate", followAddress);
addEventListener("pagehide", () => simulating.abort());
followAddress();
