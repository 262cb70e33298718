// The dialog that jumps to a person and a time.

import { app, recordingOf } from "./app.js";
import { $, fillSelect } from "./dom.js";
import { attempt, open } from "./dialogs.js";
import { show } from "./actions.js";
import { date, elapsed, shown, time } from "./formatting.js";

const chosen = () => recordingOf({ recording: $("go-recording").value });
const ofPerson = () => app.study.recordings.filter((one) => one.person === $("go-person").value);

function offerTime(seconds = 0) {
  const recording = chosen();
  $("go-time").type = recording.clock ? "datetime-local" : "text";
  $("go-time-name").textContent = recording.clock ? "Date and time" : "Time from the start, as in 1:05:30 or 5:30";
  const moment = new Date(1000 * Math.ceil(shown(recording, seconds)));
  $("go-time").value = recording.clock ? moment.toISOString().slice(0, 19) : time(recording, seconds);
}

function offerRecordings(name, seconds) {
  fillSelect(
    $("go-recording"),
    ofPerson().map((one) => [one.name]),
    name,
  );
  offerTime(seconds);
}

export function openGoTo() {
  const recording = recordingOf(app.view),
    { start } = app.selection ?? app.question ?? app.view;
  const people = new Set(app.study.recordings.map((one) => one.person));
  fillSelect(
    $("go-person"),
    [...people].map((person) => [person]),
    recording.person,
  );
  offerRecordings(recording.name, Math.max(0, start));
  $("go-length").value = app.study.window;
  open("going");
}

// Seconds into a recording of the time that was typed; NaN if it is no time.
function typed(recording) {
  const text = $("go-time").value.trim();
  if (chosen().clock) return recording.clock ? elapsed(recording, Date.parse(`${text}Z`) / 1000) : NaN;
  if (recording !== chosen() || !/^\d+(:\d+){0,2}(\.\d+)?$/.test(text)) return NaN;
  return text.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
}

// A clock time may lie in another of the person's recordings than the one that is chosen.
async function go() {
  const found = [chosen(), ...ofPerson()].find((one) => typed(one) >= 0 && typed(one) < one.duration);
  if (!found) {
    const [from, to] = [0, chosen().duration].map((at) => `${date(chosen(), at)} ${time(chosen(), at)}`.trim());
    throw new Error(`Choose a time from ${from} to ${to}.`);
  }
  const start = typed(found),
    seconds = $("go-length").valueAsNumber;
  $("going").close();
  await show({ recording: found.name, start, end: start + (seconds > 0 ? seconds : app.study.window) });
}

export function setUpNavigation() {
  $("open-going").onclick = openGoTo;
  $("go-person").onchange = () => offerRecordings();
  $("go-recording").onchange = () => offerTime();
  $("go").onclick = attempt("going", go);
}
