// The list of answers and notes, to filter, change, delete and look up.

import { actions, app, NOT_WORN, recordingOf } from "./app.js";
import { $, element, fillSelect, refill, write } from "./dom.js";
import { classNames, spoken } from "./classes.js";
import { drawDay } from "./day.js";
import { say } from "./progress.js";
import { coalesced, getAsViewer } from "./server.js";
import { length, place, plural } from "./formatting.js";

const PAGE = 100;
const NOTES = "notes"; // It can't clash with a label, since labels in the filter's values are JSON.
const KINDS = { check: "spot check", review: "review" };
const STATUSES = {
  overridden: "replaced by a later answer",
  "partly overridden": "partly replaced by a later answer",
  "in conflict": "in conflict with another annotator's",
};

let answers = [],
  most = PAGE;

export const fetchList = coalesced(async () => {
  ({ answers, notes: app.notes } = await getAsViewer("answers"));
  drawDay();
  drawList();
});

// A recording may have been removed from the folder since it was answered.
export const placeOf = (one) =>
  `${recordingOf(one) ? place(recordingOf(one), one) : `${one.recording} (missing)`} · ${length(one.end - one.start)}`;

const labelChoices = () =>
  [...new Set([...classNames(), NOT_WORN, null])].map((label) => [JSON.stringify(label), spoken(label)]);

const textOf = (one) => (one.status === "hidden" ? "" : (one.note ?? spoken(one.label)));

function row(one) {
  const { key, recording, start, end } = one,
    where = placeOf(one);
  const changed = one.edited_by && `changed by ${one.edited_by}`;
  const by = [one.who ?? "from Python", KINDS[one.mode], changed, STATUSES[one.status]].filter(Boolean);
  const heading = element("span", {}, where, element("small", { className: "muted" }, by.join(", ")));
  if (one.status === "hidden")
    return element("li", {}, heading, element("span", { className: "muted" }, "Hidden until your second opinion"));
  const content = one.note ? element("q", {}, one.note) : element("select", { ariaLabel: `Class of ${where}` });
  if (!one.note) {
    fillSelect(content, labelChoices(), JSON.stringify(one.label));
    content.onchange = async () => {
      const saved = await actions.saveChange("edit", { key, label: JSON.parse(content.value) });
      if (!saved) content.value = JSON.stringify(one.label);
    };
  }
  const button = (text, onclick, more) => element("button", { onclick, ariaLabel: `${text} ${where}`, ...more }, text);
  const made = element(
    "li",
    { className: one.status === "overridden" ? "overridden" : "" },
    heading,
    content,
    button("Show", () => actions.show({ recording, start, end }), { disabled: !recordingOf(one) }),
    button("Delete", async () => (await actions.saveChange("delete", { key })) && say(`Deleted: ${textOf(one)}, ${where}`)),
  );
  Object.assign(made.dataset, { key, label: one.label });
  return made;
}

export function drawList() {
  if (app.mode !== "list") return;
  const all = [...app.notes, ...answers];
  const values = {
    label: (one) => (one.note ? NOTES : one.status !== "hidden" && JSON.stringify(one.label)),
    who: (one) => one.who,
    person: (one) => recordingOf(one)?.person,
  };
  const found = (name) => [...new Set(all.map(values[name]).filter(Boolean))].sort().map((value) => [value]);
  const choices = { label: [...labelChoices(), [NOTES, "Notes"]], who: found("who"), person: found("person") };
  let kept = all;
  for (const [name, valueOf] of Object.entries(values)) {
    const filter = $(`filter-${name}`);
    fillSelect(filter, [["", "All"], ...choices[name]]);
    kept = kept.filter((one) => !filter.value || valueOf(one) === filter.value);
  }
  const sought = $("filter-text").value.trim().toLowerCase();
  if (sought) kept = kept.filter((one) => `${placeOf(one)} ${textOf(one)}`.toLowerCase().includes(sought));
  const total = `${plural(answers.length, "answer")} and ${plural(app.notes.length, "note")}`;
  write($("listed"), kept.length < all.length ? `${kept.length} of ${total}` : total);
  refill($("rows"), kept.slice(0, most).map(row));
  $("more").hidden = kept.length <= most;
}

export function setUpList() {
  $("filters").oninput = drawList;
  $("more").onclick = () => {
    most += PAGE;
    drawList();
  };
}
