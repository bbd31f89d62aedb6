const TOKEN_KEY = "bacos-token";
const POLL_MS = 500;

/** The daemon wants a token, or another one. */
export class SignInNeeded extends Error {}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  /** @param {string} value */
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

/**
 * @param {string} path below v1/
 * @param {{method?: string, body?: string, headers?: Record<string, string>}} options
 */
export async function call(path, options = {}) {
  const headers = { ...options.headers };
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const response = await fetch(`v1/${path}`, { ...options, headers });
  const reply = await response.json();
  if (response.status === 401) throw new SignInNeeded(reply.detail);
  if (!response.ok) throw new Error(reply.detail);
  return reply;
}

/**
 * Sends a command and waits for its job. Returns the daemon's message, or throws it.
 * @param {string} path
 * @param {object} body
 * @returns {Promise<string>}
 */
export async function command(path, body) {
  const headers = {
    "Content-Type": "application/json",
    "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-"),
  };
  let job = await call(path, { method: "POST", body: JSON.stringify(body), headers });
  while (job.status === 202) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await call(`jobs/${job.id}`);
  }
  if (job.state === "failed") throw new Error(job.message);
  return job.message;
}
