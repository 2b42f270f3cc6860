// The road from above. All the runs' maps pan and zoom together.

const ZOOM_STEP = 1.5;
const EDGE = 12; // pixels from the edge to the arrow for a vehicle out of sight
const LABEL_ROOM = 16; // pixels across, since labels do not shrink with the map

/** Of a vehicle that has not come onto the map. */
function absenceOf(vehicle, time) {
  if (vehicle.isWreckAt(time)) return "crashed";
  if (time < vehicle.due) return "not yet due";
  return time < vehicle.wait[0] ? "approaching" : "waiting outside";
}

class MapView {
  constructor(run) {
    Object.assign(this, { run }, addPanel("maps", run));
    this.drawn = [];
    explainUnderPointer(this.canvas, (x, y) => ({ vehicle: this.vehicleAt(x, y), time: state.time }));
    this.listen();
  }

  /** Pixels to a unit of the map, and the centre of the view, which stays within the road and the unzoomed view. */
  get camera() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const across = (width - LABEL_ROOM) / Math.min(data.map.width, WIDEST_VIEW);
    const scale = state.zoom * Math.min(across, height / data.map.height);
    const within = (value, whole, seen) => {
      const leeway = Math.max(Math.max(whole, seen * state.zoom) - seen, 0) / 2;
      return clamp(value, whole / 2 - leeway, whole / 2 + leeway);
    };
    const x = within(state.centre[0], data.map.width, (width - LABEL_ROOM) / scale);
    const y = within(state.centre[1], data.map.height, height / scale);
    const pixel = (place) => [(place[0] - x) * scale + width / 2, (place[1] - y) * scale + height / 2];
    return { scale, x, y, width, height, pixel };
  }

  draw() {
    const { run, camera } = this;
    const [pen, { scale, width, height, pixel }] = [freshPen(this.canvas), camera];
    const box = (edges, colour) => fill(pen, ...pixel(edges), ...pixel(edges.slice(2)), colour);
    if (width && height) pen.drawImage(backdrop.seenBy(camera), 0, 0, width, height);
    for (const label of data.map.cells) {
      if (run === state.incident?.run && Number(label[2]) === state.incident.zone) {
        const half = zones[label[2]].length / 2;
        box(
          [label[0] - half, label[1] - half, label[0] + half, label[1] + half],
          `${incidentColour(state.incident)}44`,
        );
      }
      if (scale > 1) write(pen, label[2], ...pixel(label), { colour: colours.ink });
    }
    const change = lastUpTo(run.lightTimes, state.time);
    if (run.lights.length && state.time <= run.end) {
      const lit = data.map.lights.map((shape, index) => shape.with(2, run.light(change, data.map.lightNumbers[index])));
      paint(pen, brushStrokes(lit), camera);
    }

    const shown = highlightedLast(run.vehicles.filter((vehicle) => vehicle.isShownAt(state.time)));
    this.drawEntries(pen, camera);
    this.drawn = shown.map((vehicle) => [this.drawVehicle(pen, vehicle, pixel, scale), vehicle]);
    for (const [middle, vehicle] of this.drawn) this.mark(pen, middle, vehicle, Math.max(3.4 * scale, 6));
    if (data.map.north) drawRuler(pen, camera);
    for (const id of highlighted()) this.pointTo(pen, run.vehicles[id], pixel);
    const waiting = run.queue.at(Math.min(state.time, run.end));
    this.remark.textContent = `${run.onRoad.at(state.time)} on the road${waiting ? `, ${waiting} waiting outside` : ""}`;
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

  /** Returns its middle. */
  drawVehicle(pen, vehicle, pixel, scale) {
    const { position: truly, speed } = vehicle.at(state.time);
    const position = ontoTheMap(vehicle.route, truly);
    const [front, rear] = [0, data.vehicleLength].map((back) => pixel(placeOf(vehicle.route, position - back)));
    const angle = Math.atan2(front[1] - rear[1], front[0] - rear[0]);
    const width = isNetwork ? Math.max(1.8 * scale, 3.5) : Math.max(2 * scale, 5);
    const length = Math.max(Math.hypot(front[0] - rear[0], front[1] - rear[1]), isNetwork ? 6 : 5);
    pen.save();
    pen.translate(...front);
    pen.rotate(angle);
    pen.beginPath();
    const isHuman = isMixed && !vehicle.automated;
    if (isHuman) pen.ellipse(-length / 2, 0, length / 2 + 0.1 * width, 0.6 * width, 0, 0, 2 * Math.PI);
    else pen.roundRect(-length, -width / 2, length, width, width / 5);
    Object.assign(pen, { fillStyle: speedColour(speed), strokeStyle: colours.ink, lineWidth: 0.7 }).fill();
    pen.stroke();
    if (isHuman) {
      pen.beginPath();
      pen.arc(-length / 2, 0, 0.3 * width, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: colours.marking, lineWidth: 0.4 }).fill();
      pen.stroke();
    }
    pen.restore();
    return [front[0] - (length / 2) * Math.cos(angle), front[1] - (length / 2) * Math.sin(angle)];
  }

  mark(pen, middle, vehicle, radius) {
    if (vehicle.isWreckAt(state.time)) ring(pen, middle, radius, colours.collision, true);
    else if (state.time >= (vehicle.breached ?? Infinity)) ring(pen, middle, radius, colours.breach);
    if (vehicle.isCutOffAt(state.time)) {
      pen.setLineDash([3, 2]);
      ring(pen, middle, radius + 2, colours.outage);
      pen.setLineDash([]);
    }
    const colour = highlight(vehicle);
    if (colour) ring(pen, middle, radius + 4, colour);
    if (colour || state.zoom > 2 * CLOSE_UP) {
      const style = { colour: colour ?? colours.ink, align: "left", bold: Boolean(colour), halo: true };
      write(pen, vehicle.id, middle[0] + radius + 2, middle[1] - radius - 2, style);
    }
  }

  /** Under another policy a highlighted vehicle may be far away, or not on the road: an arrow shows where. */
  pointTo(pen, vehicle, pixel) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const middle = this.drawn.find(([, drawn]) => drawn === vehicle)?.[0];
    if (middle && !distanceToBox(middle, [0, 0, width, height])) return;
    const outside = vehicle.appears === null || state.time < vehicle.appears;
    const position = outside ? 0 : vehicle.recorded ? vehicle.at(state.time).position : vehicle.route.starts.at(-1);
    const place = middle ?? pixel(placeOf(vehicle.route, ontoTheMap(vehicle.route, position)));
    const [x, y] = [clamp(place[0], EDGE, width - EDGE), clamp(place[1], EDGE, height - EDGE)];
    const colour = highlight(vehicle);
    drawArrow(pen, x, y, Math.atan2(place[1] - height / 2, place[0] - width / 2), colour);
    const absence = outside ? absenceOf(vehicle, state.time) : vehicle.outcome;
    const side = x < width / 2 ? 1 : -1;
    // The two may leave by the same road, so their labels take a line each.
    const line = clamp(y, 18, height - 18) + (vehicle.id === state.vehicle ? -7 : 7);
    const style = { colour, align: side > 0 ? "left" : "right", bold: true, halo: true };
    write(pen, middle ? vehicle.id : `${vehicle.id}, ${absence}`, x + 12 * side, line, style);
  }

  vehicleAt(x, y) {
    const near = this.drawn.map(([middle, vehicle]) => [Math.hypot(middle[0] - x, middle[1] - y), vehicle]);
    return selectedAmong(near) ?? nearest(near.map(([distance, vehicle]) => [distance - 7, vehicle]));
  }

  /** A drag pans, a click selects, and the wheel zooms while Ctrl is held, as a pinch does. */
  listen() {
    let press = null;
    this.canvas.addEventListener("pointerdown", (event) => {
      press = { event, camera: this.camera, dragged: false };
      this.canvas.setPointerCapture(event.pointerId);
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (!press || !event.buttons) return;
      const [east, south] = [event.clientX - press.event.clientX, event.clientY - press.event.clientY];
      const { x, y, scale } = press.camera;
      press.dragged ||= Math.hypot(east, south) > 4;
      if (press.dragged) update({ centre: [x - east / scale, y - south / scale] });
    });
    this.canvas.addEventListener("pointerup", (event) => {
      if (press && !press.dragged) select(this.vehicleAt(event.offsetX, event.offsetY)?.id ?? null);
      press = null;
    });
    this.canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const { width, height } = this.camera;
      const factor = Math.exp(-clamp(event.deltaY, -30, 30) / 100);
      this.zoomBy(factor, [event.offsetX - width / 2, event.offsetY - height / 2]);
    });
  }

  /** The point at `east` and `south` pixels from the centre stays where it is. */
  zoomBy(factor, [east, south] = [0, 0]) {
    const { x, y, scale } = this.camera;
    const zoom = clamp(state.zoom * factor, LEAST_ZOOM, MOST_ZOOM);
    const shift = (1 - state.zoom / zoom) / scale;
    update({ centre: [x + east * shift, y + south * shift], zoom });
  }
}
