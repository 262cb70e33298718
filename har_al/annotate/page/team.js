// How well the annotators agree, and the conflicts that are left to settle.

import { actions, app, recordingOf } from "./app.js";
import { $, element, refill, write } from "./dom.js";
import { spoken } from "./classes.js";
import { placeOf } from "./list.js";
import { coalesced, get, who } from "./server.js";
import { percent, plural } from "./formatting.js";

const figure = (kappa) => kappa?.toFixed(2) ?? "undefined";

export const opinions = ({ answers }) => answers.map(({ who, label }) => `${who} said “${spoken(label)}”`).join(", ");

function summary({ pairs, agreed, cant_tell: cantTell }) {
  const share = app.study.double_coding;
  if (!pairs && !share) return "No questions go to a second annotator, since --double-coding is 0.";
  const method = `A second annotator gets ${percent(share)} of the questions, without seeing the first answer.`;
  if (!pairs) return `Not known yet. ${method} Each opens this page's address and types their own name.`;
  const skipped = cantTell ? ` For ${cantTell} more, one of them couldn't tell.` : "";
  return `Two annotators agreed on ${agreed} of ${plural(pairs, "question")}.${skipped} ${share ? method : ""}`;
}

const isMine = (name) => name.toLowerCase() === who().toLowerCase();

// Make an earlier or misspelt name one with the present one, if the person confirms that it is theirs.
async function claim(name, count) {
  if (confirm(`Did you, ${who()}, give the ${plural(count, "answer")} by “${name}” too?`))
    await actions.saveChange("name", { same_as: name });
}

// After the name at the top has changed from `before`.
export async function takeName(before) {
  await actions.saveChange("name", {});
  const [name, count] = Object.entries((await get("agreement")).annotators).find(([one]) => one === before) ?? [];
  if (count && !isMine(name)) await claim(name, count);
}

function annotatorRow([name, count]) {
  const button = element("button", { onclick: () => claim(name, count), ariaLabel: `${name} is me` }, "That's me");
  return element("span", {}, `${name}: ${plural(count, "answer")}`, ...(isMine(name) ? [] : [button]));
}

function conflictRow(conflict) {
  const where = placeOf(conflict),
    onclick = () => actions.show(conflict),
    settle = { onclick, disabled: !recordingOf(conflict), ariaLabel: `Settle ${where}` };
  const text = element("span", {}, opinions(conflict), element("small", { className: "muted" }, where));
  return element("li", {}, text, element("button", settle, "Settle"));
}

export const fetchTeam = coalesced(async () => {
  if (app.mode !== "team") return;
  const team = await get("agreement");
  $("kappa").hidden = $("by-class").hidden = !team.pairs;
  write($("kappa").firstChild, figure(team.kappa));
  write($("agreement"), summary(team));
  refill($("annotators"), Object.entries(team.annotators).map(annotatorRow));
  const row = ({ name, either, both, kappa }) =>
    element("tr", {}, ...[spoken(name), either, both, figure(kappa)].map((cell) => element("td", {}, cell)));
  $("by-class").tBodies[0].replaceChildren(...team.by_class.map(row));
  const waiting = "The machine doesn't learn from these until somebody settles them.";
  write($("conflicts-note"), team.conflicts.length ? waiting : "There are none.");
  refill($("conflicts"), team.conflicts.map(conflictRow));
});
