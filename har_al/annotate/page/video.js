// The recording's video, which plays the current stretch in a loop.

import { app, clamp, recordingOf, target } from "./app.js";
import { $ } from "./dom.js";

const video = $("video");
let recording = null,
  paused = false;

// The playback position, in the recording's seconds.
export const playhead = () => (recording && video.readyState ? video.currentTime - recording.offset : null);

export function seek(time) {
  if (playhead() === null) return;
  paused = true;
  video.pause();
  video.currentTime = clamp(time + recording.offset, 0, video.duration);
}

function note(text) {
  Object.assign($("video-note"), { textContent: text, hidden: !text });
  video.classList.toggle("outside", Boolean(text));
}

function rewind() {
  if (playhead() === null) return;
  const { start, end } = target() ?? app.view;
  const outside = end + recording.offset <= 0 || start + recording.offset >= video.duration;
  note(outside ? "The video doesn't cover this moment." : "");
  video.currentTime = clamp(start + recording.offset, 0, video.duration);
  if (paused || outside) video.pause();
  else video.play().catch(() => {}); // The next question may interrupt it.
}

export function followTarget() {
  const wanted = app.view && recordingOf(app.view);
  if ((wanted?.video ? wanted : null) !== recording) {
    recording = wanted?.video ? wanted : null;
    $("film").hidden = !recording;
    if (!recording) return video.pause();
    note("");
    $("offset").value = recording.offset;
    video.src = `api/video?${new URLSearchParams({ recording: recording.name })}`;
  }
  rewind();
}

// A colleague may have set an offset.
export function takeOffsets(offsets) {
  for (const one of app.study.recordings) {
    if (!Object.hasOwn(offsets, one.name) || offsets[one.name] === one.offset) continue;
    one.offset = offsets[one.name];
    if (one !== recording) continue;
    $("offset").value = one.offset;
    rewind();
  }
}

export function togglePlaying() {
  if (playhead() === null) return;
  paused = !video.paused;
  if (paused) video.pause();
  else rewind();
}

export function setUpVideo(redraw, keepOffset) {
  // On a narrow screen the side panels are below everything else, where the video would be out of sight.
  const narrow = matchMedia("(max-width: 960px)");
  narrow.onchange = () => (narrow.matches ? $("stage").before($("film")) : document.querySelector("aside").prepend($("film")));
  narrow.onchange();
  const frame = () => {
    if (playhead() > (target() ?? app.view).end && !video.paused) rewind();
    redraw();
    if (!video.paused) requestAnimationFrame(frame);
  };
  video.onloadedmetadata = video.onended = rewind;
  video.onseeked = redraw;
  video.onerror = () => note("This browser can't play the video. Convert it to MP4 (H.264) or WebM.");
  video.onplay = video.onpause = (event) => {
    $("play-text").textContent = video.paused ? "Play" : "Pause";
    if (event.type === "play") frame();
  };
  $("play").onclick = togglePlaying;
  $("offset").onchange = async () => {
    const [changed, seconds] = [recording, $("offset").valueAsNumber];
    if (Number.isFinite(seconds) && (await keepOffset(changed.name, seconds))) changed.offset = seconds;
    $("offset").value = recording.offset;
    rewind();
  };
}
