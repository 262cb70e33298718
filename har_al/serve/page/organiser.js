// The organiser's page: a row for each person, and a dialog with their address and what can be done for them.

import { action, duration, poll, refusals, request, showStatus, showText } from "./client.js";
import { $, element, write } from "./dom.js";

const rows = new Map(); // By name. They are updated in place, so that a button keeps the keyboard's focus.
let people = [],
  opened = null; // The name of the person in the dialog.

function render(state) {
  people = state.people;
  const sending = people.filter((person) => person.sending).length;
  const hours = people.reduce((sum, person) => sum + person.hours, 0);
  write($("overview"), `${sending} of ${people.length} sending, ${hours.toFixed(1)} hours in all`);
  for (const [name, row] of rows) {
    if (people.some((person) => person.name === name)) continue;
    row.remove();
    rows.delete(name);
  }
  people.forEach((person, at) => {
    if (!rows.has(person.name)) {
      rows.set(person.name, newRow(person.name));
      $("people").insertBefore(rows.get(person.name), $("people").children[at] ?? null);
    }
    fillRow(rows.get(person.name), person, state.now);
  });
  renderDialog();
}

function forget() {
  write($("overview"), "");
  for (const status of document.querySelectorAll("#people .status")) showStatus(status, "unknown");
}

function newRow(name) {
  const cell = (className = "", ...children) => element("td", { className }, ...children);
  const manage = element("button", { onclick: () => open(name), ariaLabel: `Address and settings of ${name}` });
  manage.append("Address and settings");
  const phone = cell("", element("span", { className: "status" }), element("small", { className: "problem" }));
  const cells = [phone, cell(), cell("number"), cell("number"), cell(), cell(), cell("", manage)];
  const headings = [...document.querySelectorAll("thead th")].slice(2);
  headings.forEach((heading, at) => (cells[at + 1].dataset.heading = heading.textContent)); // For narrow screens.
  return element("tr", {}, element("th", { scope: "row" }, name), ...cells);
}

function fillRow(row, person, now) {
  const [, phone, ...cells] = row.children;
  showStatus(phone.firstChild, person.status);
  const signs = person.signs_caution && `${person.signs_caution} Check them in this person's settings.`;
  const problems = [person.notice, person.refused && refusals(person.refused, now), signs, ...person.failures];
  write(phone.lastChild, problems.filter(Boolean).join(" "));
  [
    person.contact ? `${duration(now - person.contact)} ago` : "Never",
    person.hours.toFixed(2),
    person.answers,
    person.updated ? duration(now - person.updated) : person.has_model ? "Starting model" : "General model",
    `${person.updates_taken} taken, ${person.updates_declined} declined${person.training_due ? ", 1 due" : ""}`,
  ].forEach((text, at) => write(cells[at], text));
}

function open(name) {
  opened = name;
  showText("person-alert", null);
  $("person").showModal();
  renderDialog();
  $("each-session").hidden = true;
  $("each-session").open = Boolean(people.find((one) => one.name === name)?.signs_caution);
  renderSessions().catch((error) => showText("person-alert", error.message));
}

async function renderSessions() {
  const name = opened;
  const { sessions } = await (await request("GET", `${personPath()}/signs`)).json();
  if (name !== opened) return;
  const timeZone = people.find((one) => one.name === name)?.time_zone ?? undefined;
  const rows = sessions.map(({ id, first, last, flipped, choice, doubt }) => {
    const select = element("select", {}, ...[...$("signs").options].map((option) => option.cloneNode(true)));
    write(select.options[0], choice === "auto" ? `As above (${flipped ? "iPhone" : "Android"}'s)` : "As above");
    select.value = choice;
    select.onchange = changeSigns(() => ({ signs: select.value, session: id }));
    const began = new Date(1000 * first).toLocaleString([], { dateStyle: "medium", timeStyle: "short", timeZone });
    const problem = element("b", { className: "problem" }, doubt ? ` The signs ${doubt}.` : "");
    return element("label", {}, element("span", {}, `${began}, for ${duration(last - first)}.`, problem), select);
  });
  $("sessions").replaceChildren(...rows);
  $("each-session").hidden = !rows.length;
}

const personPath = () => `people/${encodeURIComponent(opened)}`;

function renderDialog() {
  const person = people.find((one) => one.name === opened);
  if (!person || !$("person").open) return $("person").close();
  write($("person-name"), person.name);
  $("enrolled").hidden = $("withdraw").hidden = !person.address;
  $("withdrawn").hidden = Boolean(person.address);
  if (person.address && $("address").value !== person.address) {
    $("address").value = person.address;
    $("qr").src = `${location.pathname}/${personPath()}/qr.svg?${Date.now()}`;
  }
  const guess = person.signs === "auto" && person.contact ? ` (now ${person.flipped ? "iPhone" : "Android"}'s)` : "";
  write($("signs").options[0], `Guess for each session${guess}`);
  if (!$("signs").disabled) $("signs").value = person.signs;
  $("renewed").hidden = person.status !== "renewed";
  write($("zone"), `Days end at midnight in ${person.time_zone ?? "the study's time zone, until they open their page"}.`);
  write($("locations"), person.speeds_only ? "Of GPS, only speeds are kept." : "GPS positions are kept.");
  $("speeds-only").hidden = person.speeds_only;
}

const refresh = poll(render, forget, 2);
$("summary").href = `${location.pathname}/summary.html`;

// A request about the person in the dialog, made only if the organiser confirms `warning`, where there is one.
const change = (method, path, warning) =>
  action(async () => {
    if (warning && !confirm(warning.replace("NAME", () => opened))) return;
    await request(method, personPath() + path);
    await refresh();
  }, "person-alert");

const changeSigns = (body) =>
  action(async () => {
    await request("POST", `${personPath()}/signs`, body());
    await Promise.all([refresh(), renderSessions()]);
  }, "person-alert");

$("renew").onclick = change("POST", "/token", "Give NAME a new address? Any earlier one stops working.");
$("withdraw").onclick = change("DELETE", "/token", "Withdraw the address of NAME? Their phone can then send no more.");
$("speeds-only").onclick = change("POST", "/speeds-only", "Erase the positions of NAME for good, and keep only speeds?");
$("delete").onclick = change("DELETE", "", "Delete NAME, with all their recordings, answers and models, for good? The summary is removed too.");
$("signs").onchange = changeSigns(() => ({ signs: $("signs").value }));
$("close").onclick = () => $("person").close();

$("add").onsubmit = action(async () => {
  const { name } = await (await request("POST", "people", { name: $("new-name").value })).json();
  $("new-name").value = "";
  await refresh();
  open(name);
});

$("write").onclick = action(async () => {
  write($("written"), "Writing…");
  try {
    const { recordings } = await (await request("POST", "recordings")).json();
    write($("written"), `Recordings in the data folder: ${recordings}.`);
  } catch (error) {
    write($("written"), "");
    throw error;
  }
});
