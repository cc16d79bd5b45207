// The list of events.

import { nameOf } from "./alarms.js";

export const minutes = (seconds) => `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });

function row(event, known) {
  const length = event.seconds < 60 ? `${event.seconds} s` : `${minutes(event.seconds)} min`;
  const run = event.beats && `${event.beats} beats${event.rate_bpm ? ` at ${event.rate_bpm} bpm` : ""}`;
  const lasting = !event.active ? length : known ? `${length} so far` : "end unknown";
  return {
    style: `${event.priority} ${event.active && known ? "active" : ""}`,
    texts: [nameOf(event.kind), clock.format(1000 * event.began), [lasting, run].filter(Boolean).join(", ")],
  };
}

/** Changes only what differs, so that the list can be scrolled and selected. */
export function listEvents(list, events, known) {
  while (list.children.length > events.length) list.lastChild.remove();
  events.forEach((event, n) => {
    const item = list.children[n] ?? list.appendChild(document.createElement("li"));
    if (!item.children.length) item.append(...["b", "time", "small"].map((tag) => document.createElement(tag)));
    const { style, texts } = row(event, known);
    item.className = style;
    texts.forEach((text, part) => item.children[part].textContent === text || (item.children[part].textContent = text));
  });
}
