// Shows what the board decided. Nothing here judges the signal, and all text goes in as text.

import { Sounder, activeEvents, describe, headline } from "./alarms.js";
import { listEvents, minutes } from "./events.js";
import { showPrintout } from "./printout.js";
import { LEADS, Samples, Trace, drawPoles } from "./traces.js";

/** An update describes the moment when it was asked for, and counts as live for this long after. */
const STALE_MS = 2000;
const GIVE_UP_MS = 6000;
const RETRY_MS = 1000;

const LINKS = { live: "Live", silent: "No data", unplugged: "Unplugged", offline: "Reconnecting" };

const $ = (id) => document.getElementById(id);
const samples = new Samples();
const sounder = new Sounder();
const strips = ["II", "V1"].map((name) => new Trace($("strip"), LEADS.indexOf(name), 42));
const traces = LEADS.map((_, lead) => new Trace($("leads"), lead, 32));
let state = { link: "offline", beats: [], events: [] };
let socket, askedAt, stateAt, frame;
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
  if (Date.now() - stateAt < STALE_MS) return state;
  return { ...state, link: "offline", deciding: false, second: null, board: null };
}

function show() {
  const now = current();
  const { link, board, second } = now;
  const { text, style, level } = headline(now);
  document.body.classList.toggle("stale", link !== "live");
  write("link", LINKS[link]);
  for (const id of ["banner", "dialog-banner"]) {
    write(id, text);
    $(id).className = `banner ${style}`;
  }
  $("dialog-banner").hidden = !style;
  sounder.follow(level, board);
  const silence = sounder.silence(board);
  $("silence").setAttribute("aria-pressed", silence > 0);
  write("silence", silence ? `Silenced ${minutes(silence)}` : "Silence");
  listEvents($("events"), now.events, now.deciding);
  $("no-events").hidden = now.events.length > 0;
  write("no-events", board && !board.has_events ? "This board is of a release without events" : "None so far");
  const losses = now.lost_s || now.lost_frames ? `${now.lost_frames} frames, ${now.lost_s.toFixed(1)} s lost` : "";
  const sampling = board && `${board.sampling_hz.toFixed(1)} Hz`;
  write("details", [board?.adc.toUpperCase(), sampling, losses].filter(Boolean).join(" · "));

  showRate(second);
  write("rhythm", second ? describe(second) : "--");
  const kinds = activeEvents(now).map(({ kind }) => kind.toLowerCase().replace("no signal", "signal"));
  const raised = [...(board?.has_events ? kinds : (second?.alarms ?? [])), second?.shock && "shock"];
  if (board?.trouble) raised.push("signal");
  for (const chip of $("alarms").children) chip.classList.toggle("on", raised.includes(chip.dataset.alarm));
  const poles = second?.poles ?? [];
  write("pole-values", poles.map(([hz, size]) => `${hz.toFixed(1)} Hz, radius ${size.toFixed(3)}`).join("\n"));

  if (board) showLeads(board.leads.filter((name) => LEADS.includes(name)));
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

function showRate(second) {
  const pressing = Boolean(second?.compressions);
  const rate = pressing ? second.compressions_per_minute : second?.too_fast ? ">300" : second?.heart_rate_bpm;
  write("rate-name", pressing ? "Compressions" : "Heart rate");
  write("rate", String(rate ?? "--"));
  write("rate-unit", pressing ? "/min" : "bpm");
  $("rate").parentElement.classList.toggle("doubtful", pressing || Boolean(second?.too_fast));
}

function showLeads(names) {
  $("strip").classList.toggle("pair", names.length > 1);
  strips.forEach((strip, n) => {
    strip.element.hidden = n >= names.length;
    strip.tallMm = names.length > 1 ? 32 : 42;
    if (n < names.length) strip.lead = LEADS.indexOf(names[n]);
  });
}

function draw() {
  frame = null;
  const mmPerMv = Number($("gain").value);
  strips.forEach((strip, n) => strip.element.hidden || strip.draw(samples, mmPerMv, n ? [] : state.beats));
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

for (const id of ["lead", "strip-lead"]) $(id).append(...LEADS.map((name) => new Option(name)));
$("lead").onchange = async () => {
  await post(`/lead/${$("lead").value}`);
  $("lead").blur();
};
$("record").onclick = () => post(`/record/${typeof state.recording_s === "number" ? "stop" : "start"}`);
$("freeze").onclick = async () => {
  const snapshot = await post("/freeze");
  if (snapshot) showPrintout(snapshot, LEADS[strips[0].lead]);
};
$("sound").onclick = () => {
  sounder.toggle();
  $("sound").setAttribute("aria-pressed", Boolean(sounder.audio));
  write("sound", sounder.audio ? "Sound on" : "Sound off");
};
$("silence").onclick = () => {
  const { board } = current();
  const wanted = !sounder.silence(board);
  if (board?.has_events) post(`/silence/${wanted ? "begin" : "end"}`);
  else sounder.hush(wanted);
};

showLeads(["II"]);
history.replaceState(null, "", "/"); // the token is in a cookie now
document.addEventListener("visibilitychange", show);
setInterval(() => (Date.now() - askedAt > GIVE_UP_MS ? reconnect() : show()), 250);
connect();
