// Format times, durations and percentages.

export const percent = (share) =>
  share > 0 && share < 0.001 ? "<0.1%" : `${(100 * share).toFixed(share < 0.1 && share > 0 ? 1 : 0)}%`;

export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function length(seconds) {
  const [size, unit] = [
    [172800, "days"],
    [5400, "h"],
    [90, "min"],
  ].find(([least]) => seconds >= least) ?? [0, "s"];
  const value = seconds / (size ? { days: 86400, h: 3600, min: 60 }[unit] : 1);
  return `${+value.toFixed(value < 10 ? 1 : 0)} ${unit}`;
}

// Seconds since 1970 on the recording's own clock, whatever the browser's zone; or since its start, without one.
export function shown(recording, seconds) {
  const shifts = recording.clock_changes.reduce((sum, [at, shift]) => sum + shift * (seconds >= at), 0);
  return recording.clock ? Date.parse(`${recording.clock}Z`) / 1000 + seconds + shifts : seconds;
}

// The reverse of `shown`.
export function elapsed(recording, moment) {
  const since = moment - Date.parse(`${recording.clock}Z`) / 1000;
  return recording.clock_changes.reduce((left, [at, shift]) => (left < at ? left : Math.max(at, left - shift)), since);
}

export function time(recording, seconds, tenths = false) {
  const moment = Math.round(10 * shown(recording, seconds)) / 10;
  const text = new Date(1000 * moment).toISOString().slice(11, tenths ? 21 : 19);
  if (recording.clock) return text;
  return moment >= 3600 ? `${Math.floor(moment / 3600)}${text.slice(2)}` : text.slice(3).replace(/^0/, "");
}

const PARTS = { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" };
const [DAY, DATE] = [PARTS, { ...PARTS, year: "numeric" }].map((parts) => new Intl.DateTimeFormat("en-GB", parts));

export const date = (recording, seconds, withYear = true) =>
  recording.clock ? (withYear ? DATE : DAY).format(1000 * shown(recording, seconds)) : "";

export function place(recording, stretch) {
  const own = recording.name.startsWith(`${recording.person}/`) ? recording.person.length + 1 : 0;
  const names = recording.name === recording.person ? [] : [recording.name.slice(own)];
  const at = time(recording, stretch.start, true);
  const when = recording.clock ? `${date(recording, stretch.start)}, ${at}` : `${at} from the start`;
  return [`Person ${recording.person}`, ...names, when].join(" · ");
}
