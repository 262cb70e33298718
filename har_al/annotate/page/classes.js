// Each class's key, colour and pattern.

import { app, NOT_WORN } from "./app.js";
import { element } from "./dom.js";

// The digits, and then the letters in keyboard order, except those that are other shortcuts.
const KEYS = [..."1234567890qwertyuiopasdfgjklcvbm"];

// Special values in a timeline, which are not class numbers.
export const UNWORN = -3;
const OTHERS = {
  "-1": { name: "can't tell", colour: "#8b949e", pattern: "" },
  [UNWORN]: { name: "not worn", colour: "#d5d9de", pattern: "M0 4H4" },
  "-4": { name: "conflict", colour: "#ffffff", pattern: "M0 0L8 8M0 8L8 0" },
};

// Tiles of 8 pixels, so that classes can be told apart without their colours.
const [RISING, FALLING] = ["M-1 9L9 -1", "M-1 -1L9 9"];
const PATTERNS = ["", RISING, "M4 0V8", "M3 4H5", FALLING, "M0 4H8", "M4 0V8M0 4H8", "M0 6L4 2L8 6", "M2 0V8M6 0V8"];
PATTERNS.push("M4 2V6M2 4H6", "M0 2H8M0 6H8", "M2 2H6V6H2Z");

// A class keeps its key when another is merged or removed.
export const keyOf = (number) => KEYS[app.state.classes[number]?.key]?.toUpperCase() ?? "";

// Digits are matched by physical key, since some keyboard layouts need Shift to type them.
export function classOfKey(event) {
  const key = KEYS.indexOf(/^Digit\d$/.test(event.code) ? event.code[5] : event.key.toLowerCase());
  return app.state.classes.find((one) => one.key === key);
}

export const nameOf = (number) => (OTHERS[number] ?? app.state.classes[number])?.name ?? "";

export const spoken = (label) => (label === null ? "can't tell" : label === NOT_WORN ? "not worn" : label);

export const classNames = () => app.state.classes.map((one) => one.name);

// With more classes than colours, the colours repeat, paler each time.
function channels(number) {
  const { colours } = app.study;
  const hex = OTHERS[number]?.colour ?? colours[number % colours.length];
  const kept = 0.55 ** Math.max(0, Math.floor(number / colours.length));
  return [1, 3, 5].map((at) => 255 - kept * (255 - parseInt(hex.slice(at, at + 2), 16)));
}

const tiles = new Map();

export function fillOf(number) {
  if (!tiles.has(number)) {
    const [red, green, blue] = channels(number),
      tile = element("canvas", { width: 8, height: 8 }).getContext("2d");
    Object.assign(tile, { fillStyle: `rgb(${red} ${green} ${blue})`, lineWidth: 1.3 }).fillRect(0, 0, 8, 8);
    tile.strokeStyle = 0.299 * red + 0.587 * green + 0.114 * blue > 135 ? "#0009" : "#fffc";
    tile.stroke(new Path2D(OTHERS[number]?.pattern ?? PATTERNS[number % PATTERNS.length]));
    tiles.set(number, tile.createPattern(tile.canvas, "repeat"));
  }
  return tiles.get(number);
}
