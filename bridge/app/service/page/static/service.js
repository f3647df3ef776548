// Calling the service. It keeps nothing, so each call carries its source: { blob, name, reading }.
const MOST_TRIES = 30;
let queue = Promise.resolve();
let waiting = 0;

/**
 * A line of work whose newest turn alone may show its answers, so that those for an earlier file,
 * model or rate never arrive under a later one. A turn also ends with that of its parent.
 */
class Turns {
  constructor(parent) {
    this.parent = parent;
    this.current = new AbortController();
  }

  get signal() {
    return this.parent ? AbortSignal.any([this.parent.signal, this.current.signal]) : this.current.signal;
  }

  next() {
    this.current.abort();
    this.current = new AbortController();
    return this.signal;
  }
}

const fileTurns = new Turns();
const readingTurns = new Turns(fileTurns);
const modelsTurns = new Turns(readingTurns);
const modelTurns = new Turns(modelsTurns);

async function send(address, body, turn) {
  const token = $("#token").value.trim();
  const headers = { "Content-Type": "application/octet-stream", ...(token && { Authorization: `Bearer ${token}` }) };
  // Breaking off a call costs the service its worker, so only another file does that.
  const request = { method: body ? "POST" : "GET", body, headers, signal: fileTurns.signal };
  for (let tries = 1; ; tries++) {
    turn.throwIfAborted();
    const response = await fetch(address, request).catch(() => {
      throw new Error("The service did not answer. Is it still running? If the file has changed or moved, choose it again.");
    });
    if (response.ok) {
      return { blob: await response.blob(), warnings: JSON.parse(response.headers.get("MPM-Bridge-Warnings") ?? "[]") };
    }
    if (!response.headers.has("Retry-After") || tries === MOST_TRIES) {
      const { detail } = await response.json().catch(() => ({}));
      throw new Error(response.status === 401 ? "The token is missing or wrong. Type it in at the top." : detail ?? `The service answered ${response.status}.`);
    }
    await new Promise((resume) => setTimeout(resume, 1000));
  }
}

/** One call at a time, so that a page takes only one of the service's places. */
async function call(turn, route, source, options = {}) {
  const all = { ...(source && { ...source.reading, name: source.name }), ...options };
  const query = new URLSearchParams(Object.entries(all).flatMap(([key, value]) => [value].flat().map((each) => [key, each])));
  const answer = queue.then(() => send(`${route}?${query}`, source?.blob, turn));
  queue = answer.catch(() => {});
  waiting += 1;
  $("#working").textContent ||= "Working …";
  try {
    return await answer;
  } finally {
    if (--waiting === 0) empty("#working");
    turn.throwIfAborted();
  }
}

async function ask(turn, ...request) {
  const text = await (await call(turn, ...request)).blob.text();
  turn.throwIfAborted();
  return JSON.parse(text);
}

/** Models that the service makes, as a source for further calls. */
async function derive(turn, route, source, options, name) {
  const { blob, warnings } = await call(turn, route, source, { ...options, format: "nc" });
  return { blob, name: `${name}.nc`, reading: {}, warnings };
}

/** Do some work, and say in `where` why it failed. */
async function attempt(where, work) {
  empty(where);
  try {
    await work();
  } catch (error) {
    if (error.name !== "AbortError") $(where).textContent = plainly(error.message);
  }
}
