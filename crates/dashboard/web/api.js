// The page's requests. Addresses are relative, so it works on any port and behind any path.

const TOKEN = `emcee-token:${location.pathname}`;

/** The master has answered, and said no. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} route
 * @param {RequestInit} options
 * @param {string | null} token
 * @returns {Promise<any>}
 */
async function request(route, options, token = localStorage.getItem(TOKEN)) {
  if (!token) throw new Refusal(401, "not signed in");
  const reply = await fetch(`api/v1/${route}`, {
    ...options,
    headers: { Authorization: `Bearer ${token}` },
  });
  const body = await reply.json();
  if (!reply.ok) throw new Refusal(reply.status, body.error.message);
  return body;
}

/**
 * @param {string} route
 * @param {AbortSignal} [signal]
 */
export function get(route, signal = AbortSignal.timeout(10_000)) {
  return request(route, { signal });
}

/**
 * @param {string} route
 * @param {object} body
 */
export function post(route, body = {}) {
  return request(route, { method: "POST", body: JSON.stringify(body) });
}

/** Trades a ticket in the address for a token, and takes it out of the address. */
export async function signIn() {
  const ticket = new URLSearchParams(location.hash.slice(1)).get("ticket");
  if (!ticket) return;
  history.replaceState(null, "", location.pathname);
  try {
    localStorage.setItem(TOKEN, (await request("sign-in", { method: "POST" }, ticket)).token);
  } catch (error) {
    // With an old link, a token from before may still serve.
    if (!(error instanceof Refusal)) throw error;
  }
}

/**
 * Keeps one reply fresh, without keeping the master busy.
 * @template T
 */
export class Feed {
  #route = "";
  #version = "";
  #loads = 0;
  #notBefore = 0;
  #request = new AbortController();
  #shown = "";
  #show;

  /** @param {(reply: T | Refusal) => void} show */
  constructor(show) {
    this.#show = show;
  }

  /**
   * Loads a new route at once, and the same one again in good time.
   * @param {string} route
   * @param {unknown} version Changes when the reply may have.
   */
  async want(route, version) {
    const [started, stamp] = [performance.now(), JSON.stringify(version)];
    if (route !== this.#route || stamp !== this.#version) this.#loads = 0;
    // The master's first reply after a change may be a cached one from before it.
    const pause = this.#loads < 2 ? 0 : 20_000;
    if (route === this.#route && started < this.#notBefore + pause) return;
    this.#request.abort();
    const own = (this.#request = new AbortController());
    [this.#route, this.#version, this.#notBefore] = [route, stamp, Infinity];
    const reply = await get(route, own.signal).catch((/** @type {Error} */ error) => error);
    if (own.signal.aborted) return;
    this.#notBefore =
      performance.now() + Math.min(Math.max(800, 2 * (performance.now() - started)), 30_000);
    // The page has one notice for a master that is gone.
    if (reply instanceof Error && !(reply instanceof Refusal)) return;
    this.#loads += 1;
    const text = route + JSON.stringify(reply);
    if (text !== this.#shown) this.#show(reply);
    this.#shown = text;
  }
}
