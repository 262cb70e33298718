// Signals and runs of labels on a canvas.

import { app, clamp, isBlind } from "./app.js";
import { fillOf, keyOf, nameOf, UNWORN } from "./classes.js";
import { shown, time } from "./formatting.js";

export const INK = "#1f2933",
  GREY = "#5b6773",
  FAINT = "#e4e7eb";
export const AXES = ["#0b5394", "#d55e00", "#56b4a9"]; // They differ in lightness as well as in hue.

// Ranges that are always shown, so that a still sensor's noise isn't blown up into movement.
const LEAST = { g: [-1.1, 1.1], "rad/s": [-1, 1] };

// The canvas, cleared, with one unit to a CSS pixel.
export function clearedCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {
    font: `11px ${getComputedStyle(canvas).fontFamily}`,
    textBaseline: "middle",
    lineJoin: "round",
  });
  return { pen, width, height };
}

export const scale = (from, to, low, high) => (value) => low + ((value - from) / (to - from)) * (high - low);

const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200];

// Axis ticks at round times from `start` to `end`, with their texts, spaced to fit `width` pixels.
export function ticks(recording, start, end, width) {
  const step = TICKS.find((tick) => (tick / (end - start)) * width > 70) ?? TICKS.at(-1);
  const origin = shown(recording, start) - start,
    found = [];
  for (let at = Math.ceil((start + origin) / step) * step - origin; at < end; at += step) {
    const text = time(recording, at, step < 1);
    found.push([at, recording.clock && step >= 60 ? text.slice(0, 5) : text]);
  }
  return found;
}

export function range(sensor, pieces) {
  let [low, high] = LEAST[sensor.unit] ?? [Infinity, -Infinity];
  for (const values of pieces.flatMap((piece) => sensor.channels.map((channel) => piece.values[channel]))) {
    [low, high] = [Math.min(low, ...values), Math.max(high, ...values)];
  }
  return low < high ? [low, high] : low === high ? [low - 1, high + 1] : [-1, 1];
}

export function traces(pen, sensor, pieces, x, y, thickness) {
  pen.lineWidth = thickness;
  pen.globalAlpha = pieces[0]?.step > 0.1 ? 0.6 : 1; // When zoomed out, opaque z would hide x and y.
  sensor.channels.forEach((channel, axis) => {
    pen.strokeStyle = AXES[axis];
    pen.beginPath();
    for (const { start, step, values } of pieces) {
      values[channel].forEach((value, at) => pen[at ? "lineTo" : "moveTo"](x(start + at * step), y(value)));
    }
    pen.stroke();
  });
  pen.globalAlpha = 1;
}

// One window, with a lane for each of `sensors`, on the scale that fits all of `peers`.
export function drawThumbnail(canvas, example, sensors, peers) {
  const { pen, width, height } = clearedCanvas(canvas);
  if (!example) {
    Object.assign(pen, { fillStyle: GREY, textAlign: "center" }).fillText("no example yet", width / 2, height / 2);
    return;
  }
  const lane = height / sensors.length;
  sensors.forEach((sensor, at) => {
    const y = scale(
      ...range(
        sensor,
        peers.flatMap((peer) => peer.signals),
      ),
      (at + 1) * lane - 2,
      at * lane + 2,
    );
    Object.assign(pen, { fillStyle: FAINT }).fillRect(0, y(0), width, 1);
    traces(pen, sensor, example.signals, scale(example.start, example.end, 0, width), y, 1);
  });
}

// People's labels are tall and outlined. The machine's are a thin band between them.
// Returns the runs whose names were written, each with the left and the right of its name.
export function runs(pen, labels, x, top, height, { machine, named }) {
  const [left, right, written] = [0, pen.canvas.clientWidth, []];
  const draw = ([start, end, number], given) => {
    const from = clamp(x(start), left, right),
      wide = Math.max(clamp(x(end), left, right) - from, given ? 5 : 0.6);
    const inset = given ? 0.5 : height * (named ? 0.17 : 0.27);
    const faint = given ? number < 0 && number !== UNWORN : named; // The machine's label shows through "can't tell".
    const box = [from, top + inset, wide, height - 2 * inset];
    Object.assign(pen, { fillStyle: fillOf(number), globalAlpha: faint ? 0.5 : 1 }).fillRect(...box);
    pen.globalAlpha = 1;
    if (given) Object.assign(pen, { strokeStyle: INK, lineWidth: 1 }).strokeRect(...box);
    const room = (text) => pen.measureText(text).width + 6;
    const text = [nameOf(number), named ? keyOf(number) : ""].find((one) => room(one) + (named ? 2 : 30) < wide);
    if (!text) return;
    const [middle, level] = [from + wide / 2, top + height / 2];
    Object.assign(pen, { fillStyle: "#ffffffe6" }).fillRect(middle - room(text) / 2, level - 6, room(text), 12);
    Object.assign(pen, { fillStyle: INK, textAlign: "center" }).fillText(text, middle, level + 0.5);
    written.push({ start, end, from: middle - room(text) / 2, to: middle + room(text) / 2 });
  };
  // Unworn time is shown without the suggestions too, but not where it would give a prediction away.
  const unworn = app.mode !== "check" && !isBlind();
  labels.machine.filter((run) => machine || (unworn && run[2] === UNWORN)).forEach((run) => draw(run, false));
  if (!isBlind()) labels.given.forEach((run) => draw(run, true));
  return written;
}

export const runAt = (runs, time) => runs.find(([start, end]) => start <= time && time < end);

// Calls `dragged` with the two times as the pointer moves, and `clicked` with one if it doesn't.
export function onPointer(canvas, timeAt, { dragged, clicked }) {
  let down = null;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button || !app.view) return;
    down = { x: event.offsetX, time: timeAt(event.offsetX), moved: false };
    canvas.setPointerCapture(event.pointerId);
  });
  const follow = (event, ended) => {
    if (!down) return;
    down.moved ||= Math.abs(event.offsetX - down.x) > 4;
    const time = timeAt(clamp(event.offsetX, 0, canvas.clientWidth));
    if (down.moved) dragged(Math.min(down.time, time), Math.max(down.time, time), ended);
    else if (ended) clicked(time, event);
    if (ended) down = null;
  };
  canvas.addEventListener("pointermove", (event) => follow(event, false));
  canvas.addEventListener("pointerup", (event) => follow(event, true));
  canvas.addEventListener("pointercancel", () => (down = null));
}
