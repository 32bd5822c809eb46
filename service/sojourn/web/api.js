/** Calls the service. Paths are relative, so that the page works under any root path. */

import { askForKey, authorization } from "./key.js";

const POLL_SECONDS = 0.3;

/** The service's problem, or one made here when there was no proper answer. */
export class Problem extends Error {
  /** @param {{code: string, detail: string} & Record<string, any>} facts */
  constructor(facts) {
    super(facts.detail);
    this.code = facts.code;
    this.facts = facts;
  }
}

/**
 * Once `signal` is aborted this neither returns nor throws a Problem, so a late answer cannot reach the page.
 * @param {string} path
 * @param {{method?: string, body?: object, signal?: AbortSignal, keepalive?: boolean}} [options] A Blob goes as it is.
 * @returns {Promise<any>}
 */
export async function call(path, { body, method = body ? "POST" : "GET", signal, keepalive } = {}) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const headers = { ...authorization(), ...(isJson && { "Content-Type": "application/json" }) };
  const content = isJson ? JSON.stringify(body) : /** @type {Blob | undefined} */ (body);
  const response = await fetch(path, { method, headers, body: content, signal, keepalive }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  signal?.throwIfAborted();
  if (!response) throw new Problem({ code: "unreachable", detail: "The service cannot be reached. Is it running?" });
  if (response.ok && (answer || response.status === 204)) return answer;
  if (response.status === 401) askForKey();
  const detail = `Something in front of the service answered in its place, with status ${response.status}.`;
  throw new Problem(answer?.code && answer.detail ? answer : { code: "unreachable", detail });
}

/**
 * Runs a job to its end, and returns it. Aborting `signal` cancels it on the service too.
 * @param {string} path
 * @param {object} body
 * @param {AbortSignal} signal
 * @param {(progress: number) => void} onProgress
 */
export async function runJob(path, body, signal, onProgress) {
  signal.throwIfAborted();
  // This call is never aborted, since only its answer says which job to cancel.
  let job = await call(path, { body }).catch((error) => Promise.reject(signal.aborted ? signal.reason : error));
  const address = `v1/jobs/${encodeURIComponent(job.id)}`;
  const isLive = () => job.status === "queued" || job.status === "running";
  const cancel = () => isLive() && call(`${address}/cancel`, { method: "POST", keepalive: true }).catch(() => {});
  signal.addEventListener("abort", cancel);
  try {
    signal.throwIfAborted();
    while (isLive()) {
      onProgress(job.progress);
      job = await call(`${address}?wait=${POLL_SECONDS}`, { signal });
    }
  } finally {
    signal.removeEventListener("abort", cancel);
    cancel();
  }
  if (job.status === "succeeded") return job;
  throw new Problem(job.error ?? { code: "cancelled", detail: "The job was cancelled from elsewhere." });
}

/**
 * For a `catch`: gives back a Problem, and passes anything else on.
 * @param {unknown} error
 */
export function asProblem(error) {
  if (error instanceof Problem) return error;
  throw error;
}

/**
 * For a `catch`: work that was overtaken just ends.
 * @param {any} error
 */
export function ignoreAbort(error) {
  if (error?.name !== "AbortError") throw error;
}
