// A chart over time: its axes, the cursor, and clicking on it.

const AXIS = { left: 44, right: 10, top: 6, bottom: 22 };
const GRID = "#eceef1";
const STRIP = 3; // pixels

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
class Chart {
  constructor(parent, run, height) {
    Object.assign(this, { run, cursor: element("div", { className: "cursor" }) }, addPanel(parent, run));
    this.canvas.style.height = `${height}px`;
    this.cursor.style.height = `${height - AXIS.top - AXIS.bottom}px`;
    this.canvas.after(this.cursor);
    explainUnderPointer(this.canvas, (x, y) => this.pick(x, y));
    this.canvas.addEventListener("click", (event) => {
      const { incident, vehicle, time } = this.pick(event.offsetX, event.offsetY);
      if (incident) jumpTo(incident, incident.vehicles.includes(state.vehicle) ? state.vehicle : undefined);
      else if (vehicle && vehicle.id !== state.vehicle) select(vehicle.id, { time });
      else update({ time });
    });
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
    const pen = (this.pen = freshPen(this.canvas));
    [this.right, this.bottom] = [this.canvas.clientWidth - AXIS.right, this.canvas.clientHeight - AXIS.bottom];
    [this.from, this.to] = this.period;
    [this.low, this.high] = this.range;
    [this.shapes, this.spots] = [[], []];
    for (const time of roundNumbers(this.from, this.to, (this.right - AXIS.left) / 60)) {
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
    this.cursor.style.left = `${this.x(state.time)}px`;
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

  /** A vehicle's bar, which can be picked. */
  bar(vehicle, from, to, low, high, colour) {
    if (to < this.from || from > this.to) return;
    const edges = this.block(from, to, low, high, highlight(vehicle) ?? colour);
    this.shapes.push({ vehicle, distanceFrom: (point) => distanceToBox(point, edges) });
  }

  /** Let a vehicle be picked by a line that was drawn for it. */
  addLine(vehicle, points) {
    this.shapes.push({ vehicle, distanceFrom: (point) => distanceToLine(point, points) });
  }

  /** A light, as a strip that ends at a height in pixels. */
  lights(number, bottom) {
    const { lightTimes, end } = this.run;
    const x = (time) => this.x(clamp(time, this.from, this.to));
    const row = Math.round(bottom);
    if (lightTimes.length) fill(this.pen, x(lightTimes[0]), row - STRIP - 1, x(end), row + 1, "#fff");
    for (let change = lastUpTo(lightTimes, this.from); lightTimes[change] < this.to; change++) {
      const colour = this.run.light(change, number);
      fill(this.pen, x(lightTimes[change]), row - STRIP, x(lightTimes[change + 1] ?? end), row, colour);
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
      const news = `${vehicle.id} ${comes} at ${visit.enters.toFixed(1)} s`;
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
    return {
      time,
      incident: nearest(spots.map(({ incident, distanceFrom }) => [distanceFrom([x, y]), incident])),
      vehicle: own ?? nearest(vehicles),
    };
  }
}
