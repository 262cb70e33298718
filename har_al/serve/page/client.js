// Requests to the server, and what both pages do with their results. Every path is below the page's own address.

import { $, write } from "./dom.js";

const UNREACHABLE = "The server can't be reached.";
const PATIENCE = 15; // Seconds that a poll waits for its reply, and that a failed action's message stays up.

// A failure's error has the reply's `status`, if this server gave one.
export async function request(method, path, body, signal) {
  let response;
  try {
    const content = body && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    response = await fetch(`${location.pathname}/${path}`, { method, signal, ...content });
  } catch {
    throw new Error(UNREACHABLE);
  }
  if (response.ok) return response;
  if (!response.headers.get("Content-Type")?.startsWith("text/plain")) throw new Error(UNREACHABLE);
  throw Object.assign(new Error((await response.text()) || UNREACHABLE), { status: response.status });
}

// Show a text in an element, or hide the element if there is none.
export function showText(id, text) {
  write($(id), text ?? "");
  $(id).hidden = !text;
}

const errors = {};

function showError(id, source, error) {
  errors[id] = { ...errors[id], [source]: error };
  showText(id, (errors[id].poll ?? errors[id].action)?.message);
}

// Fetch the state now and at intervals while the page is visible. Returns a function that fetches it at once.
// `forget` takes back what can no longer be known: with the error if a fetch fails, and without as the page is hidden.
export function poll(render, forget, seconds) {
  let started = 0,
    shown = 0;
  async function refresh() {
    const number = ++started;
    let state, failure;
    try {
      state = await (await request("GET", "state", null, AbortSignal.timeout(1000 * PATIENCE))).json();
    } catch (error) {
      failure = error.status ? error : new Error(UNREACHABLE);
    }
    if (number < shown) return;
    shown = number;
    if (!failure && errors.alert?.poll) showError("alert", "action", null);
    showError("alert", "poll", failure);
    if (failure) forget(failure);
    else render(state);
  }
  document.addEventListener("visibilitychange", () => (document.hidden ? forget() : refresh()));
  (async () => {
    for (;;) {
      if (!document.hidden) await refresh();
      await new Promise((resume) => setTimeout(resume, 1000 * seconds));
    }
  })();
  return refresh;
}

// A handler that runs `work` with its control disabled, and shows a failure in the element with the id `alert`.
export const action =
  (work, alert = "alert") =>
  async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    control.disabled = true;
    showError(alert, "action", null);
    try {
      await work(control);
    } catch (error) {
      showError(alert, "action", error);
      setTimeout(() => errors[alert].action === error && showError(alert, "action", null), 1000 * PATIENCE);
    }
    control.disabled = false;
  };

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 59.5) return `${Math.max(0, Math.round(seconds))} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${Math.round(minutes / 1440)} days`;
}

const STATUSES = {
  new: "Not set up",
  renewed: "New address not used yet",
  sending: "Sending",
  unusable: "No usable motion",
  refused: "Messages refused",
  stopped: "Not sending",
  withdrawn: "Withdrawn",
  unknown: "Unknown",
};

export function showStatus(node, status) {
  write(node, STATUSES[status]);
  node.classList.toggle("sending", status === "sending");
  node.classList.toggle("problem", ["unusable", "refused", "withdrawn"].includes(status));
}

export function refusals({ times, time, cause }, now) {
  const count = times === 1 ? "1 message was refused" : `${times.toLocaleString("en")} messages were refused, the last`;
  return `${count} ${duration(now - time)} ago. ${cause}`;
}
