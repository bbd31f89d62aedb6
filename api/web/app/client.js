const TOKEN_KEY = "bacos-token";
const READ_PATIENCE_MS = 30000;

/** The daemon wants a token, or another one. */
export class SignInNeeded extends Error {}

/** It is not known whether the daemon got the request. */
export class NoAnswer extends Error {}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  /** @param {string} value */
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

/**
 * @typedef {object} CallOptions
 * @property {object} [body] makes it a POST
 * @property {Record<string, string>} [headers]
 * @property {number} [patienceMs]
 */

/**
 * @param {string} path below v1/
 * @param {CallOptions} options
 * @returns {Promise<{reply: any, headers: Headers}>}
 */
export async function exchange(path, { body, headers, patienceMs = READ_PATIENCE_MS } = {}) {
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), patienceMs);
  /** @type {Response | undefined} */
  let response;
  let reply;
  try {
    response = await fetch(`v1/${path}`, {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      signal: deadline.signal,
      headers: {
        ...headers,
        ...(body && { "Content-Type": "application/json" }),
        ...(token.get() !== null && { Authorization: `Bearer ${token.get()}` }),
      },
    });
    reply = await response.json();
  } catch {
    // A reply that is not JSON comes from a proxy in front of the daemon.
    throw new NoAnswer(response && !response.ok
      ? `the server in front of the daemon answers with error ${response.status}`
      : deadline.signal.aborted ? "the daemon does not answer" : "the daemon cannot be reached");
  } finally {
    clearTimeout(timer);
  }
  if (response.status === 401) throw new SignInNeeded(reply.detail);
  if (!response.ok) throw new Error(reply.detail);
  return { reply, headers: response.headers };
}

/** @param {string} path @param {CallOptions} options */
export async function call(path, options = {}) {
  return (await exchange(path, options)).reply;
}
