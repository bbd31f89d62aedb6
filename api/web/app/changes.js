// All that is changing or could change: disks that leave, proposals, rollouts and the cluster file.
import { byId, element } from "../dom.js";
import { number } from "../format.js";
import { link } from "./address.js";
import { call } from "./client.js";
import { ClusterFile } from "./cluster_file.js";
import { diskName } from "./marks.js";
import { MatrixView } from "./matrix.js";
import { patch } from "./patch.js";
import { RingCard, ringsOf } from "./ring_card.js";

const MOST_NAMED = 24;

export class ChangesView {
  constructor() {
    /** @type {Map<string, RingCard>} */
    this.cards = new Map();
    this.matrix = new MatrixView();
    this.clusterFile = new ClusterFile();
  }

  async load() {
    const [emptied, inForce, ...lists] = await Promise.all([
      `devices?search=safe_to_unplug&count=${MOST_NAMED}`, "cluster",
      "proposals", "rollouts", "moves", "partitions", "matrix"].map((path) => call(path)));
    return Object.assign({ emptied, inForce }, ...lists);
  }

  /**
   * @param {import("./ring_card.js").Changes &
   *   {cells: MatrixCell[], emptied: DevicePage, inForce: FileInForce}} changes
   * @param {Session} session
   */
  show(changes, session) {
    patch(byId("leaving"), emptiedDisks(changes.emptied));
    patch(byId("rings"), ...ringsOf(session.status).map((ring) => {
      const card = this.cards.get(ring.ring) || new RingCard();
      this.cards.set(ring.ring, card);
      return card.render(ring, changes, session);
    }));
    this.clusterFile.show(changes.inForce, session);
    this.matrix.show(changes.cells, session.status.workload);
  }
}

/** @param {DevicePage} page */
function emptiedDisks({ devices, total }) {
  const emptied = devices.filter(({ state }) => state === "safe_to_unplug"); // not merely by a note
  return emptied.length > 0 && element("section.headline.good", {},
    element("h2", {}, "Safe to unplug"),
    element("p.links", {},
      ...emptied.map(diskName).map((search) => link(search, "disks", { search })),
      total > devices.length &&
        link(`and ${number(total - devices.length)} more`, "disks", { search: "safe_to_unplug" })));
}
