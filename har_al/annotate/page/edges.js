// The two handles that move the start and the end of the stretch, by pointer or by the arrow keys.

import { app, clamp, recordingOf, target } from "./app.js";
import { $ } from "./dom.js";
import { time } from "./formatting.js";

const SIDES = ["start", "end"];
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };

// A spot check is of one window, and a conflict is settled whole.
const movable = () => (app.selection ? !app.selection.answers : app.question && app.mode !== "check");

// A question's stretch always holds the window that was asked about.
function limits(side) {
  const aim = target(),
    least = Math.min(app.study.window, aim.end - aim.start);
  const inner = app.selection ? { start: aim.end - least, end: aim.start + least } : app.question;
  return side === "start" ? [0, inner.start] : [inner.end, recordingOf(aim).duration];
}

export function drawEdges(x, left, right) {
  for (const side of SIDES) {
    const handle = $(`edge-${side}`),
      aim = target();
    handle.hidden = !movable() || aim.recording !== app.view.recording;
    if (handle.hidden) continue;
    const [ariaValueMin, ariaValueMax] = limits(side);
    Object.assign(handle, { ariaValueMin, ariaValueMax, ariaValueNow: aim[side] });
    handle.ariaValueText = time(recordingOf(aim), aim[side], true);
    handle.style.left = `${clamp(x(aim[side]), left, right - 12)}px`;
  }
}

export function setUpEdges(timeAt, moved) {
  const move = (side, at) => {
    const edge = { [side]: clamp(at, ...limits(side)) };
    if (app.selection) app.selection = { ...app.selection, ...edge };
    else app.extent = { ...app.extent, ...edge };
  };
  for (const side of SIDES) {
    const handle = $(`edge-${side}`);
    const pointedAt = (event) => event.clientX - $("signals").getBoundingClientRect().left;
    let grip = 0;
    handle.onpointerdown = (event) => {
      grip = pointedAt(event) - parseFloat(handle.style.left);
      handle.setPointerCapture(event.pointerId);
    };
    handle.onpointermove = handle.onpointerup = (event) => {
      if (!handle.hasPointerCapture(event.pointerId) || !movable()) return;
      move(side, timeAt(pointedAt(event) - grip));
      moved(event.type === "pointerup");
    };
    handle.onkeydown = (event) => {
      if (!STEPS[event.key]) return;
      event.preventDefault();
      event.stopPropagation();
      move(side, target()[side] + STEPS[event.key] * app.study.hop * (event.shiftKey ? 10 : 1));
      moved(true);
    };
  }
}
