// The recorded episodes, and where each vehicle was at any time. The page's scripts are joined into one module.

async function unpack(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = letters.charCodeAt(index); // `from` takes seconds
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const data = await unpack(document.getElementById("data").textContent);
const { colours, isMixed, isNetwork, junctions, limits, paths, zones } = data;
const [START, END] = data.span;
const LIGHT_COLOURS = [...colours.lights, colours.give_way];
const STAYS = { exited: 0, crashed: data.wreckTime };

// Where a route file's names are numbers, an id would pass for another vehicle's name, so the page shows the names.
const goesByNames = Boolean(data.names?.some((name, id) => /^\d+$/.test(name) && name !== String(id)));
const labelOf = (id) => (goesByNames ? data.names[id] : String(id));

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** How many of the sorted values are at most this one. */
function countUpTo(sorted, value) {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

const lastUpTo = (sorted, value) => Math.max(countUpTo(sorted, value) - 1, 0);
const legAt = (path, position) => Math.min(lastUpTo(path.starts, position), path.zones.length - 1);

/** Where a path meets a zone, be that one of those that lie end to end or a conflict across them. */
function startOf(path, zone) {
  const leg = path.zones.indexOf(zone);
  return leg >= 0 ? path.starts[leg] : path.conflicts.find(([lane]) => lane >> 1 === zone)?.[1];
}

class Vehicle {
  constructor({ motion, ...row }) {
    Object.assign(this, row, { name: data.names?.[row.id], label: labelOf(row.id) });
    Object.assign(this, { route: paths[row.path], recorded: motion !== undefined });
    [this.times, this.positions, this.speeds, this.accelerations] = (motion ?? []).map((differences) => {
      const values = new Float64Array(differences.length);
      for (let row = 0, sum = 0; row < values.length; row++) values[row] = (sum += differences[row]) / 1000;
      return values;
    });
  }

  drivesDuring(from, to) {
    return this.recorded && this.entered <= to && this.gone >= from;
  }

  /** A wreck stays for a while, and a gridlock for good. Off the map, only a wreck shows. */
  isShownAt(time) {
    if (this.entered > time || (this.outcome === "exited" && this.gone < time)) return false; // Most are ruled out here.
    if (!this.drivesDuring(time - (STAYS[this.outcome] ?? Infinity), time)) return false;
    return this.isWreckAt(time) || this.isOnTheMapAt(time);
  }

  isOnTheMapAt(time) {
    return time >= (this.appears ?? Infinity) && this.at(time).position <= this.route.mapEnd + 0.01;
  }

  /** Return the words for where it is at a time of its trip. */
  placeAt(time) {
    if (this.isOnTheMapAt(time)) return zones[this.route.zones[legAt(this.route, this.at(time).position + 0.01)]].name;
    return `off the map, ${time >= (this.appears ?? Infinity) ? `after ${this.destination}` : `before ${this.origin}`}`;
  }

  /** Return the point of the map where its middle is, or else where it will come on or has gone off. */
  pointAt(time) {
    const position = this.recorded ? this.at(time).position : time > (this.gone ?? Infinity) ? Infinity : 0;
    return placeOf(this.route, ontoTheMap(this.route, position) - (this.length ?? 0) / 2);
  }

  isWreckAt(time) {
    return this.outcome === "crashed" && time >= this.gone;
  }

  /** From when to when it should have been on the map, and was not. */
  get wait() {
    return [this.due + this.route.timeToTheMap, this.appears ?? (this.outcome === "crashed" ? this.gone : Infinity)];
  }

  at(time) {
    const until = clamp(time, this.entered, this.gone);
    // A last row that ends a trip has no acceleration of its own.
    const lastRow = Math.max(this.times.length - (this.outcome === "exited" ? 1 : 2), 0);
    const row = Math.min(lastUpTo(this.times, until), lastRow);
    const since = until - this.times[row];
    const acceleration = this.accelerations[row];
    const speed = Math.max(this.speeds[row] + acceleration * since, 0);
    return { position: this.positions[row] + 0.5 * (this.speeds[row] + speed) * since, speed, acceleration };
  }

  /** When its front gets to a position; Infinity if never. Positions are rounded to millimetres. */
  arrival(position) {
    if (this.outcome !== "exited" && position > this.positions.at(-1) + 5e-4) return Infinity;
    const row = lastUpTo(this.positions, position - 1e-9);
    const [distance, speed] = [Math.max(position - this.positions[row], 0), this.speeds[row]];
    const endSpeed = Math.sqrt(Math.max(speed ** 2 + 2 * this.accelerations[row] * distance, 0));
    return Math.min(this.times[row] + (2 * distance) / (speed + endSpeed || 1e-9), this.times[row + 1] ?? this.gone);
  }

  /** From its front passing one position to its rear passing another. */
  stay(start, end) {
    return { enters: this.arrival(start), leaves: Math.min(this.arrival(end + this.length), this.gone) };
  }

  /** Its stay in each zone that it reached. */
  get visits() {
    const { zones: numbers, lanes, starts } = this.route;
    return (this.knownVisits ??= numbers
      .map((zone, leg) => ({ zone, lane: lanes[leg], ...this.stay(starts[leg], starts[leg + 1]) }))
      .filter((visit) => visit.enters < Infinity));
  }

  /** Each unbroken series of steps in which the shield changed its action, in the form of an incident. */
  corrections() {
    const spells = [];
    for (const time of (this.shielded ?? []).filter((start) => this.recorded && start >= START && start <= END)) {
      if (!(time < spells.at(-1)?.until + data.stepLength / 2)) spells.push({ time });
      spells.at(-1).until = time + data.stepLength;
    }
    return spells.map(({ time, until }) => {
      const { position } = this.at(time);
      const zone = this.route.zones[legAt(this.route, position)];
      const story = `The shield corrected vehicle ${this.label} for ${+(until - time).toFixed(2)} s.`;
      return { kind: "shield", time, until, vehicles: [this.id], position, zone, place: this.placeAt(time), story };
    });
  }

  isCutOffAt(time) {
    return (this.outages ?? []).some(([from, to]) => from <= time && time < to);
  }

  /** Return the ends of a period, and the times of its rows between them that are at least `apart`. */
  timesWithin(from, to, apart = 0) {
    const [first, last] = [Math.max(from, this.entered), Math.min(to, this.gone)];
    if (first > last) return [];
    const [times, stride] = [[first], Math.max(Math.floor(apart / data.stepLength), 1)];
    const [start, end] = [first, last].map((time) => countUpTo(this.times, time));
    for (let row = Math.ceil(start / stride) * stride; row < end; row += stride) times.push(this.times[row]);
    times.push(last);
    return times;
  }
}

/** How many of some periods, each [from, to), cover a time. */
class Count {
  constructor(periods) {
    [this.starts, this.ends] = [0, 1].map((side) => Float64Array.from(periods, (period) => period[side]).sort());
    this.most = this.starts.reduce((most, time) => Math.max(most, this.at(time)), 0);
  }

  at(time) {
    return countUpTo(this.starts, time) - countUpTo(this.ends, time);
  }

  mostDuring(from, to) {
    const rises = this.starts.subarray(countUpTo(this.starts, from), countUpTo(this.starts, to));
    return rises.reduce((most, time) => Math.max(most, this.at(time)), this.at(from));
  }
}

const junctionNumbers = new Map(junctions.map(({ name }, index) => [name, index]));

class Run {
  constructor(recorded) {
    Object.assign(this, recorded);
    this.vehicles = recorded.vehicles.map((row) => new Vehicle(row));
    this.corrections = this.vehicles.flatMap((vehicle) => vehicle.corrections());
    for (const incident of this.incidents) {
      incident.story = incident.story.replace(/(?<=[Vv]ehicle )\d+/g, (id) => labelOf(Number(id)));
    }
    for (const row of this.junctions) row.index = junctionNumbers.get(row.junction);
    for (const incident of [...this.incidents, ...this.corrections]) incident.run = this;
    const held = this.vehicles.filter(({ wait: [from, to] }) => Math.min(to, this.end) > from + 1e-5);
    const waits = (vehicles) => new Count(vehicles.map(({ wait }) => wait));
    this.queue = waits(held);
    const byOrigin = data.ends.map(() => []);
    for (const vehicle of held) byOrigin[vehicle.route.entry].push(vehicle);
    this.queues = byOrigin.map(waits);
    const entered = this.vehicles.filter((vehicle) => vehicle.appears !== null);
    const stay = (vehicle) => [vehicle.appears, vehicle.outcome === "unfinished" ? Infinity : vehicle.gone];
    this.onRoad = new Count(entered.map(stay));
  }

  drivingDuring(from, to) {
    return this.vehicles.filter((vehicle) => vehicle.drivesDuring(from, to));
  }

  /** Return the colour of one of the lights from a change on, for traffic that may give way even on a full green. */
  light(change, index, givesWay = false) {
    const shown = Number(this.lights[change][index]);
    return givesWay && !shown ? colours.give_way : LIGHT_COLOURS[shown];
  }
}

const runs = data.runs.map((recorded) => new Run(recorded));
const incidents = runs
  .flatMap((run) => [...run.incidents, ...run.corrections])
  .sort((one, other) => one.time - other.time);
const isShielded = runs.some((run) => run.corrections.length);
const losesMessages = runs.some((run) => run.vehicles.some((vehicle) => vehicle.outages));
const hasLights = runs.some((run) => run.lights.length);
const mostDelay = Math.max(...runs.map((run) => run.junctions[0].total_delay), 1);
const delayColour = (delay) =>
  colours.delays[clamp(Math.floor((delay / mostDelay) * colours.delays.length), 0, colours.delays.length - 1)];
const speedColour = (speed) =>
  colours.speeds[Math.round(clamp(speed / data.topSpeed, 0, 1) * (colours.speeds.length - 1))];
const incidentColour = ({ kind }) =>
  ({ collision: colours.collision, gridlock: colours.ink, shield: colours.shield })[kind] ?? colours.breach;

/** The nearest position that is on the map. */
const ontoTheMap = (path, position) => clamp(position, path.mapStart, path.mapEnd);

/** The point on the map of a position along a path. */
function placeOf(path, position) {
  const piece = lastUpTo(path.curveStarts, position);
  const [offsets, xs, ys] = data.map.curves[path.curves[piece]];
  const offset = position - path.curveStarts[piece];
  const index = Math.min(lastUpTo(offsets, offset), offsets.length - 2);
  const share = (offset - offsets[index]) / (offsets[index + 1] - offsets[index] || 1);
  return [xs, ys].map((values) => values[index] + share * (values[index + 1] - values[index]));
}
