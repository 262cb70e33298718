// The annotator's actions: answer, undo, choose a stretch, and change the mode.

import { app, clamp, isBlind, NOT_WORN, overlap, recordingOf, target } from "./app.js";
import { $, write } from "./dom.js";
import { drawCards, fetchExamples, stopComparing } from "./cards.js";
import { classNames, spoken } from "./classes.js";
import { drawCues } from "./cues.js";
import { drawDay } from "./day.js";
import { drawList, fetchList, placeOf } from "./list.js";
import { drawPlot, fetchStrip, centreOn } from "./plot.js";
import { drawProgress, report, say } from "./progress.js";
import { change, get, post, tab, who } from "./server.js";
import { fetchTeam, opinions } from "./team.js";
import { drawTimelines, fetchTimelines, revealCurrent } from "./timelines.js";
import { followTarget, takeOffsets } from "./video.js";
import { length, percent, place } from "./formatting.js";

const NOTHING = {
  ask: "No questions are left.",
  check: "Everything was labelled by a person.",
  review: "The model doubts none of the answers.",
  browse: "Click a timeline, or drag over a stretch.",
};

let busy = false,
  checkWaits = false,
  peeked = false, // Whether the machine's labels could be browsed while a spot check waited.
  remark = null;

// The list and the team's view show no signals, so nothing can be answered in them.
export const showsSignals = () => app.mode in NOTHING;

export function suggestion() {
  const hint = app.selection || (app.hintsHidden && app.mode === "ask") ? null : app.question?.suggestion;
  return hint && (hint.label === NOT_WORN || classNames().includes(hint.label)) ? hint : null;
}

const isLonger = (stretch) => stretch.end - stretch.start > app.question.end - app.question.start + 0.01;

function prompt() {
  const { selection, question, mode } = app;
  if (selection?.answers) return `${opinions(selection)}. What is it?`;
  if (selection) return `What is this stretch of ${length(selection.end - selection.start)}?`;
  if (!question) return remark ?? NOTHING[mode] ?? "";
  if (mode === "review") return `This was answered “${spoken(question.suggestion.answer)}”. What is it?`;
  const what = isLonger(target()) ? `this stretch of ${length(target().end - target().start)}` : "this";
  return `${mode === "check" ? "Spot check: what" : isBlind() ? "Second opinion: what" : "What"} is ${what}?`;
}

export function draw() {
  const hint = suggestion(),
    aim = target();
  document.body.dataset.mode = app.mode;
  for (const button of document.querySelectorAll("nav button")) button.ariaPressed = button.dataset.mode === app.mode;
  write($("prompt"), prompt());
  write($("place"), aim ? place(recordingOf(aim), app.selection ?? app.question) : "");
  $("back").hidden = !app.selection;
  $("accept").hidden = !hint;
  if (hint)
    $("suggestion").textContent =
      `Suggested: ${spoken(hint.label)}${hint.confidence ? `, ${percent(hint.confidence)}` : ""}`;
  $("narrow").hidden = !canToggleStretch();
  if (canToggleStretch()) $("narrow-text").textContent = isLonger(aim) ? "Only the moment" : "Whole stretch";
  $("open-noting").disabled = !aim;
  $("hide-text").textContent = app.hintsHidden ? "Show suggestions" : "Hide suggestions";
  drawCards(hint?.label);
  drawCues();
  drawPlot();
  drawDay();
  drawTimelines();
}

export function applyState(state) {
  const before = app.state;
  if (before && (state.acts < before.acts || state.fitted < before.fitted)) return; // A newer one came first.
  app.state = state;
  drawProgress();
  if (state.acts !== before?.acts) {
    draw();
    fetchExamples();
    fetchList();
    fetchTeam();
    takeOffsets(state.offsets);
  }
  if (state.revision !== before?.revision || state.fitted !== before?.fitted) {
    fetchStrip();
    fetchTimelines();
  }
}

// Run one action at a time, so that a key can't answer a question that hasn't been shown yet.
async function oneAtATime(work) {
  if (busy) return;
  busy = document.body.ariaBusy = true;
  stopComparing();
  try {
    await work();
  } catch (error) {
    report("refused", error.message);
  } finally {
    busy = document.body.ariaBusy = false;
  }
}

export async function sendChange(path, body) {
  const reply = await change(path, body).catch((error) => {
    throw new Error(`${path === "undo" ? "Nothing was undone" : "Not saved"}. ${error.message}`);
  });
  report("refused", null);
  return reply;
}

function showQuestion(question, selection = null) {
  // A review and a second opinion are of the stretch that was answered.
  const whole = app.study.propose_stretch || app.mode === "review" || question?.blind;
  if (question !== app.question) app.extent = whole ? question?.stretch : null;
  Object.assign(app, { question, selection });
  if (target()) centreOn(target());
  else if (!app.view) centreOn({ recording: app.study.recordings[0].name, start: 0, end: 9 * app.study.window });
  followTarget();
  draw();
}

async function askNext() {
  let question = null;
  try {
    remark = null;
    if (showsSignals() && app.mode !== "browse") question = await post("question", { tab, mode: app.mode, who: who() });
  } catch (error) {
    remark = error.message;
  }
  showQuestion(question);
  drawList();
  fetchTeam();
}

export const answer = (label) =>
  oneAtATime(async () => {
    if (!target()) return;
    const { recording, start, end, answers: conflict } = target();
    const { question, known, ...state } = await sendChange("answer", {
      recording,
      start,
      end,
      label,
      then_ask: app.mode === "ask",
      unaided: !app.selection && !(app.mode === "check" && peeked),
      settles: Boolean(conflict),
    });
    applyState(state);
    if (!known) say(`Saved: ${spoken(label)}, ${length(end - start)}`);
    else if (known === label) say(`Right: ${spoken(known)}`, "right");
    else say(`That was ${spoken(known)}`, "wrong");
    if (app.mode === "check") peeked = checkWaits = false;
    if (conflict) app.mode = "team";
    if (question) showQuestion(question);
    else await askNext();
  });

// Change an answer, a note or a class, from outside a dialog. Returns whether the change was saved.
export async function saveChange(path, body) {
  const state = await sendChange(path, body).catch((error) => report("refused", error.message));
  if (state) applyState(state);
  return Boolean(state);
}

function keepExtent({ start, end }) {
  app.extent = { start: Math.min(start, app.question.start), end: Math.max(end, app.question.end) };
  showQuestion(app.question);
}

const canToggleStretch = () => app.question && !app.selection && (isLonger(target()) || isLonger(app.question.stretch));

export function toggleStretch() {
  if (!busy && canToggleStretch()) keepExtent(isLonger(target()) ? app.question : app.question.stretch);
}

export const undo = () =>
  oneAtATime(async () => {
    const { mode, label, change: undone, ...stretch } = await sendChange("undo", { earlier: false });
    say(`Undone: ${undone ?? spoken(label) + (showsSignals() ? "" : `, ${placeOf(stretch)}`)}`);
    if (undone || !showsSignals()) return applyState(await get("state"));
    if (mode) app.mode = mode;
    else if (app.mode === "check") app.mode = "ask";
    await askNext();
    if (mode && app.question && overlap(app.question, stretch)) keepExtent(stretch);
    if (!mode && recordingOf(stretch)) showQuestion(app.question, stretch);
    applyState(await get("state"));
  });

export async function enter(mode) {
  if (mode === "review") {
    if (busy) return;
    [app.mode, remark] = [mode, "Looking for doubtful answers…"];
    showQuestion(null);
    await post("jobs/doubts").then(applyState, (error) => report("refused", error.message));
    if (app.mode !== mode || app.selection) return; // The person has moved on meanwhile.
  }
  await oneAtATime(async () => {
    checkWaits ||= app.mode === "check" && Boolean(app.question);
    peeked ||= checkWaits && mode === "browse";
    app.mode = mode;
    $("changed").textContent = "";
    report("refused", null);
    await askNext();
    revealCurrent();
  });
}

// A spot check takes only its own window, or the sample would no longer be random.
export function select({ recording, start, end }, andLook = false) {
  const { duration } = recordingOf({ recording });
  [start, end] = [clamp(start, 0, duration), clamp(end, 0, duration)];
  if (busy || app.mode === "check" || end - start < 0.01) return;
  if (andLook) return showQuestion(app.question, { recording, start, end });
  app.selection = { recording, start, end };
  if (recording === app.view.recording) followTarget();
  draw();
}

// Show a stretch in the recordings view, selected so that it can be answered.
export async function show(stretch) {
  await enter("browse");
  const end = Math.min(stretch.end, recordingOf(stretch).duration);
  showQuestion(null, { ...stretch, end });
  revealCurrent();
  scrollTo(0, 0);
}

export const back = () => (app.selection?.answers ? enter("team") : showQuestion(app.question));

export function toggleHints() {
  localStorage.setItem("hintsHidden", (app.hintsHidden = !app.hintsHidden));
  draw();
}
