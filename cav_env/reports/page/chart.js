// A chart over time: its axes, the cursor, and clicking on it.

const AXIS = { left: 44, right: 10, top: 6, bottom: 22 };
const GRID = "#eceef1";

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

/** A subclass has `range`, its lowest and highest value, and `plot`, which adds to `lines` and `spots` what can be picked. */
class Chart {
  constructor(parent, run, height) {
    Object.assign(this, { run, cursor: element("div", { className: "cursor" }) }, addPanel(parent, run));
    this.canvas.style.height = `${height}px`;
    this.cursor.style.height = `${height - AXIS.top - AXIS.bottom}px`;
    this.canvas.after(this.cursor);
    explainUnderPointer(this.canvas, (x, y) => this.pick(x, y));
    this.canvas.addEventListener("click", (event) => {
      const { incident, vehicle, time } = this.pick(event.offsetX, event.offsetY);
      if (incident) jumpTo(incident);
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
    [this.lines, this.spots] = [[], []];
    for (const time of roundNumbers(this.from, this.to, (this.right - AXIS.left) / 60)) {
      stroke(
        pen,
        [
          [this.x(time), AXIS.top],
          [this.x(time), this.bottom],
        ],
        GRID,
      );
      write(pen, `${time} s`, Math.min(this.x(time), this.right - 8), this.bottom + 11);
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

  /** At least a pixel each way. */
  block(from, to, low, high, colour) {
    const [left, top] = [this.x(Math.max(from, this.from)), this.y(high)];
    fill(
      this.pen,
      left,
      top,
      Math.max(this.x(Math.min(to, this.to)), left + 1),
      Math.max(this.y(low), top + 1),
      colour,
    );
  }

  /** A vehicle's bar, which can be picked. */
  bar(vehicle, from, to, low, high, colour) {
    if (to < this.from || from > this.to) return;
    this.block(from, to, low, high, highlight(vehicle) ?? colour);
    this.lines.push({ vehicle, from, to, valueAt: () => (low + high) / 2 });
  }

  /** The colours of the light before a junction's first cell, as a strip. */
  lights(cell, low, high, opacity = "") {
    const { lightTimes } = this.run;
    for (let change = lastUpTo(lightTimes, this.from); lightTimes[change] < this.to; change++) {
      const colour = this.run.light(change, cell.junction, cell.heading) + opacity;
      this.block(lightTimes[change], lightTimes[change + 1] ?? this.run.end, low, high, colour);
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
      this.spots.unshift({ point, incident });
    }
  }

  pick(x, y) {
    const time = this.from + clamp((x - AXIS.left) / (this.right - AXIS.left), 0, 1) * (this.to - this.from);
    const slack = (2 * (this.to - this.from)) / (this.right - AXIS.left);
    const lines = this.lines.filter(({ from, to }) => from - slack <= time && time <= to + slack);
    return {
      time,
      incident: nearest(
        this.spots.map(({ point, incident }) => [Math.hypot(point[0] - x, point[1] - y) + 3, incident]),
      ),
      vehicle: nearest(lines.map(({ vehicle, valueAt }) => [Math.abs(this.y(valueAt(time)) - y) + 3, vehicle])),
    };
  }
}
