// Shows what the board decided. Nothing here judges the signal, and all text goes in as text.

import { showPrintout } from "./printout.js";
import { LEADS, Samples, Trace, drawPoles } from "./traces.js";

/** An update describes the moment when it was asked for, and counts as live for this long after. */
const STALE_MS = 2000;
const GIVE_UP_MS = 6000;
const RETRY_MS = 1000;

const LINKS = {
  live: ["Live", ""],
  silent: ["No data", "Not live: the board is silent"],
  unplugged: ["Unplugged", "Not live: the serial port has gone"],
  offline: ["Reconnecting", "Not live: no connection to ecgate"],
};
const RHYTHMS = {
  sinus: ["Sinus rhythm", ""],
  other: ["Other rhythm", ""],
  VF: ["Ventricular fibrillation", "urgent"],
  VT: ["Ventricular tachycardia", "urgent"],
  asystole: ["Asystole", "urgent"],
  pause: ["Pause", "warning"],
  AF: ["Atrial fibrillation", "warning"],
  tachycardia: ["Tachycardia", "warning"],
  bradycardia: ["Bradycardia", "warning"],
  unreadable: ["Unreadable signal", "technical"],
};

const $ = (id) => document.getElementById(id);
const samples = new Samples();
const strip = new Trace($("strip"), LEADS.indexOf("II"), 42);
const traces = LEADS.map((_, lead) => new Trace($("leads"), lead, 32));
let state = { link: "offline", beats: [] };
let socket, askedAt, stateAt, frame, audio;
let refusal = "";

function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

function connect() {
  const opened = (socket = new WebSocket(`ws://${location.host}/live`));
  const ask = (from) => {
    askedAt = Date.now();
    opened.send(from);
  };
  askedAt = Date.now();
  opened.onopen = () => ask(-1);
  opened.onmessage = (message) => {
    state = JSON.parse(message.data);
    stateAt = askedAt;
    samples.take(state.start, state.leads);
    ask(samples.end);
    show();
  };
  opened.onclose = reconnect;
}

function reconnect() {
  socket.onmessage = socket.onclose = null;
  socket.close();
  askedAt = Infinity;
  stateAt = 0;
  show();
  setTimeout(connect, RETRY_MS);
}

/** The state, without whatever would pass for live if it is not. */
function current() {
  return Date.now() - stateAt < STALE_MS ? state : { ...state, link: "offline", second: null, board: null };
}

function headline({ link, board, second }) {
  if (link !== "live") return [LINKS[link][1], "technical"];
  const [name, level] = RHYTHMS[second?.rhythm] ?? ["", ""];
  const troubles = [board?.trouble && `Check the signal: ${board.trouble}`, board?.fault && `Fault: ${board.fault}`];
  const trouble = troubles.filter(Boolean).join(". ");
  if (second?.shock) return [`${name}: shock advised`, "urgent"];
  if (level && level !== "technical") return [[name, trouble].filter(Boolean).join(". "), level];
  if (trouble || level) return [trouble || name, "technical"];
  if (second?.rhythm === "other") return ["The rhythm is not recognised as sinus", ""];
  return [second ? "No alarm" : "Waiting for the board's first result", ""];
}

function show() {
  const now = current();
  const { link, board, second } = now;
  const [text, level] = headline(now);
  document.body.classList.toggle("stale", link !== "live");
  write("link", LINKS[link][0]);
  for (const id of ["banner", "dialog-banner"]) {
    write(id, text);
    $(id).className = `banner ${level}`;
  }
  $("dialog-banner").hidden = !level;
  const losses = now.lost_s || now.lost_frames ? `${now.lost_frames} frames, ${now.lost_s.toFixed(1)} s lost` : "";
  const sampling = board && `${board.sampling_hz.toFixed(1)} Hz`;
  write("details", [board?.adc.toUpperCase(), sampling, losses].filter(Boolean).join(" · "));

  write("rate", String(second?.heart_rate_bpm ?? "--"));
  write("rhythm", RHYTHMS[second?.rhythm]?.[0] ?? "--");
  const raised = [...(second?.alarms ?? []), second?.shock && "shock", board?.trouble && "signal"];
  for (const chip of $("alarms").children) chip.classList.toggle("on", raised.includes(chip.dataset.alarm));
  const poles = second?.poles ?? [];
  write("pole-values", poles.map(([hz, size]) => `${hz.toFixed(1)} Hz, radius ${size.toFixed(3)}`).join("\n"));

  if (LEADS.includes(board?.lead)) strip.lead = LEADS.indexOf(board.lead);
  if (board && document.activeElement !== $("lead")) $("lead").value = board.automatic ? "auto" : board.lead;
  write("scale", `One square is 0.2 s by ${5 / $("gain").value} mV.`);
  const recording = typeof now.recording_s === "number";
  $("record").setAttribute("aria-pressed", recording);
  write("record", recording ? `Stop ${Math.floor(now.recording_s)} s` : "Record");
  $("saved").hidden = !now.saved;
  $("saved").href = `/recordings/${encodeURIComponent(now.saved)}`;
  write("saved", `Download ${now.saved}`);
  write("problem", refusal || now.problem || "");
  frame ??= requestAnimationFrame(draw);
}

function draw() {
  frame = null;
  const mmPerMv = Number($("gain").value);
  strip.draw(samples, mmPerMv, state.beats);
  for (const trace of traces) trace.draw(samples, mmPerMv);
  drawPoles($("poles"), current().second?.poles ?? []);
}

async function post(path) {
  try {
    const response = await fetch(path, { method: "POST" });
    refusal = response.ok ? "" : await response.text();
    return response.ok ? await response.json() : null;
  } catch {
    refusal = "ecgate does not answer.";
    return null;
  }
}

/** Three high notes a second for an urgent alarm, and one low note every fifth second for any other. */
function sound() {
  const level = headline(current())[1];
  if (!audio || !level || (level !== "urgent" && Math.floor(audio.currentTime) % 5)) return;
  for (const delay of level === "urgent" ? [0, 0.2, 0.4] : [0]) {
    const note = new OscillatorNode(audio, { frequency: level === "urgent" ? 880 : 520 });
    note.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    note.start(audio.currentTime + delay);
    note.stop(audio.currentTime + delay + 0.12);
  }
}

for (const id of ["lead", "strip-lead"]) $(id).append(...LEADS.map((name) => new Option(name)));
$("lead").onchange = async () => {
  await post(`/lead/${$("lead").value}`);
  $("lead").blur();
};
$("record").onclick = () => post(`/record/${typeof state.recording_s === "number" ? "stop" : "start"}`);
$("freeze").onclick = async () => {
  const snapshot = await post("/freeze");
  if (snapshot) showPrintout(snapshot, LEADS[strip.lead]);
};
$("sound").onclick = () => {
  audio?.close();
  audio = audio ? null : new AudioContext();
  $("sound").setAttribute("aria-pressed", Boolean(audio));
  write("sound", audio ? "Sound on" : "Sound off");
};

history.replaceState(null, "", "/"); // the token is in a cookie now
document.addEventListener("visibilitychange", show);
setInterval(() => (Date.now() - askedAt > GIVE_UP_MS ? reconnect() : show()), 250);
setInterval(sound, 1000);
connect();
