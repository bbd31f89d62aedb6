import { fieldValue } from "./actions.js";
import { byId, element, empty, fill, pill } from "./dom.js";
import { bytes, number, words } from "./format.js";
import { Pager, meter, table } from "./table.js";

const SERVERS_PER_PAGE = 9;
const BUSY = 0.9;
const BY_NAME = new Intl.Collator("en", { numeric: true });

/** @typedef {{host: string, disks: Device[]}} Server */

/** Load and fill, by class and by server. */
export class DiskView {
  constructor() {
    /** @type {Device[]} */
    this.devices = [];
    /** @type {Map<string, ClusterNode>} */
    this.nodes = new Map();
    this.fillLimit = 1;
    /** @type {Pager<Server>} */
    this.pager = new Pager("servers", SERVERS_PER_PAGE, (servers) => (servers.length === 0
      ? empty("No disk matches.")
      : element("div.servers", {}, ...servers.map((server) => this.serverCard(server)))));
    fill(byId("servers"), this.pager.node);
    for (const id of ["disk-search", "disk-order"]) {
      byId(id).addEventListener("input", () => this.pager.show(this.servers(), 0));
    }
  }

  /**
   * @param {Device[]} devices
   * @param {ClusterNode[]} nodes
   * @param {{classes: DeviceClass[], unclassified: Totals}} listing
   * @param {number} fillLimit
   */
  show(devices, nodes, { classes, unclassified }, fillLimit) {
    this.devices = devices;
    this.nodes = new Map(nodes.map((node) => [node.host, node]));
    this.fillLimit = fillLimit;
    const rest = { name: "unclassified", min_iops: null, totals: unclassified };
    fill(byId("classes"), table("Classes", [
      { heading: "Class", cell: ({ name }) => name },
      { heading: "IOPS above", numeric: true, cell: (each) => number(each.min_iops) },
      { heading: "Disks", numeric: true, cell: ({ totals }) => number(totals.disks) },
      { heading: "Used", numeric: true,
        cell: ({ totals }) => `${bytes(totals.used_bytes)} of ${bytes(totals.capacity_bytes)}` },
      { heading: "Busiest", cell: ({ totals }) => meter(totals.max_utilisation, BUSY) },
      { heading: "Fullest", cell: ({ totals }) => meter(totals.max_fill, fillLimit) },
    ], [...classes, rest].filter(({ totals }) => totals.disks > 0)));
    this.pager.show(this.servers());
  }

  /** The matching disks by server; a server ranks by its busiest or fullest. */
  servers() {
    const search = fieldValue("disk-search").toLowerCase();
    const order = fieldValue("disk-order");
    const disks = this.devices.filter((disk) => searchText(disk).includes(search));
    if (order === "utilisation" || order === "fill") {
      disks.sort((left, right) => (right[order] || 0) - (left[order] || 0));
    }
    /** @type {Map<string, Server>} */
    const servers = new Map();
    for (const disk of disks) {
      const server = servers.get(disk.host) || { host: disk.host, disks: [] };
      server.disks.push(disk);
      servers.set(disk.host, server);
    }
    return [...servers.values()];
  }

  /** @param {Server} server */
  serverCard({ host, disks }) {
    const node = this.nodes.get(host) || { reachable: true, rings_current: true };
    return element("div.server", {},
      element("div.row", {},
        element("h3", {}, host),
        !node.reachable && pill("does not answer", "bad"),
        node.reachable && !node.rings_current && pill("old ring", "warn")),
      table(`Disks of ${host}`, [
        { heading: "Disk", cell: diskLabel },
        { heading: "Class", cell: (disk) => disk.class || "–" },
        { heading: "Load", cell: (disk) => meter(disk.utilisation, BUSY) },
        { heading: "Fill", cell: (disk) => meter(disk.fill, this.fillLimit) },
      ], disks.sort((left, right) => BY_NAME.compare(left.device, right.device))));
  }
}

/**
 * What sets a disk apart from a healthy, settled one; empty if nothing.
 * @param {Device} disk
 */
function condition(disk) {
  if (disk.state !== "active") return words(disk.state);
  if (disk.mounted === false) return "unmounted";
  return disk.slow ? "degraded" : "";
}

/** @param {Device} disk */
function searchText(disk) {
  return `${disk.host}/${disk.device} ${disk.class} ${condition(disk)} ${disk.meta}`.toLowerCase();
}

/** @param {Device} disk */
function diskLabel(disk) {
  const tone = disk.state === "active" ? "bad" : "active";
  return element("div", { title: `${number(disk.iops)} IOPS` },
    `${disk.device} `,
    condition(disk) !== "" && pill(condition(disk), tone),
    disk.meta !== "" && element("div.muted", {}, disk.meta));
}
