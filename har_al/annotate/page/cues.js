// Hints about the current stretch: posture, cadence, intensity, and a close-up of its signal.

import { app } from "./app.js";
import { $, element, write } from "./dom.js";
import { drawThumbnail } from "./drawing.js";
import { coalesced, get } from "./server.js";
import { length } from "./formatting.js";

const CLOSE_UP = 5; // Seconds: several strides, and few enough to tell one from the next.

let shown = null,
  closeUp = null;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A needle at the sensor's tilt, with dashed lines for upright and horizontal.
export function dial(tilt) {
  const scale = shape("path", { class: "scale", d: "M0 -40A40 40 0 0 1 0 40M0 -40V0H40" });
  const [x, y] = [Math.sin, Math.cos].map((side) => 40 * side((tilt * Math.PI) / 180));
  const swept = shape("path", { class: "swept", d: `M0 0V-40A40 40 0 0 1 ${x} ${-y}Z` });
  const needle = shape("path", { class: "needle", d: `M0 0L${0.92 * x} ${-0.92 * y}` });
  return shape("svg", { class: "dial", viewBox: "-8 -44 52 88", "aria-hidden": true }, swept, scale, needle);
}

const TILTS = [
  [25, "upright"],
  [60, "tilted"],
  [120, "level"],
  [Infinity, "upside down"],
];
const STILL = 20; // In mg.
const describeTilt = (tilt) => TILTS.find(([below]) => tilt < below)[1];

function posture({ sensor, tilt }) {
  const name = sensor.replaceAll("_", " ") || "sensor";
  if (tilt === null)
    return element("p", { className: "muted" }, `Posture of the ${name} is unknown: no walking was found.`);
  const caption = element("figcaption", {}, element("b", {}, `${tilt}°`), `${name} ${describeTilt(tilt)}`);
  return element("figure", { title: "The tilt from how the sensor sits while this person walks" }, dial(tilt), caption);
}

function drawNumbers(cues) {
  $("cues").hidden = !cues;
  if (!cues) return;
  $("postures").replaceChildren(...cues.postures.map(posture));
  write($("cadence"), cues.cadence ? `${cues.cadence} steps/min` : "no steps");
  write($("intensity"), `${cues.intensity} mg${cues.intensity < STILL ? ", still" : ""}`);
}

// The sensor that cadence and intensity come from, or else the first.
export function mainSensor(cues) {
  const name = [cues?.postures[0].sensor, "acc"].filter(Boolean).join("_");
  return app.study.sensors.find((one) => one.name === name) ?? app.study.sensors[0];
}

function drawCloseUp() {
  if (!closeUp) return;
  drawThumbnail($("close-up").firstChild, closeUp, [mainSensor(closeUp.cues)], [closeUp]);
  $("close-up").lastChild.textContent = `Close up, ${length(closeUp.end - closeUp.start)}`;
}

const fetchCues = coalesced(async () => {
  const asked = shown;
  if (!asked) return;
  const { recording, start, end } = asked,
    half = Math.max(CLOSE_UP, app.study.window) / 2;
  const middle = { recording, start: (start + end) / 2 - half, end: (start + end) / 2 + half };
  const cues = asked.cues ?? (await get("cues", { recording, start, end }));
  const signals = asked.signals ?? (await get("signals", middle));
  if (asked !== shown) return;
  closeUp = { ...middle, signals, cues };
  drawNumbers(cues);
  drawCloseUp();
});

// A question's cues come with it. They describe its window, even if the edges are dragged.
export function drawCues() {
  const moment = app.selection ?? app.question;
  if (moment === shown) return;
  shown = moment;
  if (!moment || moment.cues !== undefined) drawNumbers(moment?.cues);
  fetchCues();
}

export const setUpCues = () => new ResizeObserver(drawCloseUp).observe($("close-up"));
