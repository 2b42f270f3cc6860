// The charts of motion and of the queue outside.

const ON_ROUTE = "#2563c9";
const AROUND_AN_INCIDENT = 70; // m
const ORIGINS_NAMED = 3;
const CROSSING = "#565e6bb0";

const lightBefore = (cell) => 4 * cell.junction + cell.heading;

/** Return where another path crosses a route, and the stretches on which it shares the route's lanes. */
function overlapOf(route, other) {
  if ((route.overlaps ??= new Map()).has(other)) return route.overlaps.get(other);
  route.legsByLane ??= new Map(route.lanes.map((lane, leg) => [lane, leg]));
  route.crossedLanes ??= new Map(route.conflicts.map(([lane, ...span]) => [lane ^ 1, span]));
  const crossings = other.conflicts.flatMap(([lane, ...span]) =>
    route.crossedLanes.has(lane) ? [[...span, ...route.crossedLanes.get(lane)]] : [],
  );
  const stretches = [];
  other.lanes.forEach((lane, leg) => {
    if (!route.legsByLane.has(lane)) return;
    const [start, end] = other.starts.slice(leg);
    const [shift, last] = [route.starts[route.legsByLane.get(lane)] - start, stretches.at(-1)];
    if (last?.end === start && Math.abs(last.shift - shift) < 0.01) last.end = end;
    else stretches.push({ start, end, shift });
  });
  return route.overlaps.set(other, { crossings, stretches }).get(other);
}

class TimeSpaceChart extends Chart {
  constructor(run) {
    super("time-space", run, 300);
  }

  get range() {
    const { incident } = state;
    if (incident && state.span <= 3 * INCIDENT_SPAN && Math.abs(state.from - incident.time) <= state.span)
      return [incident.position - AROUND_AN_INCIDENT, incident.position + AROUND_AN_INCIDENT];
    const length = paths[state.route].starts.at(-1);
    return [-0.02 * length, 1.02 * length];
  }

  plot(vehicles) {
    const route = routeIn(this.run);
    const legs = new Map(route.zones.map((zone, leg) => [zone, leg]));
    route.zones.forEach((number, leg) => this.drawZone(number, route.starts[leg]));
    if (isNetwork) this.block(this.from, this.to, 0, route.mapStart, `${colours.collision}0f`);
    for (const vehicle of this.run.vehicles) if (vehicle.route.entry === route.entry) this.drawWait(vehicle);
    const meets = ({ crossings, stretches }) => crossings.length || stretches.length;
    for (const vehicle of highlightedLast(vehicles.filter((each) => meets(overlapOf(route, each.route))))) {
      const { crossings, stretches } = overlapOf(route, vehicle.route);
      for (const [start, end, low, high] of crossings) {
        const { enters, leaves } = vehicle.stay(start, end);
        // On a network these are the positions at which a front could touch it.
        this.bar(vehicle, enters, leaves, low, high + isNetwork * vehicle.length, CROSSING);
      }
      for (const stretch of stretches) this.drawLine(vehicle, stretch);
    }
    for (const [number, leg] of legs) {
      const [bottom, top] = [leg, leg + 1].map((boundary) => this.y(route.starts[boundary]));
      // Over the vehicles, and just past the stop line, since a queue stands just before it.
      if (zones[number].cell && !zones[route.zones[leg - 1]].cell) {
        this.lights(lightBefore(zones[number]), bottom - 1, route.turnsLeft[leg]);
      }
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
    this.say(`${route.origin} → ${route.destination}`);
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

  drawLine(vehicle, { start, end, shift }) {
    const [enters, leaves] = [vehicle.arrival(start), Math.min(vehicle.arrival(end), vehicle.gone)];
    if (enters > this.to || leaves < this.from) return;
    const marked = highlight(vehicle);
    const times = vehicle.timesWithin(
      Math.max(enters, this.from),
      Math.min(leaves, this.to),
      marked ? 0 : this.resolution,
    );
    const states = times.map((time) => vehicle.at(time));
    const points = times.map((time, index) => [this.x(time), this.y(states[index].position + shift)]);
    const shades = states.map(({ speed }) => marked ?? speedColour(speed));
    for (let first = 0, last = 1; last < points.length; last++) {
      if (shades[last] === shades[first] && last < points.length - 1) continue;
      stroke(this.pen, points.slice(first, last + 1), shades[first], marked ? 3 : this.isDraft ? 1 : 1.5);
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
    const route = routeIn(this.run);
    const onRoute = ({ origin, destination }) => origin === route.origin && destination === route.destination;
    const rank = (vehicle) => (highlight(vehicle) ? 2 : Number(onRoute(vehicle) && state.vehicle === null));
    // Everyone's accelerations together would fill the chart, and so would the speeds of a whole town.
    const isNear = (vehicle) => !isNetwork || overlapOf(route, vehicle.route).stretches.length;
    const shown = vehicles.filter(
      (vehicle) =>
        onRoute(vehicle) || highlight(vehicle) || (this.quantity === "speed" && !this.isDraft && isNear(vehicle)),
    );
    for (const vehicle of highlightedLast(shown).sort((one, other) => rank(one) - rank(other))) {
      const points = this.profileOf(vehicle);
      stroke(this.pen, points, ["#747b8740", ON_ROUTE, highlight(vehicle)][rank(vehicle)], [1, 1, 2.5][rank(vehicle)]);
      this.addLine(vehicle, points);
    }
    if (this.quantity === "acceleration") this.markCorrections();
    else this.markOutages();
    this.markIncidents(({ time, vehicles: ids }) =>
      ids.includes(state.vehicle) ? this.run.vehicles[state.vehicle].at(time - 1e-3)[this.quantity] : undefined,
    );
  }

  /** A speed changes steadily from one row to the next, and an acceleration jumps. */
  profileOf(vehicle) {
    const isThinned = (this.quantity === "speed" || this.isDraft) && !highlight(vehicle);
    const times = vehicle.timesWithin(this.from, this.to, isThinned ? this.resolution : 0);
    if (this.quantity === "speed" || isThinned)
      return times.map((time) => [this.x(time), this.y(vehicle.at(time)[this.quantity])]);
    const points = [];
    for (let row = 1; row < times.length; row++) {
      const y = this.y(vehicle.at((times[row - 1] + times[row]) / 2).acceleration);
      if (points.at(-1)?.[1] === y) points.pop();
      else points.push([this.x(times[row - 1]), y]);
      points.push([this.x(times[row]), y]);
    }
    return points;
  }

  /** The two vehicles of an incident get half of the height each, with the selected one above. */
  markOutages() {
    const vehicles = highlighted().map((id) => this.run.vehicles[id]);
    const depth = (this.high - this.low) / vehicles.length;
    vehicles.forEach(({ outages = [] }, index) => {
      for (const [from, to] of outages.filter(([from, to]) => to >= this.from && from <= this.to)) {
        this.block(from, to, this.high - (index + 1) * depth, this.high - index * depth, `${colours.outage}28`);
      }
    });
    const [own, other] = vehicles.map(({ label }) => label);
    const whose = other === undefined ? own : `${own} (above) or ${other} (below)`;
    this.say(vehicles.some(({ outages }) => outages) ? `shaded: the link of vehicle ${whose} is down` : "");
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
    this.say(corrections.some(isOwn) ? `shaded: the shield corrected vehicle ${labelOf(state.vehicle)}` : "");
  }
}

/** Always over the whole episode, on one scale for all the runs. */
class QueueChart extends Chart {
  constructor(run) {
    super("queue", run, 150);
    this.range = [0, 1.08 * Math.max(...runs.flatMap(({ queue, onRoad }) => [queue.most, onRoad.most]), 4)];
    const longest = data.ends.map((origin, index) => [origin, run.queues[index].most]).filter(([, most]) => most);
    const worst = longest.sort((one, other) => other[1] - one[1]).map((pair) => pair.join(isNetwork ? ":\u00a0" : " "));
    this.say(worst.length ? `longest: ${worst.slice(0, ORIGINS_NAMED).join(", ")}` : "nobody had to wait outside");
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
