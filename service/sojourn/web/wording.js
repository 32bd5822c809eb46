/** The service's codes, in plain words. A code that is not here is shown in the service's own. */

import { amount, bound, subject } from "./targets.js";

/** @type {Record<string, string>} */
export const METHODS = {
  erlang_c: "Erlang’s C formula",
  birth_death: "a birth-death chain, as in Erlang B and Erlang A",
  renewal_exponential: "the exact formula for exponential service",
  no_waiting: "the service time alone, since nobody waits",
  processor_sharing: "the exact formula for shared servers",
  departure_chain: "the Markov chain of its departures",
  shortest_first: "the exact formula for shortest first",
  lcfs: "the exact formula for newest first",
  erlang_loss: "Erlang’s loss formula",
  pollaczek_khinchine: "the Pollaczek–Khinchine formula",
  crommelin: "Crommelin’s formula for constant service",
  matrix_analytic: "the matrix-analytic method",
  phase_fit: "fitting the times with exponential phases",
  lindley: "Lindley’s equation",
};

/** @type {Record<string, string>} */
const WARNINGS = {
  rough_approximation: "The formula is rough here: waits may be off by more than 8%. Check by simulation.",
  leavers_not_counted: "Those who leave unserved do not count towards the target.",
  out_of_reach: "The formula cannot give every metric of this queue.",
  search_limited: "Fewer servers could not be tried, and might do.",
  drift: "The simulated line had not settled.",
  too_short: "The run was short, so its interval may be too narrow.",
  thin_tail: "Few requests lie beyond a percentile, so it is uncertain.",
  partial_cycle: "The run was too short to see enough bursts.",
  littles_law_gap: "A few requests stayed so long that the run may have missed their like.",
  bursty: "The traffic comes in bursts, and a worse day would need more servers. Replay the log before you buy.",
  regular_arrivals: "Arrivals are as even as a load test’s. Real users need more servers.",
  fit_differs: "The fitted model does not wait as the log does. Trust the replay.",
  fit_uncertain: "The fitted model could not be checked against the log.",
  fit_spreads_ties: "Most requests share a timestamp. If they truly come at once, the formula gives too few servers.",
  coarse_timestamps: "The timestamps are too coarse, so a replay sees false bursts.",
  long_gap: "The log has long silences, which lower its average rate.",
  changing_rate: "The rate changes over the log, so its average hides the peak. Trust the replay.",
  correlated_service: "Slow requests come in runs, which the formula ignores. Trust the replay.",
  duration_may_include_waiting: "The durations may include waiting. If so, fewer servers would do.",
  arrivals_inferred: "The log does not show when requests arrived, so some bursts may be hidden.",
  short_log: "The log is too short to judge. Take the answer as rough.",
  skipped_rows: "Some rows were skipped. If they were requests, the real load is higher.",
  no_service_times: "The log has no service times, so the answer rests on the one that you give.",
  no_dates: "The times have no dates, so the rows are taken to follow each other.",
  format_assumed: "Part of the format was guessed. Check what was read.",
  patience_unknown: "Some gave up, but the log does not say when. They are taken to wait until served.",
};

/** @param {import("./types.js").Question} question */
export const methodNames = ({ trace }) => (trace ? ["Fitted model", "Replay"] : ["Formula", "Simulation"]);

/** The warnings that cast doubt on a point of the curve. */
export const DOUBTS = ["rough_approximation", "drift", "too_short", "thin_tail", "partial_cycle", "littles_law_gap"];

/** @param {import("./types.js").Caveat} warning */
export const plainWarning = ({ code, detail }) => WARNINGS[code] ?? detail;

/** @param {import("./api.js").Problem} problem */
export function plainProblem({ code, message, facts: { target, best } }) {
  if (code === "unauthorized") return "Enter an API key, above, to get an answer.";
  if (code !== "infeasible" || typeof best !== "number") return message;
  const refusal = `No number of servers meets “${subject(target)} ${bound(target)}”.`;
  const cure = message.includes("only faster service") ? ", where nobody waits: only faster service can help" : "";
  return `${refusal} The closest is ${amount(target, best)}${cure}.`;
}
