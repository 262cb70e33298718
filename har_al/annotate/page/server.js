// Requests to the server. A change carries an id, so sending it twice stores it once.

import { app } from "./app.js";
import { $ } from "./dom.js";

// `crypto.randomUUID` is missing where the page comes from another machine.
const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

// A duplicated tab inherits the session storage, and must not inherit the question.
const reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
export const tab = (reloaded && sessionStorage.getItem("tab")) || newId();
sessionStorage.setItem("tab", tab);

// Answers from before a name was given go to the next name from the same browser.
const browser = (localStorage.browser ??= newId());

export class Unreachable extends Error {}

async function send(path, options) {
  let response, reply;
  try {
    response = await fetch(`api/${path}`, options);
    reply = await response.text();
  } catch {
    throw new Unreachable("har-al can't be reached. Is it still running? Earlier answers are safe.");
  }
  if (response.ok) return JSON.parse(reply);
  throw new Error(reply.startsWith("{") ? JSON.parse(reply).error : "har-al failed. Its terminal says why.");
}

export const get = (path, query = {}) => send(`${path}?${new URLSearchParams(query)}`);

export const post = (path, body = {}) =>
  send(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const who = () => $("who").value.trim() || app.study.user;

// As `get`, but without the answers on which this annotator is to give a second opinion.
export const getAsViewer = (path, query = {}) => get(path, { ...query, who: who(), tab });

let unconfirmed = null;

// A change that got no reply may have been stored, so a retry of it uses the same id.
export async function change(path, body = {}) {
  const content = JSON.stringify([path, body]);
  if (unconfirmed?.content !== content) unconfirmed = { content, id: newId() };
  const named = Boolean(localStorage.getItem("who"));
  const reply = await post(path, { ...body, id: unconfirmed.id, tab, who: who(), browser, named });
  unconfirmed = null;
  return reply;
}

// Run `work` one call at a time. Calls made meanwhile become one further call. Polling reports failures.
export function coalesced(work) {
  let running = false,
    again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    while (again) {
      again = false;
      await work().catch((error) => error instanceof Unreachable || console.warn(error));
    }
    running = false;
  };
}
