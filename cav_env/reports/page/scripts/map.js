// The road from above. The runs' maps pan and zoom together, or each follows the selected vehicle.

const ZOOM_STEP = 1.5;
const EDGE = 12; // pixels from the edge to the arrow for a vehicle out of sight
const LABEL_ROOM = 16; // pixels across, since labels do not shrink with the map
const RANKS = ["worst", "2nd", "3rd", "4th", "5th"];
const RANK_ROOM = 30; // A rank's label needs no more pixels than this.
const INCIDENT_LEAD = 1; // An incident's cell is tinted from so many seconds before it, until a wreck would be gone.

/** Of a vehicle that has not come onto the map. */
function absenceOf(vehicle, time) {
  if (vehicle.isWreckAt(time)) return "crashed";
  if (time < vehicle.due) return "not yet due";
  return time < vehicle.wait[0] ? "approaching" : "waiting outside";
}

class MapView extends Panel {
  constructor(run) {
    super("maps", run);
    [this.bodies, this.discs] = [[], []];
    explainUnderPointer(this);
    listenForGestures(this);
  }

  /** Pixels to a unit of the map, and the centre of the view, which stays within the road and the unzoomed view. */
  get camera() {
    const { width, height } = this;
    const across = (width - LABEL_ROOM) / Math.min(data.map.width, WIDEST_VIEW);
    const scale = state.zoom * Math.min(across, height / data.map.height);
    const within = (value, whole, seen) => {
      const leeway = Math.max(Math.max(whole, seen * state.zoom) - seen, 0) / 2;
      return clamp(value, whole / 2 - leeway, whole / 2 + leeway);
    };
    const centre = state.following ? this.run.vehicles[state.vehicle].pointAt(state.time) : state.centre;
    const x = within(centre[0], data.map.width, (width - LABEL_ROOM) / scale);
    const y = within(centre[1], data.map.height, height / scale);
    const pixel = (place) => [(place[0] - x) * scale + width / 2, (place[1] - y) * scale + height / 2];
    return { scale, x, y, width, height, pixel };
  }

  /** This is the change of state that stops following, and leaves this map where it is. */
  get standingStill() {
    const { x, y } = this.camera;
    return { following: false, centre: [x, y] };
  }

  draw() {
    const { run, camera, width, height } = this;
    const pen = freshPen(this.canvas, width, height);
    fill(pen, 0, 0, width, height, colours.ground);
    this.drawDelays(pen, camera);
    pen.drawImage(backdrops[runs.indexOf(run)].seenBy(camera), 0, 0, width, height);
    this.drawCells(pen, camera);
    drawLights(pen, run, camera);
    this.drawRanks(pen);
    this.drawEntries(pen, camera);

    const shown = highlightedLast(run.vehicles.filter((vehicle) => vehicle.isShownAt(state.time)));
    const isNearSight = ({ middle, radius }) => distanceToBox(middle, [0, 0, width, height]) <= radius;
    this.bodies = shown.map((vehicle) => new Body(vehicle, camera)).filter(isNearSight);
    for (const body of this.bodies) body.draw(pen);
    for (const body of this.bodies) body.mark(pen);
    for (const body of this.bodies) body.name(pen, this);
    if (data.map.north) drawRuler(pen, camera);
    for (const id of highlighted()) this.pointTo(pen, run.vehicles[id], camera);
    const waiting = run.queue.at(Math.min(state.time, run.end));
    this.say(`${run.onRoad.at(state.time)} on the road${waiting ? `, ${waiting} waiting outside` : ""}`);
  }

  /** A disc lies under each junction, with its shade on one scale for all runs and its size on the run's own. */
  drawDelays(pen, { pixel, scale }) {
    const worst = Math.max(this.run.junctions[0].total_delay, 1);
    this.discs = this.run.junctions
      .filter((row) => row.vehicles)
      .map((row) => {
        const { place, radius } = junctions[row.index];
        const extra = 4 + 12 * Math.sqrt(Math.max(row.total_delay, 0) / worst);
        return { row, middle: pixel(place), radius: radius * scale + extra };
      });
    for (const { row, middle, radius } of this.discs.toReversed())
      disc(pen, middle, radius, delayColour(row.total_delay));
  }

  /** A rank goes to the corner of its disc that is furthest from the others, since junctions may be close together. */
  drawRanks(pen) {
    const ranked = this.discs
      .slice(0, this.discs.length > 1 ? RANKS.length : 0)
      .filter(({ row }) => row.total_delay >= 1);
    ranked.forEach((own, rank) => {
      const corners = [
        [-1, -1],
        [1, -1],
        [-1, 1],
        [1, 1],
      ].map(([east, south]) => {
        const [x, y] = [own.middle[0] + 0.7 * east * own.radius, own.middle[1] + south * (0.7 * own.radius + 4)];
        const gaps = ranked.map((other) =>
          other === own ? RANK_ROOM : Math.hypot(other.middle[0] - x, other.middle[1] - y) - other.radius,
        );
        return { x, y, align: east < 0 ? "right" : "left", room: Math.min(...gaps) };
      });
      const { x, y, align } = corners.reduce((best, next) => (next.room > best.room ? next : best));
      write(pen, RANKS[rank], x, y, { colour: colours.ink, align, halo: true });
    });
  }

  drawCells(pen, { pixel, scale }) {
    const { incident, time } = state;
    const isNow =
      incident?.run === this.run && time >= incident.time - INCIDENT_LEAD && time <= incident.time + data.wreckTime;
    for (const [x, y, text] of data.map.cells) {
      if (isNow && Number(text) === incident.zone) {
        const half = zones[text].length / 2;
        fill(pen, ...pixel([x - half, y - half]), ...pixel([x + half, y + half]), `${incidentColour(incident)}44`);
      }
      if (scale > 1) write(pen, text, ...pixel([x, y]), { colour: colours.ink });
    }
  }

  /** A queue goes beside its entry's name, or without one beyond the road's end. Lanes at one place share a figure. */
  drawEntries(pen, { pixel, width, height }) {
    const queues = new Map();
    data.map.entries.forEach((entry, origin) => {
      if (entry[2]) write(pen, entry[2], ...pixel(entry));
      const waiting = this.run.queues[origin].at(Math.min(state.time, this.run.end));
      if (waiting) queues.set(String(entry), [entry, waiting + (queues.get(String(entry))?.[1] ?? 0)]);
    });
    for (const [entry, waiting] of queues.values()) {
      const [[x, y], name, [right, down]] = [pixel(entry), ...entry.slice(2)];
      const style = { colour: colours.collision, bold: true, halo: true };
      if (name) {
        const align = down > right ? "left" : "right";
        write(pen, `+${waiting}`, x + 8 * right + 18 * down, y - 14 * right, { ...style, align });
      } else if (!distanceToBox([x, y], [0, 0, width, height])) {
        write(pen, `+${waiting}`, clamp(x + 15 * right, 14, width - 14), clamp(y + 9 * down, 7, height - 7), style);
      }
    }
  }

  /** Under another policy a highlighted vehicle may be far away, or not on the road: an arrow shows where. */
  pointTo(pen, vehicle, { pixel, width, height }) {
    const [isShown, place] = [vehicle.isShownAt(state.time), pixel(vehicle.pointAt(state.time))];
    if (isShown && !distanceToBox(place, [0, 0, width, height])) return;
    const [x, y] = [clamp(place[0], EDGE, width - EDGE), clamp(place[1], EDGE, height - EDGE)];
    const colour = highlight(vehicle);
    drawArrow(pen, x, y, Math.atan2(place[1] - height / 2, place[0] - width / 2), colour);
    const outside = vehicle.appears === null || state.time < vehicle.appears;
    const absence = outside ? absenceOf(vehicle, state.time) : vehicle.outcome;
    const side = x < width / 2 ? 1 : -1;
    // The two may leave by the same road, so their labels take a line each.
    const line = clamp(y, 18, height - 18) + (vehicle.id === state.vehicle ? -7 : 7);
    const style = { colour, align: side > 0 ? "left" : "right", bold: true, halo: true };
    write(pen, isShown ? vehicle.label : `${vehicle.label}, ${absence}`, x + 12 * side, line, style);
  }

  /** `slack` is how many pixels further than a mouse the pointer may be off. */
  pick(x, y, slack = 0) {
    const near = this.bodies.map((body) => [body.distanceFrom([x, y]), body.vehicle]);
    const hit = near.findLast(([distance]) => !distance)?.[1];
    const vehicle = hit ?? selectedAmong(near) ?? nearest(near.map(([distance, each]) => [distance - slack, each]));
    const discs = this.discs.map(({ row, middle, radius }) => [Math.hypot(middle[0] - x, middle[1] - y) - radius, row]);
    return { vehicle, junction: nearest(discs.filter(([distance]) => distance <= 0)), time: state.time };
  }

  tap(x, y, slack) {
    const { vehicle, junction } = this.pick(x, y, slack);
    if (vehicle) select(vehicle.id);
    else if (junction) goToJunction(junction.index);
    else if (state.vehicle !== null) update({ vehicle: null, incident: null, ...this.standingStill });
  }

  panBy(east, south) {
    const { x, y, scale } = this.camera;
    update({ following: false, centre: [x - east / scale, y - south / scale] });
  }

  /** The point at `east` and `south` pixels from the centre stays where it is, unless a vehicle is being followed. */
  zoomBy(factor, [east, south] = [0, 0]) {
    const { x, y, scale } = this.camera;
    const zoom = clamp(state.zoom * factor, LEAST_ZOOM, MOST_ZOOM);
    const shift = (1 - state.zoom / zoom) / scale;
    update({ centre: [x + east * shift, y + south * shift], zoom });
  }
}

/** Scroll to a run's map if the reader would miss what happens there. A phone shows all of it, or they might. */
function bringIntoSight(run) {
  const figure = byId("maps").children[runs.indexOf(run)];
  const { top, bottom } = figure.getBoundingClientRect();
  const middle = (top + bottom) / 2;
  const isSeen = middle > document.querySelector("nav").offsetHeight && middle < innerHeight;
  if (!isSeen || matchMedia("(max-width: 600px)").matches) figure.scrollIntoView({ block: "nearest" });
}
