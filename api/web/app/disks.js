// The table of disks. The daemon searches, sorts and pages it, so its cost is the same at any size.
import { button, byId, element, empty } from "../dom.js";
import { bytes, counted, milliseconds, number } from "../format.js";
import { meter, table } from "../table.js";
import { adjust, link, queryOf } from "./address.js";
import { call } from "./client.js";
import { commandButton } from "./commands.js";
import { diskCommands, joinCommand, someOf } from "./disk_commands.js";
import { DiskMap } from "./disk_map.js";
import { diskName, markPill, mostPressingFirst, statePills } from "./marks.js";
import { field, patch } from "./patch.js";

const DISKS_PER_PAGE = 50;
const SATURATED = 0.9;
const FIRST_ORDER = "state";

/** @typedef {{classes: DeviceClass[], unclassified: Totals}} Classes */

export class DisksView {
  constructor() {
    this.map = new DiskMap(byId("disks-map"));
    /** @type {Map<string, Device>} what is ticked, on whichever page or search */
    this.ticked = new Map();
    this.search = "";
    this.sort = FIRST_ORDER;
    this.offset = 0;
    this.redraw = () => {};
    byId("disk-search").addEventListener("input", () =>
      adjust({ search: field("disk-search").value, offset: 0 }));
  }

  /** @param {URLSearchParams} settings */
  enter(settings) {
    this.search = settings.get("search") || "";
    this.sort = settings.get("sort") || FIRST_ORDER;
    this.offset = Math.max(0, Math.floor(Number(settings.get("offset")))) || 0;
    if (field("disk-search").value !== this.search) field("disk-search").value = this.search;
  }

  load() {
    const { search, sort, offset } = this;
    const page = call(`devices${queryOf({ search, sort, offset, count: DISKS_PER_PAGE })}`);
    return Promise.all([page, call("map"), call("classes")]);
  }

  /** @param {[DevicePage, DiskMapDocument, Classes]} loaded @param {Session} session */
  show([page, map, classes], session) {
    if (page.devices.length === 0 && this.offset > 0) return adjust({ offset: 0 });
    for (const disk of page.devices) {
      if (this.ticked.has(diskName(disk))) this.ticked.set(diskName(disk), disk);
    }
    this.redraw = () => {
      this.showCommands(map, session);
      this.showTable(page, session);
    };
    this.redraw();
    patch(byId("disk-marks"), ...mostPressingFirst(map.marks).map((mark) => this.markFilter(mark)));
    patch(byId("classes"), classTable(classes, session.status.fill_limit));
    this.map.show(map);
  }

  /** @param {MarkCount} mark */
  markFilter({ name, disks }) {
    const isOn = this.search === name;
    const made = button("", () => adjust({ search: isOn ? "" : name, offset: 0 }), { key: name });
    made.append(markPill(name), ` ${number(disks)}`);
    made.classList.add("filter");
    made.setAttribute("aria-pressed", String(isOn));
    return made;
  }

  /** @param {Device[]} disks @param {boolean} isTicked */
  tick(disks, isTicked) {
    for (const disk of disks) {
      if (isTicked) this.ticked.set(diskName(disk), disk);
      else this.ticked.delete(diskName(disk));
    }
    this.redraw();
  }

  /** @param {DiskMapDocument} map @param {Session} session */
  showCommands(map, { status, mayChange }) {
    const disks = [...this.ticked.values()];
    const untick = () => this.tick(disks, false);
    byId("disk-commands").hidden = !mayChange;
    if (!mayChange) return;
    if (disks.length === 0) {
      return patch(byId("disk-commands"),
        element("span.muted.chosen", {}, "Tick disks to drain, replace or evacuate them."),
        commandButton(joinCommand(status)));
    }
    patch(byId("disk-commands"),
      element("strong.chosen", {}, `${counted(disks.length, "disk")}: ${someOf(disks, 2)}`),
      ...diskCommands(disks, map, status).map((each) => commandButton({ ...each, onDone: untick })),
      button("Untick", untick));
  }

  /** @param {string} label @param {Device[]} disks */
  tickBox(label, disks) {
    const isTicked = disks.every((disk) => this.ticked.has(diskName(disk)));
    const box = element("input",
      { type: "checkbox", "aria-label": label, ...(isTicked && { checked: "" }) });
    box.onclick = () => this.tick(disks, !isTicked);
    return box;
  }

  /**
   * @param {string} heading
   * @param {string} firstOrder that of the first click
   * @returns {Omit<import("../table.js").Column<Device>, "cell">}
   */
  sortable(heading, firstOrder) {
    const key = firstOrder.replace("-", "");
    const sorted = this.sort === key ? "ascending"
      : this.sort === `-${key}` ? "descending" : undefined;
    const next = sorted === "ascending" ? `-${key}` : sorted ? key : firstOrder;
    return { heading, sorted, control: button(heading, () => adjust({ sort: next, offset: 0 })) };
  }

  /** @param {DevicePage} page @param {Session} session */
  showTable({ devices, total }, { status, mayChange }) {
    if (total === 0) {
      return patch(byId("disk-table"),
        empty(this.search ? `No disk matches “${this.search}”.` : "No disk is known yet."));
    }
    /** @type {import("../table.js").Column<Device>[]} */
    const columns = [
      { ...this.sortable("Disk", "name"), role: "title", cell: diskCell },
      { ...this.sortable("State", "state"), role: "unlabelled", cell: statePills },
      { ...this.sortable("Rating", "-rating"), numeric: true, cell: ratingCell },
      { ...this.sortable("Latency", "-latency"), numeric: true, cell: latencyCell },
      { ...this.sortable("Load", "-load"), cell: (disk) => meter(disk.utilisation, SATURATED) },
      { ...this.sortable("Fill", "-fill"), cell: (disk) => fillCell(disk, status.fill_limit) },
    ];
    if (mayChange) {
      columns.unshift({ heading: "Tick", role: "tick",
        control: this.tickBox("Tick every disk on this page", devices),
        cell: (disk) => this.tickBox(`Tick ${diskName(disk)}`, [disk]) });
    }
    const end = this.offset + devices.length;
    /** @param {string} label @param {number} offset */
    const turn = (label, offset) => button(label, () => {
      if (offset < 0 || offset >= total) return;
      adjust({ offset });
      scrollTo(0, 0);
    });
    patch(byId("disk-table"),
      table("Disks", columns, devices,
        (disk) => ({ "data-key": diskName(disk), "data-state": disk.state })),
      element("div.pager", {},
        element("span.muted", {}, devices.length === total ? counted(total, "disk")
          : `${number(this.offset + 1)}–${number(end)} of ${counted(total, "disk")}`),
        devices.length < total && turn("Previous", this.offset - DISKS_PER_PAGE),
        devices.length < total && turn("Next", end)));
  }
}

/** @param {Device} disk */
function diskCell(disk) {
  const ids = disk.rings.slice(0, 1).map(({ id }) => `d${id}r${disk.region}z${disk.zone}`);
  return element("div", {},
    element("strong", {}, diskName(disk)),
    element("div.muted", {}, `${ids} · `, link("history", "history", { search: diskName(disk) })),
    disk.meta !== "" && element("div.muted.note", {}, disk.meta));
}

/** @param {Device} disk */
function ratingCell(disk) {
  if (disk.iops === null) return element("span.muted", {}, "not measured");
  return element("div", {}, `${number(disk.iops)} IOPS`,
    disk.class && element("div.muted", {}, `class ${disk.class}`));
}

/** @param {Device} disk */
function latencyCell({ latency_seconds: seconds, reads_seen: seen }) {
  const tailMs = seen && seen.p99_ms;
  return element("div", {}, milliseconds(seconds),
    seconds !== null &&
      element("div.muted", {}, tailMs ? `p99 ${milliseconds(tailMs / 1000)}` : "test read"),
    seen && seen.errors_per_second > 0 &&
      element("div.muted", {}, `${number(seen.errors_per_second)} errors/s`));
}

/** @param {Device} disk @param {number} limit */
function fillCell(disk, limit) {
  return element("div", {}, meter(disk.fill, limit), disk.fill !== null &&
    element("div.muted", {}, `${bytes(disk.used_bytes)} of ${bytes(disk.capacity_bytes)}`));
}

/** @param {Classes} listing @param {number} fillLimit */
function classTable({ classes, unclassified }, fillLimit) {
  const rest = { name: "not measured", min_iops: null, totals: unclassified };
  return table("Classes", [
    { heading: "Class", cell: ({ name }) => name },
    { heading: "IOPS above", numeric: true, cell: (each) => number(each.min_iops) },
    { heading: "Disks", numeric: true, cell: ({ totals }) => number(totals.disks) },
    { heading: "Used", numeric: true,
      cell: ({ totals }) => `${bytes(totals.used_bytes)} of ${bytes(totals.capacity_bytes)}` },
    { heading: "Busiest", cell: ({ totals }) => meter(totals.max_utilisation, SATURATED) },
    { heading: "Fullest", cell: ({ totals }) => meter(totals.max_fill, fillLimit) },
  ], [...classes, rest].filter(({ totals }) => totals.disks > 0));
}
