// Calls the API as JSON over HTTP. The page has no other source of data.

const UNAUTHENTICATED = 16;
const UNAVAILABLE = 14;
/** Running work sends an event each second, so a longer silence may be a dead connection. */
const SILENCE_MS = 15_000;
const RETRY_MS = 1000;

/** A gRPC status. A server that cannot be reached is UNAVAILABLE. */
export class Failure extends Error {
  /** @param {{code: number, message: string}} status */
  constructor({ code, message }) {
    super(message);
    this.code = code;
  }
  get needsToken() {
    return this.code === UNAUTHENTICATED;
  }
  get passing() {
    return this.code === UNAVAILABLE;
  }
}

/** The token lasts as long as the tab, unless the user asks for it to be remembered. */
export const token = {
  key: `tailopt token for ${location.pathname}`,
  get: () => sessionStorage.getItem(token.key) ?? localStorage.getItem(token.key),
  /** @param {string} value @param {boolean} remember */
  set(value, remember) {
    token.clear();
    (remember ? localStorage : sessionStorage).setItem(token.key, value);
  },
  clear() {
    sessionStorage.removeItem(token.key);
    localStorage.removeItem(token.key);
  },
};

const unreachable = () => new Failure({ code: UNAVAILABLE, message: "the server cannot be reached" });

/**
 * Yields each JSON value of a response, one to a line.
 * @param {string} method
 * @param {object} request
 * @param {AbortSignal} signal
 * @param {number} patience How many milliseconds the server may stay silent.
 */
async function* exchange(method, request, signal, patience) {
  const over = new AbortController();
  const end = () => over.abort();
  let timer = setTimeout(end, patience);
  signal.addEventListener("abort", end);
  try {
    signal.throwIfAborted();
    const headers = { "Content-Type": "application/json", ...(token.get() && { Authorization: `Bearer ${token.get()}` }) };
    const response = await fetch(`tailopt.v1.${method}`, { method: "POST", headers, body: JSON.stringify(request), signal: over.signal });
    if (!response.ok) {
      const body = await response.json();
      const status = body.error ?? body;
      throw typeof status.code === "number" ? new Failure(status) : unreachable(); // a proxy may answer for the server
    }
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      clearTimeout(timer);
      timer = setTimeout(end, patience);
      const lines = chunk.value.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop();
      for (const line of lines) yield JSON.parse(line);
    }
    if (rest) yield JSON.parse(rest);
  } catch (error) {
    signal.throwIfAborted();
    throw error instanceof Failure ? error : unreachable();
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", end);
    end();
  }
}

/**
 * Makes a call that has one response.
 * @param {string} method Such as "JobService/GetJob".
 * @param {object} request
 * @param {AbortSignal} signal
 * @returns {Promise<any>}
 */
export async function call(method, request, signal) {
  for await (const response of exchange(method, request, signal, 2 * SILENCE_MS)) return response;
  throw unreachable();
}

/**
 * Yields the responses of a stream.
 * @param {string} method
 * @param {object} request
 * @param {AbortSignal} signal
 */
async function* stream(method, request, signal) {
  for await (const { result, error } of exchange(method, request, signal, SILENCE_MS)) {
    if (error) throw new Failure(error);
    yield result;
  }
}

/** Jobs and calls have like methods and the same events. @param {string} id */
export function work(id) {
  const kind = id.startsWith("call-") ? "Call" : "Job";
  const [method, key] = [(verb) => `${kind}Service/${verb}${kind}`, kind.toLowerCase()];
  return {
    /** @param {AbortSignal} signal @param {boolean} [withSpec] */
    get: async (signal, withSpec = false) => (await call(method("Get"), { id, include_spec: withSpec }, signal))[key],
    /** @param {AbortSignal} signal */
    cancel: async (signal) => (await call(method("Cancel"), { id }, signal))[key],
    /** @param {string} after @param {AbortSignal} signal */
    async *watch(after, signal) {
      for await (const response of stream(method("Watch"), { id, after_sequence: after }, signal)) yield response.event ?? response;
    },
  };
}

/** Waits, and then waits for the tab to be in view. @param {number} milliseconds @param {AbortSignal} signal */
export async function pause(milliseconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  while (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  signal.throwIfAborted();
}

/**
 * Repeats an action that is safe to repeat until the server answers, and says so meanwhile.
 * @template T
 * @param {() => Promise<T>} action
 * @param {AbortSignal} signal
 */
export async function persist(action, signal) {
  const banner = document.getElementById("connection");
  try {
    for (;;) {
      try {
        return await action();
      } catch (error) {
        if (!error.passing) throw error;
        const notice = `Reconnecting: ${error.message}. What is shown may be out of date.`;
        if (banner.textContent !== notice) banner.textContent = notice;
      }
      await pause(RETRY_MS, signal);
    }
  } finally {
    if (!signal.aborted) banner.textContent = "";
  }
}
