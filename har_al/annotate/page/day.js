// The person's day around the moment: how much they moved, when they were upright, and their diary.

import { app, clamp, isBlind, overlap, recordingOf, target } from "./app.js";
import { $, write } from "./dom.js";
import { FAINT, GREY, INK, onPointer, scale, clearedCanvas, ticks } from "./drawing.js";
import { coalesced, get } from "./server.js";
import { date, time } from "./formatting.js";

const MOVEMENT = 22,
  ROW = 16,
  STRONGEST = 800; // In mg.

const canvas = $("day").querySelector("canvas");
let day = null;

const middle = () => {
  const { start, end } = app.selection ?? app.question ?? app.view;
  return clamp((start + end) / 2, 0, recordingOf(app.view).duration - 0.001);
};
const isCurrent = () => day?.recording === app.view.recording && day.start <= middle() && middle() <= day.end;

const fetchDay = coalesced(async () => {
  if (isCurrent()) return;
  const { recording } = app.view,
    at = middle();
  day = { recording, ...(await get("day", { recording, start: at - 0.01, end: at + 0.01 })) };
  if (isCurrent()) drawDay();
});

// The diary entries and notes for the current stretch. Another annotator's note could reveal their answer.
function drawRemarks() {
  const aim = target(),
    said = [];
  for (const [start, end, text] of aim && isCurrent() ? day.diary : []) {
    if (overlap(aim, { recording: day.recording, start, end })) said.push(`Diary: ${text}`);
  }
  for (const note of aim && !isBlind() ? app.notes : []) if (overlap(aim, note)) said.push(`${note.who}: ${note.note}`);
  write($("remarks"), [...new Set(said)].join(" · "));
  $("remarks").hidden = !said.length;
}

function drawDiary(pen, x, top) {
  for (const [start, end, text] of day.diary) {
    const [left, right] = [start, end].map((at) => x(clamp(at, day.start, day.end)));
    Object.assign(pen, { fillStyle: FAINT }).fillRect(left, top, Math.max(1, right - left - 1), ROW - 2);
    Object.assign(pen, { fillStyle: INK, textAlign: "center" });
    if (pen.measureText(text).width + 4 < right - left) pen.fillText(text, (left + right) / 2, top + ROW / 2 - 1);
  }
}

export function drawDay() {
  if (!app.view) return;
  drawRemarks();
  if (!isCurrent()) return void fetchDay();
  const recording = recordingOf(day),
    bottom = MOVEMENT + ROW * (day.diary.length ? 2 : 1);
  $("diary-row").hidden = !day.diary.length;
  canvas.style.height = `${bottom + 14}px`;
  const { pen, width } = clearedCanvas(canvas),
    x = scale(day.start, day.end, 0, width),
    step = width / day.intensity.length;
  day.intensity.forEach((intensity, at) => {
    if (intensity === null) return;
    const tall = 1 + (MOVEMENT - 2) * Math.sqrt(Math.min(1, intensity / STRONGEST));
    Object.assign(pen, { fillStyle: GREY }).fillRect(at * step, MOVEMENT - tall, step + 0.5, tall);
    if (day.tilt[at] === null) return;
    pen.fillStyle = `hsl(204 60% ${scale(15, 80, 30, 93)(clamp(day.tilt[at], 15, 80))}%)`;
    pen.fillRect(at * step, MOVEMENT + 3, step + 0.5, ROW - 6);
  });
  drawDiary(pen, x, MOVEMENT + ROW);
  Object.assign(pen, { fillStyle: GREY, textAlign: "center" });
  for (const [at, text] of ticks(recording, day.start, day.end, width)) {
    if (x(at) > 20 && x(at) < width - 20) pen.fillText(text, x(at), bottom + 7);
  }
  Object.assign(pen, { fillStyle: "#f0e442", strokeStyle: INK }).fillRect(x(middle()) - 2, 0, 4, bottom);
  pen.strokeRect(x(middle()) - 2, 0.5, 4, bottom - 1);
  write($("day-name"), recording.clock ? date(recording, middle(), false) : "");
  const [from, to, now] = [day.start, day.end, middle()].map((at) => time(recording, at));
  canvas.ariaLabel = `The person's day from ${from} to ${to}. This moment is at ${now}.`;
}

export function setUpDay(select) {
  const choose = (start, end) => {
    const within = ([recording, offset]) => offset <= start && start < offset + recordingOf({ recording }).duration;
    const [recording, offset] = Object.entries(day.recordings).find(within) ?? [day.recording, 0];
    select({ recording, start: start - offset, end: end - offset }, true);
  };
  onPointer(canvas, (x) => scale(0, canvas.clientWidth, day?.start, day?.end)(x), {
    dragged: (start, end, ended) => day && ended && choose(start, end),
    clicked: (at) => day && choose(at, at + app.study.window),
  });
  new ResizeObserver(drawDay).observe($("stage"));
}
