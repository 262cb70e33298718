// Start-up, keyboard shortcuts, and polling the server.

import { actions, app, isBlind, NOT_WORN } from "./app.js";
import { $ } from "./dom.js";
import { setUpCards } from "./cards.js";
import { classOfKey } from "./classes.js";
import { setUpCues } from "./cues.js";
import { setUpDay } from "./day.js";
import { askForNote, setUpDialogs, showGuide } from "./dialogs.js";
import { askForClass, setUpClassEditor } from "./class_editor.js";
import { openGoTo, setUpNavigation } from "./navigation.js";
import { setUpList } from "./list.js";
import { drawPlayhead, moveBy, setUpPlot, zoomBy } from "./plot.js";
import { drawPreparation, report } from "./progress.js";
import { get, post } from "./server.js";
import {
  answer,
  back,
  draw,
  enter,
  saveChange,
  select,
  show,
  showsSignals,
  sendChange,
  suggestion,
  applyState,
  toggleHints,
  toggleStretch,
  undo,
} from "./actions.js";
import { takeName } from "./team.js";
import { setUpTimelines } from "./timelines.js";
import { setUpVideo, togglePlaying } from "./video.js";

const POLL_MS = 500;

const accept = () => suggestion() && answer(suggestion().label);
const [zoomIn, zoomOut] = [() => zoomBy(0.5), () => zoomBy(2)];
const [earlier, later] = [() => moveBy(-0.2), () => moveBy(0.2)];
const [cantTell, notWorn] = [() => answer(null), () => answer(NOT_WORN)];

const MOVEMENT_KEYS = { "+": zoomIn, "=": zoomIn, "-": zoomOut, arrowleft: earlier, arrowright: later };
const GLOBAL_KEYS = { z: undo, backspace: undo, n: askForClass, "/": openGoTo, "?": showGuide };
const COMMAND_KEYS = {
  x: cantTell,
  ".": notWorn,
  ",": toggleStretch,
  ";": askForNote,
  "[": () => $("edge-start").focus(),
  "]": () => $("edge-end").focus(),
  h: toggleHints,
  enter: accept,
  escape: back,
  " ": togglePlaying,
};
const BUTTONS = {
  "cant-tell": cantTell,
  "not-worn": notWorn,
  undo,
  "list-undo": undo,
  narrow: toggleStretch,
  earlier,
  later,
  accept,
  back,
  hide: toggleHints,
  "zoom-in": zoomIn,
  "zoom-out": zoomOut,
};

function onKey(event) {
  const key = event.key.toLowerCase(),
    { target } = event;
  if (document.querySelector("dialog[open]") || !app.view) return;
  if (target.closest("dialog")) target.blur(); // It has just been closed.
  else if (target.matches("input, select")) return key === "enter" && target.matches("#who, #offset") && target.blur();
  else if (target.matches("button") && ["enter", " "].includes(key)) return;
  if (event.altKey || ((event.ctrlKey || event.metaKey) && key !== "z")) return;
  const named = classOfKey(event);
  const action =
    (showsSignals() ? (named ? () => answer(named.name) : (MOVEMENT_KEYS[key] ?? COMMAND_KEYS[key])) : null) ??
    GLOBAL_KEYS[key];
  if (!action) return;
  event.preventDefault();
  // A key held down must not answer question after question.
  if (!event.repeat || action === MOVEMENT_KEYS[key]) action();
}

// The second half of a double click would act on whatever the first has put under the pointer.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button") || event.target.closest("#tools")) return;
  event.preventDefault();
  event.stopPropagation();
}

const failed = (error) => report("refused", error.message);

async function open(state) {
  app.study = await get("study");
  document.title = `${app.study.name} · har-al`;
  Object.assign($("study"), { textContent: app.study.name, title: app.study.note });
  Object.assign($("sample"), { textContent: app.study.sample, hidden: !app.study.sample });
  $("who").value = localStorage.getItem("who") ?? app.study.user;
  $("unnamed").hidden = app.study.practice || localStorage.getItem("who") !== null;
  $("who").onchange = $("keep-name").onclick = async () => {
    const before = localStorage.getItem("who");
    localStorage.setItem("who", $("who").value.trim());
    $("unnamed").hidden = true;
    if (app.state.answers) await takeName(before).catch(failed);
    if (isBlind()) enter("ask"); // It may be this person's own question.
  };
  $("retry").onclick = () => post("jobs/refit").then(applyState, () => {}); // A new failure shows in the state.
  for (const [id, action] of Object.entries(BUTTONS)) $(id).onclick = () => action();
  for (const button of document.querySelectorAll("nav button")) button.onclick = () => enter(button.dataset.mode);
  // A button that was clicked with the mouse must not keep Enter and Space for itself.
  document.addEventListener("mousedown", (event) => {
    if (!event.target.closest("button") || event.target.closest("dialog")) return;
    event.preventDefault();
    document.activeElement.blur();
  });
  document.addEventListener("click", ignoreSecondClick, { capture: true });
  document.addEventListener("keydown", onKey);
  document.addEventListener("moved", draw);
  Object.assign(actions, { saveChange, show });
  setUpCards(answer);
  setUpCues();
  setUpPlot(select, draw);
  setUpDay(select);
  setUpTimelines(select);
  setUpVideo(drawPlayhead, (recording, seconds) => sendChange("offset", { recording, seconds }).catch(failed));
  setUpDialogs();
  setUpClassEditor();
  setUpNavigation();
  setUpList();
  applyState(state);
  document.body.classList.remove("preparing");
  await enter("ask");
  if (app.study.practice && !localStorage.getItem("guided")) showGuide();
}

let sessionId = null,
  lost = false;
for (;;) {
  try {
    const state = await get("state");
    if ((sessionId ??= state.sitting) !== state.sitting) location.reload(); // The server was started again.
    if (lost && app.study && !app.question && !app.selection) enter(app.mode);
    lost = false;
    if (state.preparing) drawPreparation(state.doing);
    else if (app.study) applyState(state);
    else await open(state);
    report("reach", null);
  } catch (error) {
    lost = true;
    report("reach", error.message);
  }
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
