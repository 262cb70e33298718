// Requests to the server, and what both pages do with their results. Every path is below the page's own address.

import { $, write } from "./dom.js";

export async function request(method, path, body) {
  let response;
  try {
    const content = body && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    response = await fetch(`${location.pathname}/${path}`, { method, ...content });
  } catch {
    throw new Error("The server can't be reached.");
  }
  if (response.ok) return response;
  const fromUs = response.headers.get("Content-Type")?.startsWith("text/plain");
  throw new Error((fromUs && (await response.text())) || "The server can't be reached.");
}

// Show a text in an element, or hide the element if there is none.
export function showText(id, text) {
  write($(id), text ?? "");
  $(id).hidden = !text;
}

const errors = {};

function showError(id, source, message) {
  errors[id] = { ...errors[id], [source]: message };
  showText(id, errors[id].poll ?? errors[id].action);
}

// Fetch the state now and at intervals while the page is visible. Returns a function that fetches it at once.
export function poll(render, seconds) {
  let started = 0,
    shown = 0;
  async function refresh() {
    const number = ++started;
    try {
      const state = await (await request("GET", "state")).json();
      if (number < shown) return;
      shown = number;
      render(state);
      showError("alert", "poll", null);
    } catch (error) {
      showError("alert", "poll", error.message);
    }
  }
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
      showError(alert, "action", error.message);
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

export function showStatus(node, person) {
  const withdrawn = person.address === null;
  write(node, withdrawn ? "Withdrawn" : person.sending ? "Sending" : person.contact ? "Not sending" : "Not set up");
  node.classList.toggle("sending", person.sending && !withdrawn);
}
