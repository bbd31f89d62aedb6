// Sends a command, and follows its job to the end.
import { NoAnswer, call } from "./client.js";

const POLL_MS = 500;
const WAIT_SECONDS = 2;
const LATE_MS = 4000;

/**
 * The keys of requests that got no answer. A second try carries the same key, so that the daemon
 * acts once even if both arrive.
 * @type {Map<string, string>}
 */
const unanswered = new Map();

/**
 * Returns the finished job, or throws why it failed.
 * @param {string} path
 * @param {object} body
 * @param {(text: string, isLate: boolean) => void} report is told how the job stands
 * @returns {Promise<Job>}
 */
export async function runJob(path, body, report) {
  const request = path + JSON.stringify(body);
  const key = unanswered.get(request) || crypto.getRandomValues(new Uint32Array(4)).join("-");
  /** @param {Promise<Job>} reply */
  const watched = (reply) => {
    const timer = setTimeout(report, LATE_MS,
      "the daemon has not answered, so this has not been confirmed. Still waiting…", true);
    return reply.finally(() => clearTimeout(timer));
  };
  unanswered.delete(request);
  report("working…", false);
  try {
    let job = await watched(
      call(`${path}?wait=${WAIT_SECONDS}`, { body, headers: { "Idempotency-Key": key } }));
    while (job.status === 202) {
      const isQueued = job.state === "queued";
      report(isQueued ? "the daemon is busy and has not begun this yet…" : "working…", isQueued);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      job = await watched(call(`jobs/${job.id}`));
    }
    if (job.state === "failed") throw new Error(job.message);
    return job;
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    unanswered.set(request, key);
    throw new Error(`${error.message}, so it is not known whether this was done. ` +
      "It is safe to try again.");
  }
}
