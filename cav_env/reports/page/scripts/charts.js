// The charts.

const ON_ROUTE = "#2563c9";
const AROUND_AN_INCIDENT = 70; // m
const JUNCTIONS_IN_A_CHART = isNetwork ? 1 : Math.min(junctions.length, 3);
const CROSSING = "#565e6bb0";

const lightBefore = (cell) => 4 * cell.junction + cell.heading;

class TimeSpaceChart extends Chart {
  constructor(run) {
    super("time-space", run, 300);
  }

  get range() {
    const { incident } = state;
    if (incident && state.span <= 3 * INCIDENT_SPAN)
      return [incident.position - AROUND_AN_INCIDENT, incident.position + AROUND_AN_INCIDENT];
    const length = paths[state.route].starts.at(-1);
    return [-0.02 * length, 1.02 * length];
  }

  plot(vehicles) {
    const route = paths[state.route];
    const legs = new Map(route.zones.map((zone, leg) => [zone, leg]));
    route.zones.forEach((number, leg) => this.drawZone(number, route.starts[leg]));
    if (isNetwork) this.block(this.from, this.to, 0, data.mapStart, `${colours.collision}0f`);
    for (const vehicle of this.run.vehicles) if (vehicle.route.entry === route.entry) this.drawWait(vehicle);
    const crossings = new Map(route.conflicts.map(([lane, ...span]) => [lane ^ 1, span]));
    for (const vehicle of highlightedLast(vehicles)) {
      for (const [lane, start, end] of vehicle.route.conflicts) {
        if (!crossings.has(lane)) continue;
        const { enters, leaves } = vehicle.stay(start, end);
        const [low, high] = crossings.get(lane);
        // On a network these are the positions at which a front could touch it.
        this.bar(vehicle, enters, leaves, low, high + isNetwork * data.vehicleLength, CROSSING);
      }
      for (const visit of vehicle.visits) {
        const leg = legs.get(visit.zone);
        if (visit.lane === route.lanes[leg]) this.drawLine(vehicle, visit, route.starts[leg] - visit.start);
      }
    }
    for (const [number, leg] of legs) {
      const [bottom, top] = [leg, leg + 1].map((boundary) => this.y(route.starts[boundary]));
      // Over the vehicles, and just past the stop line, since a queue stands just before it.
      if (zones[number].cell && !zones[route.zones[leg - 1]].cell) this.lights(lightBefore(zones[number]), bottom - 1);
      if (!zones[number].cell || bottom - top < 12) continue;
      write(this.pen, `cell ${number}`, AXIS.left + 4, (bottom + top) / 2, { align: "left", halo: true });
    }
    if (isNetwork) for (const [light, position] of route.lights) this.lights(light, this.y(position) - 1);
    this.markIncidents(({ zone, position, vehicles: [id] }) => {
      const own = this.run.vehicles[id].route;
      const zonesThere = isNetwork ? [zone, own.zones[legAt(own, position + 0.01)]] : [zone];
      const shared = zonesThere.find((each) => startOf(route, each) !== undefined);
      return shared === undefined ? undefined : startOf(route, shared) + position - startOf(own, shared);
    });
    if (state.incident) this.pointToVisits(state.incident.position + AROUND_AN_INCIDENT / 2); // clear of the lights
    this.remark.textContent = `${route.origin} → ${route.destination}`;
  }

  drawZone(number, start) {
    const zone = zones[number];
    if (!zone.inJunction) return;
    this.block(this.from, this.to, start, start + zone.length, "#8089961f");
    if (zone.cell) this.rule(start, "#d5d8dd");
  }

  /** The time spent outside, just below the entry. */
  drawWait(vehicle) {
    const until = vehicle.entered ?? this.run.end;
    const depth = (highlight(vehicle) ? 0.02 : 0.01) * (this.high - this.low);
    if (until > vehicle.due + 1e-5) this.bar(vehicle, vehicle.due, until, -depth, 0, colours.collision);
  }

  drawLine(vehicle, { enters, frontLeaves }, shift) {
    if (enters > this.to || frontLeaves < this.from) return;
    const times = vehicle.timesWithin(Math.max(enters, this.from), Math.min(frontLeaves, this.to));
    const points = times.map((time) => [this.x(time), this.y(vehicle.at(time).position + shift)]);
    const shades = times.map((time) => highlight(vehicle) ?? speedColour(vehicle.at(time).speed));
    for (let first = 0, last = 1; last < points.length; last++) {
      if (shades[last] === shades[first] && last < points.length - 1) continue;
      stroke(this.pen, points.slice(first, last + 1), shades[first], highlight(vehicle) ? 3 : 1.5);
      first = last;
    }
    this.addLine(vehicle, points);
  }
}

/** Vehicles' speeds or accelerations, on one scale for all the runs. */
class ProfileChart extends Chart {
  constructor(run, quantity) {
    super(quantity, run, 170);
    this.quantity = quantity;
    let [low, high] = [0, data.topSpeed];
    if (quantity === "acceleration") {
      [low, high] = [limits.min_acceleration, limits.max_acceleration];
      for (const { accelerations = [] } of runs.flatMap(({ vehicles }) => vehicles)) {
        for (const value of accelerations) {
          low = Math.min(low, value);
          high = Math.max(high, value);
        }
      }
    }
    const below = quantity === "acceleration" && isShielded ? 0.18 : 0.05; // room for the corrections
    this.range = [low - below * (high - low), high + 0.05 * (high - low)];
  }

  plot(vehicles) {
    const route = paths[state.route];
    const onRoute = ({ origin, destination }) => origin === route.origin && destination === route.destination;
    const rank = (vehicle) => (highlight(vehicle) ? 2 : Number(onRoute(vehicle) && state.vehicle === null));
    // Everyone's accelerations together would fill the chart, and so would the speeds of a whole town.
    const along = new Set(route.zones);
    const isNear = (vehicle) => !isNetwork || vehicle.route.zones.some((zone) => along.has(zone));
    const shown = vehicles.filter(
      (vehicle) => onRoute(vehicle) || highlight(vehicle) || (this.quantity === "speed" && isNear(vehicle)),
    );
    for (const vehicle of highlightedLast(shown).sort((one, other) => rank(one) - rank(other))) {
      const valueAt = (time) => vehicle.at(time)[this.quantity];
      const times = vehicle.timesWithin(this.from, this.to);
      const points = times.slice(1).flatMap((end, index) => {
        const start = times[index];
        const values =
          this.quantity === "speed" ? [start, end].map(valueAt) : Array(2).fill(valueAt((start + end) / 2));
        return [
          [this.x(start), this.y(values[0])],
          [this.x(end), this.y(values[1])],
        ];
      });
      stroke(
        this.pen,
        points,
        ["#747b8740", ON_ROUTE, highlight(vehicle)][rank(vehicle)],
        [1, 1.2, 2.5][rank(vehicle)],
      );
      this.addLine(vehicle, points);
    }
    if (this.quantity === "acceleration") this.markCorrections();
    else this.markOutages();
    this.markIncidents(({ time, vehicles: ids }) =>
      ids.includes(state.vehicle) ? this.run.vehicles[state.vehicle].at(time - 1e-3)[this.quantity] : undefined,
    );
  }

  markOutages() {
    const outages = this.run.vehicles[state.vehicle]?.outages ?? [];
    for (const [from, to] of outages.filter(([from, to]) => to >= this.from && from <= this.to)) {
      this.block(from, to, this.low, this.high, `${colours.outage}28`);
    }
    this.remark.textContent = outages.length ? `shaded: the link of vehicle ${state.vehicle} is down` : "";
  }

  /** Everyone's along the foot, where they can be picked, and the selected vehicle's over the whole height. */
  markCorrections() {
    const { corrections } = this.run;
    const isOwn = ({ vehicles }) => vehicles[0] === state.vehicle;
    for (const incident of corrections.filter(({ time, until }) => until >= this.from && time <= this.to)) {
      const { time, until } = incident;
      const edges = this.block(time, until, this.low, this.low + 0.06 * (this.high - this.low), colours.shield);
      const distanceFrom = (point) => distanceToBox(point, edges);
      if (isOwn(incident)) this.block(time, until, this.low, this.high, `${colours.shield}28`);
      this.spots[isOwn(incident) ? "unshift" : "push"]({ incident, distanceFrom });
    }
    this.remark.textContent = corrections.some(isOwn) ? `shaded: the shield corrected vehicle ${state.vehicle}` : "";
  }
}

/** A row for each cell of the chosen junction and its neighbours. Cell n fills the values from −n to 1 − n. */
class CellChart extends Chart {
  constructor(run) {
    super("occupancy", run, 4 * JUNCTIONS_IN_A_CHART * 24 + AXIS.top + AXIS.bottom);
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
    for (const vehicle of highlightedLast(vehicles)) {
      for (const { zone, lane, enters, leaves } of vehicle.visits.filter((visit) => cells.includes(visit.zone))) {
        const [low, colour] = lane % 2 ? [0.05 - zone, "#8b93a1"] : [0.4 - zone, "#3b528b"];
        this.bar(vehicle, enters, leaves, low, low + 0.35, colour);
      }
    }
    this.markIncidents(({ zone }) => (cells.includes(zone) ? 0.4 - zone : undefined));
    const row = cells.indexOf(state.incident?.zone);
    // In the other half of the chart, so as not to hide the bars in question.
    if (row >= 0) this.pointToVisits(row < cells.length / 2 ? this.low : this.high);
    const [first, last] = [cells[0], cells.at(-1)].map((cell) => zones[cell].junction + 1);
    this.remark.textContent = first === last ? "" : `junctions ${first} to ${last}`;
  }
}

/** A row for each lane into a network's chosen junction. Row n fills the values from −n − 1 to −n. */
class JunctionChart extends Chart {
  constructor(run) {
    const rows = Math.max(...junctions.map(({ lanes }) => lanes.length));
    super("occupancy", run, clamp(rows, 4, 20) * 26 + AXIS.top + AXIS.bottom);
  }

  get range() {
    return [-junctions[state.junction].lanes.length, 0];
  }

  get ticks() {
    return [];
  }

  passagesOf({ route }) {
    return route.passages.filter(([junction]) => junction === state.junction);
  }

  plot(vehicles) {
    const { name, lanes } = junctions[state.junction];
    for (const vehicle of highlightedLast(vehicles)) {
      for (const [, row, start, end] of this.passagesOf(vehicle)) {
        const { enters, leaves } = vehicle.stay(start, end);
        this.bar(vehicle, enters, leaves, -row - 0.92, -row - 0.52, "#3b528bb0");
      }
    }
    lanes.forEach((lane, row) => {
      this.rule(-row - 1, "#dfe2e7");
      write(this.pen, lane, AXIS.left + 4, this.y(-row - 0.27), { align: "left", halo: true });
    });
    this.markIncidents(({ position, vehicles: [id] }) => {
      const isNear = ([, , start, end]) => position >= start - 0.01 && position <= end + data.vehicleLength;
      const passage = this.passagesOf(this.run.vehicles[id]).find(isNear);
      return passage && -passage[1] - 0.72;
    });
    this.remark.textContent = `junction ${name}`;
  }
}

/** Always over the whole episode, on one scale for all the runs. */
class QueueChart extends Chart {
  constructor(run) {
    super("queue", run, 150);
    this.range = [0, 1.08 * Math.max(...runs.flatMap(({ queue, onRoad }) => [queue.most, onRoad.most]), 4)];
    const longest = data.ends.map((origin, index) => [origin, run.queues[index].most]).filter(([, most]) => most);
    const worst = longest.sort((one, other) => other[1] - one[1]).map((pair) => pair.join(isNetwork ? ": " : " "));
    this.remark.textContent = worst.length
      ? `longest: ${worst.join(", ")}`
      : "nobody had to wait outside";
  }

  get period() {
    return [START, END];
  }

  plot() {
    const pixel = (END - START) / (this.right - AXIS.left);
    const times = Array.from({ length: this.right - AXIS.left + 1 }, (_, index) => START + index * pixel);
    const until = (time) => Math.min(time, this.run.end);
    const outline = (count) =>
      times.map((time) => [this.x(time), this.y(count.mostDuring(until(time), until(time + pixel)))]);
    stroke(this.pen, outline(this.run.onRoad), colours.faint, 1.5);
    if (!this.run.queue.most) return;
    stroke(this.pen, outline(this.run.queue), colours.collision, 2);
    this.pen.lineTo(this.right, this.bottom);
    this.pen.lineTo(AXIS.left, this.bottom);
    Object.assign(this.pen, { fillStyle: `${colours.collision}30` }).fill();
    const vehicle = this.run.vehicles[state.vehicle];
    const [from, to] = vehicle?.wait ?? [];
    if (from < to) this.bar(vehicle, from, Math.min(to, this.run.end), 0, 0.04 * this.high);
  }
}
