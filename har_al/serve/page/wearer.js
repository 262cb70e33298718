// The wearer's page: the live activity, today's minutes, the open question and the model.

import { action, duration, poll, refusals, request, showStatus, showText } from "./client.js";
import { $, element, refill, write } from "./dom.js";

const STALE = 10; // Seconds after which the live activity is shown with its age.
const GENERAL = "There is none yet. Until then, a general model guesses your activity.";
const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

let state = null,
  question = null, // The one on screen.
  lastAnswer = null,
  setupFor = null; // The status for which the instructions were last opened.

function render(news) {
  if (!state) start(news);
  state = news;
  write($("name"), state.name);
  document.body.classList.remove("withdrawn");
  showStatus($("status"), state.status);
  showText("notice", state.status === "refused" ? refusals(state.refused, state.now) : state.notice);
  renderSetup();
  renderLive();
  renderQuestion();
  renderMinutes();
  renderZone();
  const waiting = state.has_model ? "This is the starting model. It has yet to learn from you." : GENERAL;
  write($("model"), state.updated ? `Updated ${duration(state.now - state.updated)} ago.` : waiting);
  $("downloads").hidden = !state.has_model;
  write($("locations"), state.speeds_only ? "Only your speed is kept." : "Your positions and your speed are kept.");
  $("speeds-only").hidden = state.speeds_only;
}

function start(first) {
  $("address").value = location.origin + location.pathname;
  write($("sensors"), new Intl.ListFormat("en-GB").format(first.sensors));
  if (!first.time_zone) sendZone().catch(() => {}); // The button remains, and shows the cause.
}

function forget(error) {
  const withdrawn = error?.status === 404;
  document.body.classList.toggle("withdrawn", withdrawn);
  showStatus($("status"), withdrawn ? "withdrawn" : "unknown");
  write($("live"), "Unknown");
  $("live").classList.add("muted");
  for (const id of ["notice", "live-note"]) showText(id, null);
}

async function sendZone() {
  await request("POST", "time-zone", { time_zone: ZONE });
  await refresh();
}

// Open the instructions that the phone's status calls for, once, so that the wearer can close them.
function renderSetup() {
  const { status } = state;
  $("renewed").hidden = status !== "renewed";
  if (status === setupFor) return;
  setupFor = status;
  const needed = status === "new" || status === "renewed";
  if (needed || status === "stopped") $("background").open = true;
  if (needed) $("setup").open = true;
  if (needed) $("notice").after($("setup"), $("background"));
  if (status === "stopped") $("today").before($("background"));
  if (status === "sending") {
    $("setup").open = $("background").open = false;
    $("today").after($("setup"), $("background"));
  }
}

function renderZone() {
  const clock = (timeZone) => new Date().toLocaleTimeString("en", { timeZone, timeStyle: "short" });
  const agrees = state.time_zone && clock(state.time_zone) === clock(ZONE);
  $("zone").hidden = Boolean(agrees);
  write($("zone-text"), `Your days end at midnight in ${state.time_zone ?? "the study's time zone"}.`);
  write($("use-zone"), `Use ${ZONE}`);
}

function renderLive() {
  const { live, sending } = state;
  const age = live && state.now - live.classified;
  write($("live"), live?.label ?? (sending ? "Working it out…" : "No data"));
  $("live").classList.toggle("muted", !live);
  showText("live-note", !live ? null : age > STALE ? `${duration(age)} ago` : live.confidence < 0.6 ? "Not sure" : null);
}

function renderQuestion() {
  if (state.question && state.question.id !== lastAnswer?.question.id) lastAnswer = null;
  question = lastAnswer ? (lastAnswer.changing ? lastAnswer.question : null) : state.question;
  $("question").hidden = !question;
  $("thanks").hidden = !lastAnswer || lastAnswer.changing;
  if (lastAnswer) write($("answered"), `Thank you. You answered: ${lastAnswer.text}.`);
  if (!question) return;
  const time = new Date(1000 * question.start).toLocaleTimeString([], { timeStyle: "short" });
  const minutes = Math.round((state.now - question.asked) / 60); // The phone's clock may be off.
  write($("when"), `At ${time}, ${minutes < 1 ? "moments" : duration(60 * minutes)} ago.`);
  const choice = (label) => element("button", { onclick: action(() => answer(label)) }, label ?? "Can't tell");
  refill($("choices"), [...state.classes, null].map(choice));
}

async function answer(label) {
  const answered = question;
  await request("POST", "answer", { question: answered.id, label });
  lastAnswer = { question: answered, text: label ?? "can't tell", changing: false };
  renderQuestion();
}

function renderMinutes() {
  const longest = state.minutes[0]?.[1];
  const rows = state.minutes.map(([label, minutes]) => {
    const bar = element("i");
    bar.style.width = `${Math.round((100 * minutes) / longest)}%`;
    const texts = [label ?? "not classified", duration(60 * minutes)].map((text) => element("span", {}, text));
    return element("li", {}, texts[0], bar, texts[1]);
  });
  refill($("minutes"), rows);
  const asked = `${state.questions_today} of at most ${state.questions_per_day} questions asked.`;
  write($("budget"), rows.length ? asked : "Nothing is recorded yet.");
}

const refresh = poll(render, forget, 1);

$("use-zone").onclick = action(sendZone);

$("change").onclick = () => {
  lastAnswer.changing = true;
  renderQuestion();
};

$("copy").onclick = action(async (button) => {
  $("address").select();
  await navigator.clipboard.writeText($("address").value);
  write(button, "Copied");
});

$("speeds-only").onclick = action(async () => {
  if (!confirm("Erase your stored positions for good, and keep only your speed from now on?")) return;
  await request("POST", "speeds-only");
  await refresh();
});

for (const button of $("downloads").children) {
  const name = `model.${button.dataset.format}`,
    text = button.textContent;
  button.onclick = action(async () => {
    write(button, "Converting…");
    try {
      const href = URL.createObjectURL(await (await request("GET", name)).blob());
      element("a", { href, download: name }).click();
    } finally {
      write(button, text);
    }
  });
}
