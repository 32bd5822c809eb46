/** The shapes that the modules share. Of the service's own, only the parts that are used are here. */

/**
 * @typedef {Record<string, string>} Fields The form's controls by name, as typed.
 * @typedef {{field: string, detail: string}} Fault
 * @typedef {{code: string, detail: string}} Caveat
 * @typedef {{metric: string, min?: number, max?: number, percentile?: number, within?: number}} Target
 * @typedef {Target & {value: number | null, half_width: number | null}} Check
 * @typedef {{model: string, method: string, accuracy: string, metrics: any, half_widths: any, simulation: any,
 *   warnings: Caveat[]}} Solution
 * @typedef {{value: number, confident: boolean | null, checks: Check[], solution: Solution, warnings: Caveat[]}} Sizing
 * @typedef {{value: number, solution: Solution | null, error: {detail: string} | null}} SweepPoint
 * @typedef {{id: string, format: string, rows: number, span: number, columns: Record<string, any>, measured: any,
 *   skipped: {count: number, examples: {line: number, reason: string}[]}, fitted: any, fit: any, replay: any,
 *   warnings: Caveat[]}} Trace
 */

/**
 * @typedef {object} Log A log, on its way to the service or stored there.
 * @property {File} [file] Missing when the page was opened on a stored log.
 * @property {Record<string, string>} options The upload's query parameters.
 * @property {string[]} [columns] Known only once a problem has listed them.
 * @property {Trace} [trace]
 * @property {import("./api.js").Problem} [problem]
 * @property {boolean} [edited] Whether the options on the page have changed since it was read.
 */

/**
 * @typedef {object} Question What the form asks, in seconds.
 * @property {object} queue For the formulas.
 * @property {object} simulatedQueue The same, or a log's replay.
 * @property {Target[]} targets The first is the one that is plotted.
 * @property {number} rate Today's arrivals.
 * @property {string} rateUnit The unit of time in which to show rates.
 * @property {boolean} sheds Whether requests can leave unserved, so that no load is too high.
 * @property {Trace} [trace]
 */

/**
 * @typedef {object} Findings What one method has found so far.
 * @property {Sizing} [sizing]
 * @property {number | null} [headroom] Null if there is no limit.
 * @property {SweepPoint[]} [points]
 * @property {import("./api.js").Problem} [problem] What stopped it.
 * @property {{title: string, command: string}[]} commands
 */

/**
 * @typedef {object} Run
 * @property {string} [stage] What is being simulated now, if anything.
 * @property {number} [began] When that stage did.
 * @property {number} [progress]
 * @property {boolean} [cancelled]
 */

/**
 * @typedef {object} Answer
 * @property {Question} question
 * @property {Findings} formula
 * @property {Findings & Run} [simulation]
 */

export {};
