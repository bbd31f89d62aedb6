// The audit log, a page at a time.
import { button, byId, element, empty, pill } from "../dom.js";
import { dateAndTime, sentence, words } from "../format.js";
import { table } from "../table.js";
import { adjust, queryOf } from "./address.js";
import { call } from "./client.js";
import { field, patch } from "./patch.js";

const ENTRIES_PER_PAGE = 25;

/** @type {Record<string, Record<string, string>>} */
const KINDS = {
  people: { by: "people" },
  rollouts:
    { action: "propose,approve,reject,start,pause,resume,cancel,rollback,undo,finish,withdraw" },
  steps: { action: "step" },
  disks:
    { action: "join,drain,replace,evacuate,release,remove,new_disk,in_use,safe_to_unplug,apply" },
};
/** @type {Record<string, "good" | "warn" | "bad" | "active">} */
const TONES = {
  approve: "active", finish: "good", safe_to_unplug: "good", pause: "warn", cancel: "warn",
  rollback: "warn", hand_edit: "warn", undo: "bad", evacuate: "bad", ring_conflict: "bad",
};

export class HistoryView {
  constructor() {
    /** @type {string[]} where each page after the first began, up to the present one */
    this.trail = [];
    for (const id of ["history-search", "history-kind"]) {
      byId(id).addEventListener("input", () => adjust(
        { search: field("history-search").value, kind: field("history-kind").value, before: "" }));
    }
  }

  /** @param {URLSearchParams} settings */
  enter(settings) {
    this.trail = (settings.get("before") || "").split("-").filter(Boolean);
    for (const name of ["search", "kind"]) {
      const value = settings.get(name) || "";
      if (field(`history-${name}`).value !== value) field(`history-${name}`).value = value;
    }
  }

  load() {
    return call(`history${queryOf({
      limit: ENTRIES_PER_PAGE,
      before: this.trail[this.trail.length - 1],
      search: field("history-search").value,
      ...KINDS[field("history-kind").value],
    })}`);
  }

  /** @param {{entries: HistoryEntry[], next_before: Maybe}} page */
  show({ entries, next_before: older }) {
    const isFiltered = field("history-search").value + field("history-kind").value !== "";
    /** @param {string} label @param {(string | number)[]} trail */
    const turn = (label, trail) => button(label, () => {
      adjust({ before: trail.join("-") });
      scrollTo(0, 0);
    });
    patch(byId("history-table"),
      entries.length > 0 ? historyTable(entries)
        : empty(older !== null ? "Nothing matches among these entries, but there are older ones."
          : isFiltered ? "No entry matches." : "Nothing has happened yet."),
      element("div.pager", {},
        older === null && entries.length > 0 &&
          element("span.muted", {}, "There is nothing older."),
        this.trail.length > 0 && turn("Newer", this.trail.slice(0, -1)),
        older !== null && turn("Older", [...this.trail, older])));
  }
}

/** @param {HistoryEntry[]} entries */
function historyTable(entries) {
  return table("History", [
    { heading: "When", role: "unlabelled", cell: ({ at }) => element("time", {}, dateAndTime(at)) },
    { heading: "What", role: "unlabelled",
      cell: ({ action }) => pill(words(action), TONES[action]) },
    { heading: "Who", cell: ({ actor }) => actor },
    { heading: "Ring", cell: ({ ring }) => ring || "all" },
    { heading: "Details", role: "prose", cell: ({ reason }) => sentence(reason) },
  ], entries, ({ id }) => ({ "data-key": String(id) }));
}
