// The page's shared state, and small functions of it that every module uses.

export const app = {
  study: null, // Fixed facts: the recordings, the sensors and the window length.
  state: null, // The server's latest progress.
  mode: "ask",
  question: null,
  extent: null, // The start and end that the question's answer will have.
  selection: null, // A stretch chosen by hand, or a conflict with its `answers`. It takes the question's place.
  view: null, // The stretch on screen.
  notes: [],
  hintsHidden: localStorage.getItem("hintsHidden") === "true",
};

// `saveChange` and `show` of actions.js, for the panels that it draws. main.js fills them in.
export const actions = {};

export const NOT_WORN = "not_worn";

// The stretch that an answer would label.
export const target = () => app.selection ?? (app.question && { ...app.question, ...app.extent });

// During a spot check or a second opinion, the label that it will be compared with is hidden.
export const isBlind = () => app.mode === "ask" && Boolean(app.question?.blind);
export const machineShown = () => app.mode === "browse" || (app.mode !== "check" && !app.hintsHidden && !isBlind());

export const recordingOf = (stretch) => app.study.recordings.find((one) => one.name === stretch.recording);

export const overlap = (one, other) =>
  one.recording === other.recording && one.start < other.end && other.start < one.end;

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
