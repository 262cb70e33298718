// A row for each recording, coloured by label. Only rows on screen are fetched.

import { app, isBlind, machineShown, target } from "./app.js";
import { $, element } from "./dom.js";
import { nameOf } from "./classes.js";
import { FAINT, INK, onPointer, runAt, runs, scale, clearedCanvas } from "./drawing.js";
import { coalesced, getAsViewer } from "./server.js";
import { length, time } from "./formatting.js";

const rows = new Map(),
  onScreen = new Set();

export const fetchTimelines = coalesced(async () => {
  for (const row of [...onScreen]) {
    const { revision, fitted } = app.state,
      { name, duration } = row.recording;
    if (row.version === `${revision} ${fitted}`) continue;
    row.labels = await getAsViewer("timeline", { recording: name, start: 0, end: duration });
    row.version = `${revision} ${fitted}`;
    draw(row);
  }
});

function draw(row) {
  const { canvas, recording, labels } = row;
  const { pen, width, height } = clearedCanvas(canvas),
    x = scale(0, recording.duration, 0, width);
  Object.assign(pen, { fillStyle: FAINT }).fillRect(0, height / 2 - 1, width, 2);
  row.names = labels ? runs(pen, labels, x, 5, height - 10, { machine: machineShown() }) : [];
  const frame = ({ start, end }) => [x(start) - 1.5, 1.5, x(end) - x(start) + 3, height - 3];
  if (app.selection?.recording === recording.name)
    Object.assign(pen, { fillStyle: "#f0e44266" }).fillRect(...frame(target()));
  if (app.view?.recording === recording.name)
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 }).strokeRect(...frame(app.view));
}

export function drawTimelines() {
  for (const [node, row] of rows) node.classList.toggle("current", row.recording.name === app.view?.recording);
  onScreen.forEach(draw);
}

// Scrolls the list alone. `scrollIntoView` would move a phone's whole page.
export function revealCurrent() {
  const list = $("timelines"),
    current = list.querySelector(".current");
  if (current) list.scrollTop += current.getBoundingClientRect().top - list.getBoundingClientRect().top - 60;
}

export function setUpTimelines(select) {
  const watcher = new IntersectionObserver((entries) => {
    for (const entry of entries) onScreen[entry.isIntersecting ? "add" : "delete"](rows.get(entry.target));
    drawTimelines();
    fetchTimelines();
  });
  for (const recording of app.study.recordings) {
    const { name, duration } = recording,
      half = app.study.window / 2,
      canvas = element("canvas", { role: "img", ariaLabel: `The labels of ${name}` });
    const onclick = () => select({ recording: name, start: 0, end: 2 * half }, true);
    const parts = [element("button", { title: name, onclick }, name), canvas, element("span", {}, length(duration))];
    const node = element("div", { className: "timeline" }, ...parts),
      row = { canvas, recording };
    const timeAt = (x) => (x / canvas.clientWidth) * duration;
    onPointer(canvas, timeAt, {
      dragged: (start, end, ended) => select({ recording: name, start, end }, ended),
      clicked(at, { offsetX }) {
        const bout = row.names?.findLast(({ from, to }) => from <= offsetX && offsetX <= to);
        select({ recording: name, start: at - half, end: at + half, ...bout }, true);
      },
    });
    canvas.addEventListener("pointermove", (event) => {
      const at = Math.max(0, timeAt(event.offsetX)),
        given = isBlind() ? undefined : runAt(row.labels?.given ?? [], at);
      const run = given ?? (machineShown() && runAt(row.labels?.machine ?? [], at));
      canvas.title = time(recording, at) + (run ? `: ${nameOf(run[2])}, by ${given ? "a person" : "the machine"}` : "");
    });
    rows.set(node, row);
    $("timelines").append(node);
    watcher.observe(node);
  }
  new ResizeObserver(drawTimelines).observe($("timelines"));
}
