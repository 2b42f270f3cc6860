// Who was in a junction, and when.

const JUNCTIONS_IN_A_CHART = Math.min(junctions.length, 3); // on the corridor
const OCCUPIED = "#3b528b";
const LANE_ROW = { title: 16, bar: 12, gap: 3 }; // pixels
const LINES_IN_A_ROW = 2; // A vehicle enters before the one ahead has left, so their bars take turns on these.
const MOST_NAMED = 300; // With more stays in sight than this, only the highlighted vehicles are named.

const periodOf = ({ enters, leaves }) => `${enters.toFixed(1)}–${leaves.toFixed(1)} s`;

class OccupancyChart extends Chart {
  /** Each line is a list of stays in order of time. A stay is named if there is room before the next one. */
  drawStays(lines, place) {
    const shown = lines.map((stays) => stays.filter(({ enters, leaves }) => leaves >= this.from && enters <= this.to));
    const isCrowded = shown.flat().length > MOST_NAMED;
    for (const isMarked of [false, true]) {
      for (const stays of shown) {
        const own = [...stays.entries()].filter(([, { vehicle }]) => Boolean(highlight(vehicle)) === isMarked);
        for (const [, stay] of own) {
          const { vehicle, enters, leaves, low, high, colour } = stay;
          this.bar(vehicle, enters, leaves, low, high, colour, () => `in the ${place} ${periodOf(stay)}`);
        }
        if (isMarked || !isCrowded) for (const [index, stay] of own) this.name(stay, stays[index + 1]);
      }
    }
  }

  name(stay, next) {
    const { vehicle } = stay;
    const [start, end] = [Math.max(stay.enters, this.from), Math.min(stay.leaves, this.to)].map((time) => this.x(time));
    const [y, marked] = [this.y((stay.low + stay.high) / 2) + 0.5, highlight(vehicle)];
    const texts = [`${vehicle.label}: ${periodOf(stay)}`, vehicle.label];
    if (marked) {
      const fitsAfter = end + widthOf(texts[0], true) + 14 < this.right;
      const style = { colour: marked, align: fitsAfter ? "left" : "right", bold: true, backed: true };
      write(this.pen, texts[0], fitsAfter ? end + 12 : start - 12, y, style);
      const reach = widthOf(texts[0], true) + 12;
      const edges = [fitsAfter ? end : start - reach, y - 7, fitsAfter ? end + reach : start, y + 7];
      this.shapes.push({ vehicle, distanceFrom: (point) => distanceToBox(point, edges) }); // It hides what is beneath.
      return;
    }
    const room = (next ? this.x(next.enters) : this.right) - end;
    const text = texts.find((each) => widthOf(each) + 6 <= room);
    if (text) write(this.pen, text, end + 2, y, { align: "left" });
  }
}

/** A row for each cell of the chosen junction and its neighbours. Cell n fills the values from −n to 1 − n. */
class CellChart extends OccupancyChart {
  constructor(run) {
    super("occupancy", run, 4 * JUNCTIONS_IN_A_CHART * 36 + AXIS.top + AXIS.bottom);
  }

  get range() {
    const first = clamp(state.junction - 1, 0, junctions.length - JUNCTIONS_IN_A_CHART);
    return [-4 * (first + JUNCTIONS_IN_A_CHART), -4 * first];
  }

  get cells() {
    return Array.from({ length: this.high - this.low }, (_, index) => index + 1 - this.high);
  }

  get ticks() {
    return this.cells.map((cell) => [0.5 - cell, cell]);
  }

  plot(vehicles) {
    const { cells } = this;
    for (const cell of cells) {
      this.lights(lightBefore(zones[cell]), this.y(1 - cell) + STRIP + 2);
      this.rule(-cell, cell % 4 ? "#dfe2e7" : colours.faint);
    }
    const rows = new Map();
    for (const vehicle of vehicles) {
      for (const { zone, lane, enters, leaves } of vehicle.visits.filter((visit) => cells.includes(visit.zone))) {
        const [low, colour] = lane % 2 ? [0.04 - zone, "#8b93a1"] : [0.42 - zone, OCCUPIED];
        if (!rows.has(lane)) rows.set(lane, []);
        rows.get(lane).push({ vehicle, enters, leaves, low, high: low + 0.36, colour });
      }
    }
    this.drawStays(
      [...rows.values()].map((stays) => stays.sort((one, other) => one.enters - other.enters)),
      "cell",
    );
    this.markIncidents(({ zone }) => (cells.includes(zone) ? 0.4 - zone : undefined));
    const row = cells.indexOf(state.incident?.zone);
    // In the other half of the chart, so as not to hide the bars in question.
    if (row >= 0) this.pointToVisits(row < cells.length / 2 ? this.low : this.high);
    const [first, last] = [cells[0], cells.at(-1)].map((cell) => zones[cell].junction + 1);
    this.say(first === last ? "" : `junctions ${first} to ${last}`);
  }
}

/** A row for each lane into a network's chosen junction. The values are pixels, downwards from 0. */
class JunctionChart extends OccupancyChart {
  constructor(run) {
    super("occupancy", run, 100);
    this.known = new Map();
  }

  get range() {
    return [-this.tops.at(-1), 0];
  }

  get ticks() {
    return [];
  }

  /** The junction's lanes set the height, and every run has room for their lights. */
  draw() {
    this.tops = [0];
    for (const { lights } of junctions[state.junction].lanes) {
      const { title, bar, gap } = LANE_ROW;
      this.tops.push(
        this.tops.at(-1) + title + hasLights * lights.length * (STRIP + 1) + LINES_IN_A_ROW * (bar + 1) + gap,
      );
    }
    if (this.tops.length === 1) this.tops.push(LANE_ROW.title);
    const height = this.tops.at(-1) + AXIS.top + AXIS.bottom;
    if (height !== this.height) this.setHeight(height);
    super.draw();
  }

  passagesOf({ route }) {
    return route.passages.filter(([junction]) => junction === state.junction);
  }

  /** Return the whole episode's stays in the chosen junction, by lane and in order of time. */
  get stays() {
    if (this.known.has(state.junction)) return this.known.get(state.junction);
    const rows = junctions[state.junction].lanes.map(() => []);
    for (const vehicle of this.run.vehicles.filter(({ recorded }) => recorded)) {
      for (const [, row, start, end] of this.passagesOf(vehicle))
        rows[row].push({ vehicle, ...vehicle.stay(start, end) });
    }
    const sorted = rows.map((stays, row) =>
      stays
        .filter(({ enters }) => enters < Infinity)
        .sort((one, other) => one.enters - other.enters)
        .map((stay, index) => {
          const line = index % LINES_IN_A_ROW;
          const low = -this.tops[row + 1] + LANE_ROW.gap + (LINES_IN_A_ROW - 1 - line) * (LANE_ROW.bar + 1);
          return { ...stay, line, low, high: low + LANE_ROW.bar, colour: `${OCCUPIED}b0` };
        }),
    );
    return this.known.set(state.junction, sorted).get(state.junction);
  }

  plot() {
    const { name, lanes } = junctions[state.junction];
    const rows = this.stays.map((stays) =>
      stays.filter(({ enters, leaves }) => leaves >= this.from && enters <= this.to),
    );
    lanes.forEach((lane, row) => {
      const top = this.y(-this.tops[row]);
      lane.lights.forEach((light, index) => this.lights(light, top + LANE_ROW.title + index * (STRIP + 1) + STRIP));
      this.rule(-this.tops[row + 1], "#dfe2e7");
      const title = `${lane.name}: ${counted(rows[row].length, "vehicle")}`;
      write(this.pen, title, AXIS.left + 4, top + LANE_ROW.title / 2, {
        colour: colours.ink,
        align: "left",
        halo: true,
      });
    });
    const lines = Array.from({ length: LINES_IN_A_ROW }, (_, line) =>
      rows.map((stays) => stays.filter((stay) => stay.line === line)),
    );
    this.drawStays(lines.flat(), "junction");
    this.markIncidents(({ position, vehicles: [id] }) => {
      const vehicle = this.run.vehicles[id];
      const isNear = ([, , start, end]) => position >= start - 0.01 && position <= end + vehicle.length;
      const passage = this.passagesOf(vehicle).find(isNear);
      return passage && -this.tops[passage[1] + 1] + LANE_ROW.gap + LANE_ROW.bar;
    });
    this.say(`junction ${name}`);
  }
}
