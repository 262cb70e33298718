// The start-up screen, the progress panel, and error messages.

import { actions, app } from "./app.js";
import { $, element, refill, write } from "./dom.js";
import { length, percent, plural } from "./formatting.js";

// Error messages by kind: `refused` for a change, `reach` for an unreachable server, and `retraining`.
const problems = { refused: null, reach: null, retraining: null };

export function report(kind, message) {
  problems[kind] = message;
  const text = [problems.refused ?? problems.reach, problems.retraining].filter(Boolean).join(" ");
  write($("alert-text"), text);
  $("alert").hidden = !text;
  $("retry").hidden = !problems.retraining;
}

// Say what the last press did: beside the cards, or above the views that have none.
export function say(textContent, className = "muted") {
  Object.assign($("said"), { textContent, className });
  $("changed").textContent = textContent;
}

export function drawPreparation(doing) {
  const [, done, all] = /(\d+) of (\d+)/.exec(doing) ?? [];
  if (all) Object.assign($("prepared"), { max: all, value: done });
  else $("prepared").removeAttribute("value");
  $("doing").textContent = `${doing.replace(/\.$/, "")} (${Math.round(performance.now() / 1000)} s)`;
}

function advice({ answers, unlearned, settled, spot_check: { checked } }) {
  const lacking = unlearned.length > 5 ? `${unlearned.length} classes` : unlearned.join(", ");
  const gap = unlearned.length && answers ? ` The model has no example of ${lacking} yet.` : "";
  const next = checked ? "" : " A spot check tells how good they are.";
  if (settled) return `The labels have settled, so you can stop.${next}${gap}`;
  return (settled === null ? "There is no stopping rule." : "Keep going: the labels have not settled yet.") + gap;
}

function drawSpotCheck({ checked, right, cant_tell: cantTell, accuracy, interval, since, wanted }) {
  Object.assign($("checks-wanted"), { textContent: wanted ?? "", hidden: !wanted });
  $("checked").hidden = !checked;
  if (!checked) {
    $("checks").textContent = "Not known yet. A spot check asks about random moments to find out.";
    return;
  }
  $("accuracy").textContent = percent(accuracy);
  $("interval").textContent = `95% interval ${Math.round(100 * interval[0])}–${Math.round(100 * interval[1])}%`;
  $("checks").textContent = [
    `${right} of ${plural(checked, "random window")} had the right label. Each counts by how common its class is.`,
    cantTell ? `${cantTell} more couldn't be told.` : "",
    since ? `The model has had ${plural(since, "other answer")} since the first.` : "",
  ].join(" ");
}

function drawUnworn(unworn) {
  const hours = Object.values(unworn),
    total = length(3600 * hours.reduce((sum, one) => sum + one, 0));
  const where = hours.length > 2 ? plural(hours.length, "recording") : Object.keys(unworn).join(" and ");
  write(
    $("unworn"),
    `For ${total} of ${where}, the sensor seems not to have been worn. You won't be asked about that.`,
  );
  $("unworn").hidden = !hours.length;
}

// Either of two classes may give its name to the merged one.
function suggestion({ text, merge }) {
  const mergeInto = (old, name) => actions.saveChange("rename", { old, new: name });
  const button = (old, name) =>
    element("button", { onclick: () => mergeInto(old, name) }, `Merge “${old}” into “${name}”`);
  const buttons = merge ? [button(merge[1], merge[0]), button(...merge)] : [];
  return element("li", { className: "hint" }, element("p", {}, text), ...buttons);
}

export function drawProgress() {
  const { state } = app;
  $("count").textContent = state.answers;
  $("counted").textContent =
    (state.answers === 1 ? "answer" : "answers") + (state.cant_tell ? `, ${state.cant_tell} can't tell` : "");
  for (const kind of ["given", "spread"]) {
    $(`${kind}-bar`).style.width = `${100 * state[`${kind}_share`]}%`;
    $(`${kind}-share`).textContent = percent(state[`${kind}_share`]);
  }
  Object.assign($("advice"), { textContent: advice(state), className: state.settled ? "hint settled" : "hint" });
  Object.assign($("conflict-count"), { textContent: state.conflicts, hidden: !state.conflicts });
  drawUnworn(state.unworn);
  refill($("suggestions"), state.advice.map(suggestion));
  Object.assign($("doubts"), { textContent: state.doubts, hidden: !state.doubts });
  $("model").textContent =
    state.fitted < state.revision ? "Retraining…" : state.failure ? "Model out of date" : "Model up to date";
  drawSpotCheck(state.spot_check);
  report("retraining", state.failure);
}
