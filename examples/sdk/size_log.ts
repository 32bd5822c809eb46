// Sizes a queue and then a log, through the generated TypeScript client. docs/sdks.md says how to run it.
// The service is at SOJOURN_URL, and a key, if it needs one, is in SOJOURN_API_KEY.

import { readFile } from "node:fs/promises";
import {
  Configuration,
  JobsApi,
  PlanningApi,
  type Problem,
  ProblemFromJSON,
  type Queue,
  QueuesApi,
  ResponseError,
  SimulationsApi,
  type Target,
  TracesApi,
} from "sojourn-client";

const service = new Configuration({
  basePath: process.env.SOJOURN_URL ?? "http://127.0.0.1:8000",
  accessToken: process.env.SOJOURN_API_KEY,
});
const planning = new PlanningApi(service);

/** A call that is refused throws, and the error's response holds the Problem. */
async function problemOf(error: unknown): Promise<Problem> {
  if (error instanceof ResponseError) return ProblemFromJSON(await error.response.json());
  throw error;
}

async function sizeQueue(): Promise<void> {
  const queue: Queue = {
    arrivals: { type: "poisson", rate: 400 },
    service: { type: "lognormal", mean: 0.05, std: 0.04 },
  };
  const targets: Target[] = [{ metric: "response_time", percentile: 99, max: 0.24 }];
  const sizing = await planning.size({ body: { queue, targets } });
  console.log(`queue: ${sizing.value} servers`);

  try {
    await new QueuesApi(service).solveQueue({ body: { queue: { ...queue, servers: 10 } } });
  } catch (error) {
    const problem = await problemOf(error);
    console.log(`with 10: ${problem.code}, needs at least ${problem.min_servers}`);
  }
}

async function sizeLog(path: string): Promise<void> {
  const traces = new TracesApi(service);
  const trace = await traces.uploadTrace({ body: new Blob([await readFile(path)]) });
  const targets: Target[] = [{ metric: "waiting_time", percentile: 99, max: 1 }];
  const sizing = await planning.size({ body: { queue: trace.fitted, targets } });
  console.log(`fitted: ${sizing.value} servers`);

  const simulations = new SimulationsApi(service);
  let job = await simulations.simulateSizing({ body: { queue: trace.replay, targets } });
  while (job.status === "queued" || job.status === "running") {
    job = await new JobsApi(service).getJob({ job_id: job.id, wait: 30 });
  }
  await traces.deleteTrace({ trace_id: trace.id });
  if (job.sizing === null) throw new Error(job.error?.detail ?? `The job was ${job.status}.`);
  console.log(`replay: ${job.sizing.value} servers`);
}

try {
  if (process.argv.length !== 3) throw new Error("Usage: npm start -- LOG");
  await sizeQueue();
  await sizeLog(process.argv[2]);
} catch (error) {
  const problem = await problemOf(error);
  console.error(`${problem.code}: ${problem.detail}`);
  process.exitCode = 1;
}
