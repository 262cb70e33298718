// What all dialogs share, and the small ones: a note, the guide, and finishing.

import { app, recordingOf, target } from "./app.js";
import { $, element } from "./dom.js";
import { change, get, post } from "./server.js";
import { applyState } from "./actions.js";
import { length, percent, place, plural } from "./formatting.js";

export function open(id) {
  $(id).querySelector("[role=alert]")?.replaceChildren();
  // The focus goes back only to a button that the keyboard had reached. Elsewhere it would swallow the keys.
  if (!document.activeElement.matches("button:focus-visible")) document.activeElement.blur();
  $(id).showModal();
}

// Runs `work`, and says in the dialog why it failed, if it did.
export const attempt = (id, work) => async () => {
  const problem = $(id).querySelector("[role=alert]");
  try {
    problem.textContent = "";
    await work();
  } catch (error) {
    problem.textContent = error.message;
  }
};

let noted = null;

export function askForNote() {
  if (!target()) return;
  const { recording, start, end } = target();
  noted = { recording, start, end };
  $("note").value = "";
  $("note-place").textContent = `${place(recordingOf(noted), noted)}, for ${length(end - start)}`;
  open("noting");
}

async function addNote() {
  if (!$("note").value.trim()) return;
  applyState(await change("note", { ...noted, note: $("note").value }));
  $("noting").close();
}

export function showGuide() {
  $("guide-end").textContent = app.study.practice
    ? "These recordings have known labels. Give about 20 answers, and press Finish for your score."
    : "When the labels have settled, do a spot check and press Finish.";
  localStorage.setItem("guided", true);
  open("guide");
}

async function showScore() {
  const { answers, right, accuracy } = await get("score");
  const rest =
    accuracy === null
      ? "Answer two classes or more to see the machine's."
      : `${percent(accuracy)} of the time now has the right label.`;
  $("score").textContent = `Your score: ${right} of ${plural(answers, "answer")} matched the known labels. ${rest}`;
  $("score").hidden = false;
}

// What the saved files lack.
function finishingNotes({ informed, unlearned, conflicts, spot_check: { wanted } }, summary) {
  const names = unlearned.map((name) => `“${name}”`).join(", ");
  return [
    informed || "There is no model yet. It needs answers of at least two classes.",
    informed && names && `The model has no example of ${names}. Such time goes to other classes, and its minutes are unknown.`,
    conflicts && `Annotators still disagree: ${plural(conflicts, "conflict")}. The model labels that time, unless you settle it under Team.`,
    wanted,
    summary,
  ].filter((note) => note && note !== true);
}

async function finish() {
  const say = (textContent, className = "") => Object.assign($("saved"), { textContent, className });
  $("finishing").classList.remove("saved");
  $("notes-file").hidden = !app.notes.length;
  $("score").hidden = true;
  $("finish-notes").replaceChildren();
  say("Saving… If you have made a summary, that is made again too.");
  open("finishing");
  try {
    if (app.study.practice) await showScore();
    const state = await post("jobs/save");
    await post("jobs/refit").then(applyState);
    const notes = finishingNotes(app.state, state.note).map((text) => element("li", { className: "hint" }, text));
    $("finish-notes").replaceChildren(...notes);
    $("finishing").classList.toggle("saved", app.state.informed);
    say(`Saved in ${app.study.out}`);
  } catch (error) {
    say(error.message, "problem");
  }
}

export function setUpDialogs() {
  $("open-noting").onclick = askForNote;
  $("note-add").onclick = attempt("noting", addNote);
  $("open-guide").onclick = showGuide;
  $("finish").onclick = finish;
  $("only-given").onchange = ({ target: { checked } }) => {
    for (const link of document.querySelectorAll("a[href*='api/export']"))
      link.search = checked ? "only_given=true" : "";
  };
  for (const field of document.querySelectorAll("[data-submit]")) {
    field.onkeydown = (event) => {
      if (event.key !== "Enter" || event.isComposing) return;
      event.preventDefault(); // Or the button that the focus returns to would be pressed as well.
      event.stopPropagation();
      $(field.dataset.submit).click();
    };
  }
  for (const dialog of document.querySelectorAll("dialog"))
    dialog.addEventListener("close", () => dialog.contains(document.activeElement) && document.activeElement.blur());
  for (const button of document.querySelectorAll("[data-close]"))
    button.onclick = () => button.closest("dialog").close();
}
