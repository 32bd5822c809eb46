/** Asks the service, step by step: the servers, their headroom, and the curve against load. */

import { asProblem, call, runJob } from "./api.js";
import { curlJson } from "./curl.js";
import { reportFor } from "./targets.js";

/** @typedef {import("./types.js").Answer} Answer */
/** @typedef {import("./types.js").Findings} Findings */

const CURVE_POINTS = 18;
const SIMULATED_POINTS = 7;
// Fixed, so that a command gives the very numbers that the page shows.
const SIMULATION = { seed: 1 };

/**
 * The findings that the headroom and the curve are about.
 * @type {(answer: Answer) => Findings | undefined}
 */
export const leading = ({ formula, simulation }) => (formula.sizing ? formula : simulation);

/** @type {(answer: Answer, signal: AbortSignal, show: () => void) => Promise<void>} */
export async function solveByFormula(answer, signal, show) {
  const { question, formula } = answer;
  const { queue, targets } = question;
  const ask = (/** @type {string} */ title, /** @type {string} */ path, /** @type {object} */ body) => {
    formula.commands.push({ title, command: curlJson(path, body) });
    show();
    return call(path, { body, signal });
  };
  try {
    formula.sizing = await ask("Servers needed", "v1/sizing", { queue, targets });
    const sized = { ...queue, servers: formula.sizing?.value };
    formula.headroom = (await ask("Headroom", "v1/sla", { queue: sized, targets })).headroom;
    formula.points = (await ask("The curve", "v1/sweeps", sweep(answer, sized, CURVE_POINTS, 1))).points;
  } catch (error) {
    formula.problem = asProblem(error);
  }
  show();
}

/**
 * Sizes again by simulation, and simulates points of the formula's curve. Without a formula, it finds everything.
 * @param {Answer} answer
 * @param {Promise<void>} formulaDone
 * @param {AbortSignal} signal
 * @param {() => void} show
 */
export async function solveBySimulation(answer, formulaDone, signal, show) {
  const { simulatedQueue: queue, targets, trace } = answer.question;
  /** @type {NonNullable<Answer["simulation"]>} */
  const found = (answer.simulation = { commands: [] });
  const begin = (/** @type {string} */ stage) => {
    Object.assign(found, { stage, progress: 0, began: performance.now() });
    show();
  };
  const run = (/** @type {string} */ title, /** @type {string} */ route, /** @type {object} */ request) => {
    const [path, body] = [`v1/simulations/${route}`, { ...request, simulation: SIMULATION }];
    const command = curlJson(`${path}?wait=600`, body);
    found.commands.push({ title: `${title}, by ${trace ? "replay" : "simulation"}`, command });
    begin(title);
    return runJob(path, body, signal, (progress) => {
      found.progress = progress;
      show();
    });
  };
  const onCancel = () => {
    Object.assign(found, { cancelled: found.stage !== undefined, stage: undefined });
    show();
  };
  signal.addEventListener("abort", onCancel);
  try {
    found.sizing = (await run("Servers needed", "sizing", { queue, targets })).sizing;
    begin("The curve");
    await formulaDone;
    signal.throwIfAborted();
    const sized = { ...queue, servers: leading(answer)?.sizing?.value };
    if (!answer.formula.sizing) {
      found.headroom = (await run("Headroom", "sla", { queue: sized, targets, find_headroom: true })).sla.headroom;
    }
    found.points = (await run("The curve", "sweeps", sweep(answer, sized, SIMULATED_POINTS, 0.3))).sweep.points;
  } catch (error) {
    found.problem = asProblem(error);
  }
  found.stage = undefined;
  show();
}

/**
 * A sweep around today's load and the load at which a target fails, both of which are among its points.
 * @param {Answer} answer
 * @param {object} queue
 * @param {number} points
 * @param {number} reach How much to cover of the range beyond the headroom, where a simulation settles slowly.
 */
function sweep(answer, queue, points, reach) {
  const { rate, sheds, targets } = answer.question;
  const found = leading(answer);
  // Loads here are factors on today's.
  const edge = Math.max(found?.headroom ?? 1, 1);
  const saturation = sheds ? Infinity : 1 / found?.sizing?.solution.metrics.utilization;
  const beyond = Math.max(Math.min(0.25 * edge, 0.8 * (saturation - edge)), 0);
  const [low, high] = [Math.max(0.5, 1 - Math.max(2 * (edge + beyond - 1), 0.01)), edge + reach * beyond];
  const step = (high - low) / (points - 1);
  const marks = edge - 1 > step / 5 ? [1, edge] : [1];
  // The points crowd towards the top, where the curve bends.
  const spread = Array.from({ length: points }, (_, index) => high - (high - low) * (index / (points - 1)) ** 1.3)
    .filter((load) => marks.every((mark) => Math.abs(load - mark) > step / 5))
    .map((load) => Number((load * rate).toPrecision(6)));
  const values = [...spread, ...marks.map((load) => load * rate)].sort((one, other) => one - other);
  return { queue, vary: "arrival_rate", values, report: reportFor(targets[0]) };
}
