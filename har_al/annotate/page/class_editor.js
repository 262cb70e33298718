// Adding, renaming, merging and removing classes.

import { app, NOT_WORN } from "./app.js";
import { $, element, fillSelect, refill } from "./dom.js";
import { classNames, spoken } from "./classes.js";
import { attempt, open } from "./dialogs.js";
import { change, get } from "./server.js";
import { applyState } from "./actions.js";
import { plural } from "./formatting.js";

export function askForClass() {
  $("class-name").value = "";
  open("adding");
}

async function addClass() {
  const name = $("class-name").value.trim();
  if (!name) return;
  applyState(await change("class", { name }));
  $("adding").close();
}

function drawChoices() {
  const { name, answers } = app.state.classes.find((one) => one.name === $("edited").value);
  const others = [...new Set([...classNames(), NOT_WORN])].filter((other) => other !== name);
  fillSelect(
    $("merged-into"),
    others.map((other) => [other, spoken(other)]),
  );
  $("new-name").value = name;
  $("removal").textContent = answers
    ? `Removing it takes its ${plural(answers, "answer")} out too.`
    : "It has no answers.";
}

function drawClassEditor(chosen) {
  fillSelect(
    $("edited"),
    classNames().map((name) => [name]),
    chosen,
  );
  drawChoices();
  const rows = app.state.class_changes.map(({ key, who, text }) => {
    const onclick = attempt("editing", async () => {
      await change("undo", { key });
      applyState(await get("state"));
      drawClassEditor();
    });
    const undo = element("button", { onclick, ariaLabel: `Undo: ${text}` }, "Undo");
    undo.dataset.key = key;
    return element("li", {}, element("span", {}, `${who} ${text}`), undo);
  });
  refill($("class-changes"), rows.reverse());
}

const renameTo = (name) =>
  attempt("editing", async () => {
    if (name() === "") throw new Error("Type the new name first.");
    const chosen = name();
    applyState(await change("rename", { old: $("edited").value, new: chosen }));
    drawClassEditor(chosen ?? undefined);
  });

export function setUpClassEditor() {
  $("add").onclick = askForClass;
  $("class-add").onclick = attempt("adding", addClass);
  $("open-editing").onclick = () => {
    drawClassEditor();
    open("editing");
  };
  $("edited").onchange = () => drawClassEditor();
  $("rename").onclick = renameTo(() => $("new-name").value.trim());
  $("merge").onclick = renameTo(() => $("merged-into").value);
  $("remove").onclick = () => {
    const { name, answers } = app.state.classes.find((one) => one.name === $("edited").value) ?? {};
    if (!answers || confirm(`Remove “${name}” and its ${plural(answers, "answer")}?`)) renameTo(() => null)();
  };
}
