// A card for each class: its key, its count of answers, and examples to compare with.

import { app, isBlind, overlap, recordingOf, target } from "./app.js";
import { $, element } from "./dom.js";
import { classNames, fillOf, keyOf } from "./classes.js";
import { dial, mainSensor } from "./cues.js";
import { drawThumbnail, clearedCanvas } from "./drawing.js";
import { coalesced, get, getAsViewer } from "./server.js";
import { plural, time } from "./formatting.js";

const IN_A_ROW = 7,
  SMALLEST_TYPE = 10,
  DWELL_MS = 600;
let fetched = [],
  drawn = null,
  pointedAt = null,
  answer;

export const fetchExamples = coalesced(async () => {
  fetched = (await getAsViewer("examples")).flat();
  drawExamples();
});

// During a second opinion, an example from the same stretch would reveal the first answer.
const examplesOf = (name) =>
  fetched.filter(
    (one) => one.label === name && !(isBlind() && overlap(one, { ...app.question, ...app.question.stretch })),
  );

function median(values) {
  const known = values.filter((value) => value !== null && value !== undefined).sort((one, other) => one - other);
  return 2 * known.length >= values.length ? known[known.length >> 1] : undefined;
}

function summary(examples) {
  const cues = examples.map((one) => one.cues).filter(Boolean);
  if (!cues.length) return [];
  const tilt = median(cues.map((one) => one.postures[0].tilt)),
    cadence = median(cues.map((one) => one.cadence));
  const figures = [
    tilt >= 0 && `${tilt}°`,
    cadence && `${cadence}/min`,
    `${median(cues.map((one) => one.intensity))}\u00a0mg`,
  ];
  return [...(tilt >= 0 ? [dial(tilt)] : []), figures.filter(Boolean).join(", ")];
}

// A word is never broken. One that is too long for its card gets smaller type, and at last an ellipsis.
function fit(name) {
  name.style.fontSize = "";
  const overflows = () => name.scrollWidth > name.clientWidth || name.scrollHeight > name.clientHeight + 2;
  for (let size = 13; size >= SMALLEST_TYPE && overflows(); size--) name.style.fontSize = `${size}px`;
}

function drawExamples() {
  if (!app.state) return;
  const examples = classNames().map(examplesOf),
    latest = examples.flatMap((ofClass) => ofClass.slice(0, 1));
  examples.forEach((ofClass, number) => {
    const made = $("cards").children[number];
    fit(made.querySelector("b"));
    made.querySelector(".summary").replaceChildren(...summary(ofClass));
    drawThumbnail(made.querySelector(".example"), ofClass[0], [mainSensor(ofClass[0]?.cues)], latest);
    const { pen, width, height } = clearedCanvas(made.querySelector(".swatch"));
    Object.assign(pen, { fillStyle: fillOf(number) }).fillRect(0, 0, width, height);
  });
}

export function stopComparing() {
  clearTimeout(pointedAt);
  pointedAt = null;
  $("examples").hidden = true;
}

function compare(name) {
  stopComparing();
  const timer = (pointedAt = setTimeout(async () => {
    if (!target() || !examplesOf(name).length) return;
    const { recording, start } = app.selection ?? app.question,
      own = { recording, start, end: start + app.study.window };
    const all = [{ ...own, signals: await get("signals", own) }, ...examplesOf(name)];
    if (timer !== pointedAt) return;
    const caption = (one) =>
      one.label ? `${one.label} · ${one.recording} · ${time(recordingOf(one), one.start)}` : "This moment";
    $("examples").replaceChildren(
      ...all.map((one) => element("figure", {}, element("figcaption", {}, caption(one)), element("canvas"))),
    );
    $("examples").hidden = false;
    $("examples")
      .querySelectorAll("canvas")
      .forEach((canvas, at) => drawThumbnail(canvas, all[at], app.study.sensors, all));
  }, DWELL_MS));
}

function card(name, number) {
  const breakable = name.split(/(?<=_)/).flatMap((part) => [part, element("wbr")]);
  const parts = [
    element(
      "span",
      { className: "key" },
      element("kbd", {}, keyOf(number)),
      element("canvas", { className: "swatch" }),
    ),
    element("b", { title: name }, ...breakable),
    element("small", { className: "count" }),
    element("canvas", { className: "example" }),
    element("small", { className: "summary" }),
  ];
  const made = element("button", { className: "card", onclick: () => answer(name) }, ...parts);
  made.onpointerenter = made.onfocus = () => compare(name);
  made.onpointerleave = made.onblur = stopComparing;
  return made;
}

export function drawCards(suggested) {
  const { classes } = app.state,
    cards = $("cards"),
    rows = Math.ceil(classes.length / IN_A_ROW);
  const now = { names: JSON.stringify(classes.map(({ name, key }) => [name, key])), question: isBlind() && app.question };
  cards.style.setProperty("--columns", Math.ceil(classes.length / rows));
  cards.className = rows > 2 ? "many crowded" : rows > 1 ? "many" : "";
  if (now.names !== drawn?.names) cards.replaceChildren(...classNames().map(card));
  if (now.names !== drawn?.names || now.question !== drawn.question) drawExamples();
  drawn = now;
  classes.forEach(({ name, answers }, number) => {
    const made = cards.children[number];
    Object.assign(made.querySelector(".count"), { textContent: answers, title: plural(answers, "answer") });
    made.classList.toggle("suggested", name === suggested);
  });
}

export function setUpCards(onAnswer) {
  answer = onAnswer;
  new ResizeObserver(drawExamples).observe($("cards"));
}
