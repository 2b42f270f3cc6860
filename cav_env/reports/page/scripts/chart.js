// A chart over time: its axes, the cursor, and clicking on it.

const AXIS = { left: 44, right: 10, top: 6, bottom: 22 };
const GRID = "#eceef1";
const STRIP = 3; // pixels
const POINTS_APART = { final: 3, draft: 14 }; // pixels

/** About `count` round numbers from `low` to `high`. */
function roundNumbers(low, high, count, finest = 0) {
  const rough = Math.max((high - low) / count, finest);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((digit) => digit * unit >= rough);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, index) => +((first + index) * step).toFixed(6),
  );
}

/** A subclass has `range`, its lowest and highest value, and `plot`, which adds to `shapes` and `spots` what can be picked. */
class Chart extends Panel {
  constructor(parent, run, height) {
    super(parent, run);
    this.cursor = element("div", { className: "cursor" });
    this.setHeight(height);
    this.canvas.after(this.cursor);
    explainUnderPointer(this);
    this.canvas.addEventListener("click", (event) => {
      const { incident, vehicle, time } = this.pick(event.offsetX, event.offsetY);
      if (incident) jumpTo(incident);
      else if (vehicle) select(vehicle.id, time);
      else update({ time });
    });
  }

  setHeight(height) {
    this.height = height;
    this.canvas.style.height = `${height}px`;
    this.cursor.style.height = `${height - AXIS.top - AXIS.bottom}px`;
  }

  /** Lines need no points that are fewer seconds apart than this. */
  get resolution() {
    return (
      ((this.isDraft ? POINTS_APART.draft : POINTS_APART.final) * (this.to - this.from)) / (this.right - AXIS.left)
    );
  }

  get period() {
    return [state.from, state.from + state.span];
  }

  /** [value, label] pairs. */
  get ticks() {
    return roundNumbers(this.low, this.high, (this.bottom - AXIS.top) / 28).map((value) => [value, value]);
  }

  x(time) {
    return AXIS.left + ((time - this.from) / (this.to - this.from)) * (this.right - AXIS.left);
  }

  y(value) {
    return this.bottom - ((value - this.low) / (this.high - this.low)) * (this.bottom - AXIS.top);
  }

  draw() {
    const pen = (this.pen = freshPen(this.canvas, this.width, this.height));
    [this.right, this.bottom] = [this.width - AXIS.right, this.height - AXIS.bottom];
    [this.from, this.to] = this.period;
    [this.low, this.high] = this.range;
    [this.shapes, this.spots] = [[], []];
    for (const time of roundNumbers(this.from, this.to, (this.right - AXIS.left) / (this.to < 1000 ? 60 : 75))) {
      stroke(
        pen,
        [
          [this.x(time), AXIS.top],
          [this.x(time), this.bottom],
        ],
        GRID,
      );
      write(pen, `${time} s`, Math.min(this.x(time), this.right - (time < 1000 ? 8 : 15)), this.bottom + 11);
    }
    for (const [value, label] of this.ticks) {
      this.rule(value, GRID);
      write(pen, label, AXIS.left - 6, this.y(value), { align: "right" });
    }
    pen.beginPath();
    pen.rect(AXIS.left, AXIS.top, this.right - AXIS.left, this.bottom - AXIS.top);
    pen.clip();
    this.plot(this.run.drivingDuring(this.from, this.to));
    this.moveCursor();
  }

  moveCursor() {
    if (!this.isStale) this.cursor.style.left = `${this.x(state.time)}px`;
  }

  rule(value, colour) {
    stroke(
      this.pen,
      [
        [AXIS.left, this.y(value)],
        [this.right, this.y(value)],
      ],
      colour,
    );
  }

  /** At least a pixel each way. Returns its edges. */
  block(from, to, low, high, colour) {
    const [left, top] = [this.x(Math.max(from, this.from)), this.y(high)];
    const edges = [left, top, Math.max(this.x(Math.min(to, this.to)), left + 1), Math.max(this.y(low), top + 1)];
    fill(this.pen, ...edges, colour);
    return edges;
  }

  /** A vehicle's bar, which can be picked. The tip says what `note` returns, if there is one. */
  bar(vehicle, from, to, low, high, colour, note) {
    if (to < this.from || from > this.to) return;
    const edges = this.block(from, to, low, high, highlight(vehicle) ?? colour);
    this.shapes.push({ vehicle, note, distanceFrom: (point) => distanceToBox(point, edges) });
  }

  /** Let a vehicle be picked by a line that was drawn for it. */
  addLine(vehicle, points) {
    this.shapes.push({ vehicle, distanceFrom: (point) => distanceToLine(point, points) });
  }

  /** A light, as a strip that ends at a height in pixels. */
  lights(number, bottom, givesWay = false) {
    const { lightTimes, end } = this.run;
    const x = (time) => this.x(clamp(time, this.from, this.to));
    const row = Math.round(bottom);
    if (lightTimes.length) fill(this.pen, x(lightTimes[0]), row - STRIP - 1, x(end), row + 1, "#fff");
    for (let change = lastUpTo(lightTimes, this.from); lightTimes[change] < this.to;) {
      const [start, colour] = [lightTimes[change], this.run.light(change, number, givesWay)];
      while (lightTimes[++change] < this.to && this.run.light(change, number, givesWay) === colour);
      fill(this.pen, x(start), row - STRIP, x(lightTimes[change] ?? end), row, colour);
    }
  }

  /** Under another policy the incident's vehicles may come to its zone at a time beyond the chart: say when. */
  pointToVisits(value) {
    for (const vehicle of highlighted().map((id) => this.run.vehicles[id])) {
      const { zone } = state.incident;
      const start = vehicle.recorded ? startOf(vehicle.route, zone) : undefined;
      const visit = start === undefined ? null : vehicle.stay(start, start + (zones[zone]?.length ?? 0));
      if (!visit || visit.enters === Infinity || (visit.enters <= this.to && visit.leaves >= this.from)) continue;
      const later = visit.enters > this.to;
      const comes = isNetwork ? "gets there" : `enters ${zones[zone].cell ? "cell" : "zone"} ${zone}`;
      const news = `${vehicle.label} ${comes} at ${visit.enters.toFixed(1)} s`;
      const text = later ? `${news} →` : `← ${news}`;
      const y = clamp(this.y(value), AXIS.top + 14, this.bottom - 14) + (vehicle.id === state.vehicle ? -7 : 7);
      const style = { colour: highlight(vehicle), align: later ? "right" : "left", bold: true, backed: true };
      write(this.pen, text, later ? this.right - 2 : AXIS.left + 2, y, style);
    }
  }

  /** `valueOf` says where an incident goes, or gives undefined to leave it out. */
  markIncidents(valueOf) {
    const shown = this.run.incidents.filter(({ time }) => time >= this.from && time <= this.to);
    for (const incident of shown.reverse()) {
      const value = valueOf(incident);
      if (value === undefined) continue;
      const point = [this.x(incident.time), this.y(value)];
      const radius = incident === state.incident ? 8 : 4.5;
      ring(this.pen, point, radius, incidentColour(incident), incident.kind === "collision");
      if (incident.vehicles.includes(state.vehicle)) ring(this.pen, point, radius + 3, colours.marked);
      this.spots.unshift({ incident, distanceFrom: ([x, y]) => Math.hypot(point[0] - x, point[1] - y) });
    }
  }

  pick(x, y) {
    const time = this.from + clamp((x - AXIS.left) / (this.right - AXIS.left), 0, 1) * (this.to - this.from);
    const vehicles = this.shapes.map(({ vehicle, distanceFrom }) => [distanceFrom([x, y]), vehicle]);
    const own = selectedAmong(vehicles);
    const spots = this.spots.filter(({ incident }) => !own || incident.vehicles.includes(own.id));
    const vehicle = own ?? nearest(vehicles);
    const shape = nearest(
      this.shapes.flatMap((each, index) => (each.vehicle === vehicle ? [[vehicles[index][0], each]] : [])),
    );
    const incident = nearest(spots.map((spot) => [spot.distanceFrom([x, y]), spot.incident]));
    return { time, incident, vehicle, note: shape?.note?.() };
  }
}
