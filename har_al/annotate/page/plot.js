// The signals around the question, with the labels under them.

import { app, clamp, isBlind, machineShown, recordingOf, target } from "./app.js";
import { $ } from "./dom.js";
import { clearedCanvas, onPointer, range, runAt, runs, scale, ticks, traces } from "./drawing.js";
import { AXES, FAINT, GREY, INK } from "./drawing.js";
import { drawEdges, setUpEdges } from "./edges.js";
import { coalesced, get, getAsViewer } from "./server.js";
import { playhead, seek } from "./video.js";

const LEFT = 34,
  STRIP = 24,
  AXIS = 18,
  LETTERS = 16,
  LONGEST = 7000;
const NO_LABELS = { given: [], machine: [] };

const canvas = $("signals");
let pieces = [],
  labels = NO_LABELS,
  zoom = 9; // In window lengths.

const timeAt = (x) => scale(LEFT, canvas.clientWidth, app.view.start, app.view.end)(Math.max(x, LEFT));

const fetchSignals = coalesced(async () => {
  const asked = app.view,
    reply = await get("signals", asked);
  if (asked.recording === app.view.recording) pieces = reply;
  drawPlot();
});

export const fetchStrip = coalesced(async () => {
  const asked = app.view,
    reply = asked && (await getAsViewer("timeline", asked));
  if (reply && asked.recording === app.view.recording) labels = reply;
  drawPlot();
});

function show(recording, start, span) {
  const { duration } = recordingOf({ recording });
  start = clamp(start, -span / 2, duration - span / 2);
  app.view = { recording, start, end: start + span };
  document.dispatchEvent(new Event("moved"));
  fetchSignals();
  fetchStrip();
}

// Centre on a stretch at the current zoom. A question comes with its signals, which are shown at once.
export function centreOn(stretch) {
  [pieces, labels] = [stretch.signals ?? [], NO_LABELS];
  const span = Math.min(Math.max(zoom * app.study.window, 1.5 * (stretch.end - stretch.start)), LONGEST);
  show(stretch.recording, (stretch.start + stretch.end - span) / 2, span);
}

export function zoomBy(factor, about) {
  const { recording, start, end } = app.view,
    aim = target(),
    middle = aim && (aim.start + aim.end) / 2;
  about ??= aim && start < middle && middle < end ? middle : (start + end) / 2;
  const widest = Math.min(LONGEST, Math.max(9 * app.study.window, 2 * recordingOf(app.view).duration));
  const span = clamp((end - start) * factor, app.study.window / 2, widest);
  zoom = Math.max(span / app.study.window, 1.5);
  show(recording, about - ((about - start) / (end - start)) * span, span);
}

export function moveBy(share) {
  const { recording, start, end } = app.view;
  show(recording, start + share * (end - start), end - start);
}

function drawAxis(pen, x, width, bottom) {
  const { start, end } = app.view,
    recording = recordingOf(app.view);
  const [from, to] = [Math.max(0, start), Math.min(end, recording.duration)];
  pen.textAlign = "center";
  for (const [at, text] of ticks(recording, from, to, x(to) - x(from))) {
    Object.assign(pen, { fillStyle: "#f0f2f5" }).fillRect(x(at), 0, 1, bottom);
    pen.fillStyle = GREY;
    if (x(at) < width - 24) pen.fillText(text, x(at), bottom + STRIP + AXIS / 2 + 4);
  }
}

function drawLane(pen, sensor, x, top, height, width) {
  const [low, high] = range(sensor, pieces),
    y = scale(low, high, top + height - 6, top + 16);
  const rough = (high - low) / Math.max(2.5, height / 28),
    power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((size) => size * power >= rough);
  pen.textAlign = "right";
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    Object.assign(pen, { fillStyle: count ? "#f0f2f5" : FAINT }).fillRect(LEFT, y(count * step), width, 1);
    Object.assign(pen, { fillStyle: GREY }).fillText(
      +(count * step).toPrecision(6),
      LEFT - 6,
      y(count * step),
      LEFT - 6,
    );
  }
  within(pen, width - LEFT - LETTERS, () => traces(pen, sensor, pieces, x, y, 1.2));
  const title = sensor.unit ? `${sensor.name} (${sensor.unit})` : sensor.name;
  Object.assign(pen, { fillStyle: INK, textAlign: "left" }).fillText(title, LEFT + 4, top + 8);
  if (sensor.channels.length < 3) return;
  nameAxes(pen, sensor, y, width);
}

// Each trace has its letter where it ends, so that no colour has to be matched with a legend.
function nameAxes(pen, sensor, y, width) {
  const last = pieces.at(-1)?.values;
  if (!last) return;
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const ends = sensor.channels.map((channel, axis) => [y(mean(last[channel].slice(-30))), axis]);
  let lowest = -Infinity;
  for (const [level, axis] of ends.sort((one, other) => one[0] - other[0])) {
    lowest = Math.max(level, lowest + 11);
    Object.assign(pen, { fillStyle: AXES[axis] }).fillRect(width - 14, lowest - 1, 5, 3);
    Object.assign(pen, { fillStyle: INK }).fillText("xyz"[axis], width - 7, lowest);
  }
}

function within(pen, width, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(LEFT, 0, width, canvas.clientHeight);
  pen.clip();
  draw();
  pen.restore();
}

export function drawPlot() {
  const { pen, width, height } = clearedCanvas(canvas);
  if (!app.view) return;
  const x = scale(app.view.start, app.view.end, LEFT, width),
    bottom = height - STRIP - AXIS - 4;
  const { sensors } = app.study,
    aim = target()?.recording === app.view.recording && target();
  drawAxis(pen, x, width, bottom);
  if (aim) {
    within(pen, width, () => {
      for (const { start, end } of app.selection ? [aim] : [aim, app.question]) {
        const box = [x(start), 0.5, Math.max(2, x(end) - x(start)), bottom];
        Object.assign(pen, { fillStyle: "#f0e44230" }).fillRect(...box);
        Object.assign(pen, { strokeStyle: "#7d7300" }).strokeRect(...box);
      }
    });
  }
  sensors.forEach((sensor, at) =>
    drawLane(pen, sensor, x, (at * bottom) / sensors.length, bottom / sensors.length, width),
  );
  within(pen, width, () => {
    runs(pen, labels, (at) => Math.max(x(at), LEFT - 4), bottom + 4, STRIP, { machine: machineShown(), named: true });
  });
  drawEdges(x, LEFT, width);
  drawPlayhead();
}

export function drawPlayhead() {
  const at = playhead(),
    { start, end } = app.view;
  $("playhead").hidden = at === null || at < start || at > end;
  Object.assign($("playhead").style, {
    left: `${scale(start, end, LEFT, canvas.clientWidth)(at)}px`,
    bottom: `${STRIP + AXIS + 4}px`,
  });
}

export function setUpPlot(select, redraw) {
  $("plot").style.setProperty("--lanes", app.study.sensors.length);
  setUpEdges(timeAt, (ended) => {
    const { start, end } = app.view,
      rim = (end - start) / 25;
    const atPlotEdge = target().start < start + rim || target().end > end - rim;
    if (ended && atPlotEdge) centreOn({ ...target(), signals: pieces }); // Leaves room to drag further.
    redraw();
  });
  new ResizeObserver(drawPlot).observe(canvas);
  onPointer(canvas, timeAt, {
    dragged: (start, end) => select({ recording: app.view.recording, start, end }),
    clicked(at, event) {
      const onStrip = event.offsetY > canvas.clientHeight - STRIP - AXIS;
      if (!onStrip && playhead() !== null) return seek(at);
      const { window: length, hop } = app.study;
      const run = onStrip && !isBlind() && runAt([...labels.given, ...(machineShown() ? labels.machine : [])], at);
      const [start, end] = run || [at - hop / 2, at + hop / 2],
        rim = (length - hop) / 2;
      select({ recording: app.view.recording, start: start - rim, end: end + rim });
    },
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      if (!app.view) return;
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) moveBy(event.deltaX / canvas.clientWidth);
      else zoomBy(Math.exp(clamp(event.deltaY, -120, 120) / 400), timeAt(event.offsetX));
    },
    { passive: false },
  );
}
