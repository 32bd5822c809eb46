/** Turns the form's values into the API's vocabulary, and a problem's pointers back into the form's fields. */

import { SECONDS, number, rateUnitFor, tidy } from "./format.js";

/** @typedef {import("./types.js").Fields} Fields */
/** @typedef {import("./types.js").Fault} Fault */
/** @typedef {import("./types.js").Target} Target */
/** @typedef {import("./types.js").Trace} Trace */

/** @type {Record<string, string>} */
const FIELD_OF_POINTER = {
  "/queue/arrivals/generator": "burst_length",
  "/queue/arrivals": "rate",
  "/queue/service/std": "service_spread",
  "/queue/service": "service",
  "/queue/waiting_room": "waiting_room",
  "/queue/patience": "patience",
  "/queue/discipline": "discipline",
  "/targets/0/percentile": "percentile",
  "/targets/0/min": "level",
  "/targets/0": "limit",
};

/** @type {Record<string, string>} */
const FIELD_OF_METRIC = { probability_loss: "max_loss", probability_abandon: "max_abandon" };

/** @param {Trace} [trace] */
export const lacksService = (trace) => Boolean(trace?.warnings.some(({ code }) => code === "no_service_times"));

/**
 * Which parts of the form count. The others are neither shown nor read.
 * @param {Fields} fields
 * @param {Trace} [trace]
 */
export function activeParts(fields, trace) {
  const hasSpread = (/** @type {string} */ shape) => shape === "lognormal" || shape === "gamma";
  const logHasPatience = Boolean(trace?.fit?.patience);
  return {
    queue: fields.source !== "log",
    log: fields.source === "log",
    bursts: fields.pattern === "bursts",
    service_spread: hasSpread(fields.service_shape),
    log_service: lacksService(trace),
    log_service_spread: hasSpread(fields.log_service_shape),
    patience: !logHasPatience,
    percentile: fields.metric !== "service_level",
    level: fields.metric === "service_level",
    max_loss: fields.waiting_room !== "",
    max_abandon: logHasPatience || fields.patience !== "",
  };
}

/** Reads values, and collects what is wrong with them. Whatever the service can judge as well is left to it. */
class Reader {
  /** @type {Fault[]} */
  faults = [];

  /** @param {Fields} fields */
  constructor(fields) {
    this.fields = fields;
  }

  /** @type {(field: string, isFine: boolean, detail: string) => void} */
  require(field, isFine, detail) {
    if (!isFine && !this.faults.some((fault) => fault.field === field)) this.faults.push({ field, detail });
  }

  /**
   * A link may name a choice that does not exist, which leaves its control empty.
   * @param {string} field
   */
  choice(field) {
    this.require(field, this.fields[field] !== "", "Choose one.");
    return this.fields[field];
  }

  /** @param {string} field */
  number(field) {
    const text = this.fields[field];
    this.require(field, text !== "", "Give a number.");
    this.require(
      field,
      !/^[1-9]\d{0,2},\d{3}$/.test(text),
      "This comma could mean thousands or decimals. Leave it out, or use a point.",
    );
    const value = /^[-+\d.,e]+$/i.test(text) ? Number(text.replace(",", ".")) : NaN;
    this.require(field, Math.abs(value) < 1e100, "Write a plain number, such as 1200 or 0.5.");
    return value;
  }

  /** @type {(field: string, bound?: number) => number} */
  above(field, bound = 0) {
    const value = this.number(field);
    this.require(field, value > bound, `This must be above ${bound}.`);
    return value;
  }

  /** @param {string} field */
  share(field) {
    const value = this.number(field);
    this.require(field, value > 0 && value < 100, "This must be above 0% and below 100%.");
    return tidy(value / 100);
  }

  /** @type {(field: string, value?: number) => number} */
  seconds(field, value = this.number(field)) {
    return tidy(value * SECONDS[this.choice(`${field}_unit`)]);
  }
}

/**
 * @param {Fields} fields
 * @param {Trace} [trace]
 * @returns {{question: import("./types.js").Question, faults: Fault[]}} The question is good only without faults.
 */
export function readQuestion(fields, trace) {
  const [read, parts] = [new Reader(fields), activeParts(fields, trace)];
  const rateUnit = trace ? rateUnitFor(trace.measured.arrival_rate) : read.choice("rate_unit");
  const rate = trace ? trace.measured.arrival_rate : tidy(read.above("rate") / SECONDS[rateUnit]);
  const given = {
    ...(!trace && { arrivals: arrivals(read, rate), service: service(read, "service", parts.service_spread) }),
    ...(parts.log_service && { service: service(read, "log_service", parts.log_service_spread) }),
    ...(fields.waiting_room && { waiting_room: read.number("waiting_room") }),
    ...(fields.patience && parts.patience && { patience: { type: "exponential", mean: read.seconds("patience") } }),
    ...(fields.discipline !== "fcfs" && { discipline: read.choice("discipline") }),
  };
  const question = {
    queue: { ...trace?.fitted, ...given },
    simulatedQueue: { ...trace?.replay, ...given },
    targets: [mainTarget(read), ...leaverTargets(read, parts)],
    sheds: parts.max_loss || parts.max_abandon,
    rate,
    rateUnit,
    trace,
  };
  return { question, faults: read.faults };
}

/** @type {(read: Reader, rate: number) => object} */
function arrivals(read, rate) {
  const pattern = read.choice("pattern");
  if (pattern === "steady") return { type: "renewal", interarrival: { type: "deterministic", value: tidy(1 / rate) } };
  if (pattern !== "bursts") return { type: "poisson", rate };
  // Two phases, calm and burst, whose rates average to `rate`.
  const [peak, share] = [read.above("burst_peak", 1), read.share("burst_share")];
  const ending = 1 / read.seconds("burst_length", read.above("burst_length"));
  const [starting, inBursts] = [(ending * share) / (1 - share), tidy(peak * share)];
  const detail = `Bursts this high can fill at most ${number(100 / peak)}% of the time.`;
  read.require("burst_share", !(inBursts > 1), detail);
  return {
    type: "mmpp",
    rates: [(rate * (1 - inBursts)) / (1 - share), rate * peak].map(tidy),
    generator: [[-starting, starting].map(tidy), [ending, -ending].map(tidy)],
  };
}

/** @type {(read: Reader, field: string, hasSpread: boolean) => object} */
function service(read, field, hasSpread) {
  const [type, mean] = [read.choice(`${field}_shape`), read.seconds(field)];
  if (type === "deterministic") return { type, value: mean };
  return { type, mean, ...(hasSpread && { std: read.seconds(`${field}_spread`) }) };
}

/** @type {(read: Reader) => Target} */
function mainTarget(read) {
  const [metric, limit] = [read.choice("metric"), read.seconds("limit")];
  read.require(
    "metric",
    metric === "response_time" || read.fields.discipline !== "processor_sharing",
    "Where all share the servers, nobody waits, however slow it gets. Choose the response time.",
  );
  if (metric === "service_level") return { metric, within: limit, min: read.share("level") };
  if (!read.fields.percentile) return { metric, max: limit };
  // The service would answer for 0.99, with only a warning that 99 needs more servers.
  const percentile = read.number("percentile");
  read.require("percentile", percentile >= 1, "This runs from 1 to below 100. For p99, write 99.");
  return { metric, percentile, max: limit };
}

/**
 * Times count only those who are served, so they need these beside them. A service level counts everyone.
 * @type {(read: Reader, parts: Record<string, boolean>) => Target[]}
 */
function leaverTargets(read, parts) {
  const detail = "Give a limit. Without one, losing nearly everyone would meet any target on time.";
  return Object.entries(FIELD_OF_METRIC).flatMap(([metric, field]) => {
    if (!parts[field] || (parts.level && !read.fields[field])) return [];
    read.require(field, read.fields[field] !== "", detail);
    return [{ metric, max: read.share(field) }];
  });
}

/**
 * @param {string} pointer Into a request that was made from `question`.
 * @param {import("./types.js").Question} question
 * @returns {string | undefined}
 */
export function fieldAt(pointer, { targets, trace }) {
  const metric = targets[Number(pointer.match(/^\/targets\/(\d+)/)?.[1])]?.metric;
  if (metric in FIELD_OF_METRIC) return FIELD_OF_METRIC[metric];
  const field = Object.entries(FIELD_OF_POINTER).find(([start]) => `${pointer}/`.startsWith(`${start}/`))?.[1];
  if (!trace || !field || !/^\/queue\/(arrivals|service)/.test(pointer)) return field;
  return lacksService(trace) && field.startsWith("service") ? `log_${field}` : undefined;
}
