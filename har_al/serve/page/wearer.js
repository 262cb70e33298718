// The wearer's page: the live activity, today's minutes, the open question and the model.

import { action, duration, poll, request, showStatus, showText } from "./client.js";
import { $, element, refill, write } from "./dom.js";

const STALE = 10; // Seconds after which the live activity is shown with its age.

let state = null,
  question = null, // The one on screen.
  lastAnswer = null;

function render(news) {
  if (!state) start(news);
  state = news;
  write($("name"), state.name);
  showStatus($("status"), state);
  showText("notice", state.notice);
  renderLive();
  renderQuestion();
  renderMinutes();
  const waiting = state.has_model ? "This is the starting model. It has yet to learn from you." : "There is none yet.";
  write($("model"), state.updated ? `Updated ${duration(state.now - state.updated)} ago.` : waiting);
  $("downloads").hidden = !state.has_model;
  write($("locations"), state.speeds_only ? "Only your speed is kept." : "Your positions and your speed are kept.");
  $("speeds-only").hidden = state.speeds_only;
}

function start(first) {
  $("address").value = location.origin + location.pathname;
  write($("sensors"), new Intl.ListFormat("en-GB").format(first.sensors));
  if (!first.contact) {
    $("setup").open = true;
    $("notice").after($("setup"));
  }
}

function renderLive() {
  const { live, sending, has_model } = state;
  const age = live && state.now - live.classified;
  write($("live"), live?.label ?? (sending ? (has_model ? "Working it out…" : "Still learning") : "No data"));
  $("live").classList.toggle("muted", !live);
  if (live) showText("live-note", age > STALE ? `${duration(age)} ago` : live.confidence < 0.6 ? "Not sure" : null);
  else showText("live-note", sending && !has_model ? "Your first model needs a few minutes, or an answer." : null);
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

const refresh = poll(render, 1);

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
