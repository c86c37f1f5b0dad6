// Calls the service, and keeps in touch with it.

const SILENT_MS = 4000;
const RETRY_MS = 1000;
const HIDDEN_POLL_MS = 2000;
const ORDER_MS = 30_000;

export class Failure extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

async function call(path, options, lostText) {
  let reply, body;
  try {
    reply = await fetch(`api/${path}`, options);
    body = await reply.json();
  } catch {
    throw new Failure(lostText);
  }
  if (!reply.ok) throw new Failure(body.error, reply.status);
  return body;
}

export const get = (path, withinMs) =>
  call(path, withinMs ? { signal: AbortSignal.timeout(withinMs) } : {}, "No contact with the dryer.");

export function post(path, body = {}, withinMs = ORDER_MS) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const unsure = "No answer from the dryer: this may NOT have been done.";
  return call(path, { ...options, signal: AbortSignal.timeout(withinMs) }, unsure);
}

const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

/** Ends when the stream fails or falls silent, or the tab is hidden. */
function listen(onState) {
  return new Promise((ended) => {
    const stream = new EventSource("api/stream");
    let silence = setTimeout(end, SILENT_MS);
    function end() {
      clearTimeout(silence);
      stream.close();
      ended();
    }
    stream.onerror = end;
    stream.onmessage = (message) => {
      clearTimeout(silence);
      silence = setTimeout(end, SILENT_MS);
      if (document.hidden) end();
      onState(JSON.parse(message.data));
    };
  });
}

/**
 * For ever. A hidden tab only polls: a browser allows six connections to a host, and six streams would hold up Stop.
 * Silence is timed apart from all that, so that no stuck request can leave old figures looking live.
 */
export async function keepInTouch({ onAccess, onState, onLost }) {
  let silence = setTimeout(onLost, SILENT_MS);
  const heard = (state) => {
    clearTimeout(silence);
    silence = setTimeout(onLost, document.hidden ? 20 * SILENT_MS : SILENT_MS); // hidden timers may run once a minute
    onState(state);
  };
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) return;
    clearTimeout(silence);
    silence = setTimeout(onLost, SILENT_MS);
  });
  for (;;) {
    try {
      onAccess(await get("access", SILENT_MS));
      heard(await get("state", SILENT_MS));
      if (!document.hidden) await listen(heard);
    } catch (error) {
      if (!(error instanceof Failure)) reportError(error);
      if (error.status === 401) onAccess(null);
      onLost();
    }
    await sleep(document.hidden ? HIDDEN_POLL_MS : RETRY_MS);
  }
}
