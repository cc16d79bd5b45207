// What the banner says, and what is heard. The board has decided all of it.

const LINKS = {
  silent: "Not live: the board is silent",
  unplugged: "Not live: the serial port has gone",
  offline: "Not live: no connection to ecgate",
};
/** Rhythms and kinds of event, with the priority that a finding has on a board without events. */
const KINDS = {
  sinus: ["Sinus rhythm", "off"],
  other: ["Other rhythm", "off"],
  VF: ["Ventricular fibrillation", "high"],
  VT: ["Ventricular tachycardia", "high"],
  asystole: ["Asystole", "high"],
  pause: ["Pause", "medium"],
  AF: ["Atrial fibrillation", "medium"],
  tachycardia: ["Tachycardia", "medium"],
  bradycardia: ["Bradycardia", "medium"],
  unreadable: ["Unreadable signal", "low"],
  bigeminy: ["Ventricular bigeminy"],
  trigeminy: ["Ventricular trigeminy"],
  compressions: ["Chest compressions"],
  "no signal": ["No signal"],
};
const PRIORITIES = ["off", "low", "medium", "high"];
const STYLES = ["", "notice", "warning", "urgent"];
const TECHNICAL = ["no signal", "unreadable"];
/** For each priority: the pitch in Hz, when each note starts, and the seconds from one burst to the next. */
const BURSTS = [null, [440, [0], 10], [520, [0, 0.3, 0.6], 5], [880, [0, 0.2, 0.4], 1]];
const SILENCE_MS = 120_000;

export const nameOf = (kind) => KINDS[kind]?.[0] ?? kind;
const rank = (priority) => Math.max(PRIORITIES.indexOf(priority), 0);

/** The finding of the last second. */
export function describe(second) {
  if (second.compressions) return second.shock ? `${nameOf("VF")} under compressions` : nameOf("compressions");
  return second.too_fast && !second.shock ? "Too fast to count" : nameOf(second.rhythm);
}

/** The events that are known to last, the highest first. */
export function activeEvents({ deciding, events }) {
  return deciding ? events.filter((event) => event.active).sort((a, b) => rank(b.priority) - rank(a.priority)) : [];
}

/** The banner's text and style, and the rank of the priority that is to be heard. */
export function headline(state) {
  const { link, board, second } = state;
  if (link !== "live") return { text: LINKS[link], style: "technical", level: 2 };
  const found = second && !board?.has_events && rank(KINDS[second.rhythm]?.[1]);
  const alarms = found ? [{ kind: second.rhythm, priority: PRIORITIES[found] }] : activeEvents(state);
  const clinical = alarms.filter(({ kind }) => !TECHNICAL.includes(kind));
  const troubles = [board?.trouble && `Check the signal: ${board.trouble}`, board?.fault && `Fault: ${board.fault}`];
  const trouble = troubles.filter(Boolean);
  // The board's own priority also covers a fault, and an event whose note was lost.
  const level = Math.max(rank(alarms[0]?.priority), rank(board?.alarm), rank(second?.priority), trouble.length && 1);
  if (second?.shock) return { text: `${describe(second)}: shock advised`, style: "urgent", level };

  const names = alarms.map(({ kind }) => nameOf(kind));
  if (second?.too_fast || (second?.compressions && !names.includes(describe(second)))) names.push(describe(second));
  const text = [...names, ...trouble].join(". ");
  if (level) {
    const style = clinical.length || !text || level === 3 ? STYLES[level] : "technical";
    return { text: text || "The board has an alarm", style, level };
  }
  if (!second) return { text: "Waiting for the board's first result", style: "", level };
  if (text || !["sinus", "other"].includes(second.rhythm)) {
    return { text: `${describe(second)}; no alarm has been raised`, style: "", level };
  }
  return { text: second.rhythm === "sinus" ? "No alarm" : "The rhythm is not recognised as sinus", style: "", level };
}

/** Sounds the alarms in this browser. It keeps silence itself only where no board does. */
export class Sounder {
  audio = null;
  level = 0;
  dueAt = 0;
  hushedUntil = 0;

  toggle() {
    this.audio?.close();
    this.audio = this.audio ? null : new AudioContext();
    this.dueAt = 0;
  }

  hush(wanted) {
    this.hushedUntil = wanted ? Date.now() + SILENCE_MS : 0;
  }

  /** The seconds of silence that are left. */
  silence(board) {
    return board?.has_events ? board.silenced_s : Math.max(Math.ceil((this.hushedUntil - Date.now()) / 1000), 0);
  }

  follow(level, board) {
    if (level > this.level) this.dueAt = this.hushedUntil = 0;
    if (board?.has_events) this.hushedUntil = 0;
    this.level = level;
    if (!this.audio || !level || this.silence(board) || Date.now() < this.dueAt) return;
    const [frequency, starts, every] = BURSTS[level];
    this.dueAt = Date.now() + 1000 * every;
    for (const delay of starts) {
      const note = new OscillatorNode(this.audio, { frequency });
      note.connect(new GainNode(this.audio, { gain: 0.2 })).connect(this.audio.destination);
      note.start(this.audio.currentTime + delay);
      note.stop(this.audio.currentTime + delay + 0.12);
    }
  }
}
