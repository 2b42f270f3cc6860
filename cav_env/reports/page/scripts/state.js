// What the reader has chosen, which every view follows.

const WHOLE = END - START;
const LONGEST_SPAN = Math.min(WHOLE, 7200); // s; charts of more would be a blur, and slow
const INCIDENT_SPAN = Math.min(WHOLE, 10);
const WIDEST_VIEW = isNetwork ? data.map.width : 560; // map units; of a longer corridor, a part shows at first
// The zoom at which a few hundred metres show.
const DISTRICT_ZOOM = isNetwork ? Math.max(data.map.width / 360, data.map.height / 260, 1) : 1;
const CLOSE_ZOOM = 2.6 * DISTRICT_ZOOM;
const [LEAST_ZOOM, MOST_ZOOM] = [Math.min(WIDEST_VIEW / data.map.width, 1), 16 * DISTRICT_ZOOM];
const KINDS = {
  collision: "Collision",
  headway: "Headway breach",
  gap: "Gap breach",
  ...(isMixed && { forced_braking: "Forced braking" }),
  ...(runs.some((run) => run.vehicles.some((vehicle) => vehicle.red_light)) && { red_light: "Red light" }),
  gridlock: "Gridlock",
  ...(isShielded && { shield: "Correction" }),
};
const SPANS = [...[10, 30, 120, 600, 1800].filter((span) => span < LONGEST_SPAN), LONGEST_SPAN];

/** The junctions' numbers, from the one with the most delay under any policy. */
const worstJunctions = (() => {
  const delays = junctions.map(() => -Infinity);
  for (const row of runs.flatMap((run) => run.junctions))
    delays[row.index] = Math.max(delays[row.index], row.total_delay);
  return [...junctions.keys()].sort((one, other) => delays[other] - delays[one] || 0);
})();

/** Return [junction, position] for each junction on a path. */
function junctionsOn(path) {
  if (isNetwork) return path.passages.map(([junction, , start]) => [junction, start]);
  return path.zones.flatMap((zone, leg) => (zones[zone].cell ? [[zones[zone].junction, path.starts[leg]]] : []));
}

const firstView = {
  vehicle: null,
  incident: null,
  following: false,
  span: WHOLE <= (isNetwork ? 300 : 600) ? WHOLE : 120,
  centre: isNetwork ? [data.map.width / 2, data.map.height / 2] : [0, 0],
  zoom: 1,
};

/** Return the worst junction that has traffic, a long and busy route through it, and a time at which the charts show both. */
function firstTraffic() {
  const passes = runs.flatMap((run) =>
    run
      .drivingDuring(START, END)
      .flatMap((vehicle) =>
        junctionsOn(vehicle.route).map(([junction, start]) => ({ junction, vehicle, time: vehicle.arrival(start) })),
      ),
  );
  const shown = passes.filter(({ time }) => time >= START && time <= END);
  const junction = worstJunctions.find((index) => shown.some((pass) => pass.junction === index)) ?? worstJunctions[0];
  const there = shown.filter((pass) => pass.junction === junction);
  if (!there.length) {
    const { path, entered } = runs.flatMap((run) => run.drivingDuring(START, END))[0] ?? runs[0].vehicles[0];
    there.push({ vehicle: { path }, time: entered ?? START });
  }
  const weights = new Map();
  for (const { vehicle } of there)
    weights.set(vehicle.path, (weights.get(vehicle.path) ?? 0) + paths[vehicle.path].zones.length);
  const route = [...weights].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
  const first = there.reduce((least, pass) => (pass.vehicle.path === route ? Math.min(least, pass.time) : least), END);
  const time = firstView.span === WHOLE ? START : first;
  return { junction, route, time, from: clamp(time - firstView.span / 4, START, END - firstView.span) };
}

// `kind` and `whose` filter the list of incidents. While `following`, each map keeps to the selected vehicle.
const opening = { kind: "", whose: "", ...firstView, ...firstTraffic() };
const state = { ...opening, playing: false };
const views = [];

/** Call `draw` now, and whenever one of these parts of the state has changed. */
function follow(keys, draw) {
  views.push({ keys, draw });
  draw();
}

function update(changes) {
  const next = { ...state, ...changes };
  next.time = clamp(next.time, START, END);
  next.following &&= next.vehicle !== null;
  const outside = next.time < next.from || next.time > next.from + next.span;
  const reframed = changes.from === undefined && next.span !== state.span;
  if (reframed) next.from = next.time - 0.6 * next.span;
  else if (outside) next.from = next.time - (next.playing ? 0.1 : 0.5) * next.span;
  next.from = clamp(next.from, START, END - next.span);
  const changed = Object.keys(next).filter((key) => next[key] !== state[key]);
  Object.assign(state, next);
  for (const { keys, draw } of views) if (keys.some((key) => changed.includes(key))) draw();
}

/** Return the part of the page's period from a vehicle's due time until it is gone under every policy. */
function tripOf(id) {
  const gone = Math.max(...runs.map((run) => run.vehicles[id].gone ?? run.end));
  return [runs[0].vehicles[id].due, gone].map((time) => clamp(time, START, END));
}

/** Return the period in which the charts frame a vehicle's trip. */
function frameOf(id) {
  const [from, to] = tripOf(id);
  const span = clamp(Math.ceil(1.08 * (to - from)), INCIDENT_SPAN, LONGEST_SPAN);
  return { span, from: clamp(Math.min((from + to - span) / 2, from), START, END - span) };
}

/** Return a time at which a vehicle is on the map, under every policy if there is one. `now` is kept if it will do. */
function timeToSee(id, now) {
  const trips = runs.map((run) => run.vehicles[id]);
  const times = [now, ...trips.flatMap(({ appears }) => (appears === null ? [] : [clamp(appears, START, END)]))];
  const counts = times.map((time) => trips.filter((trip) => trip.isShownAt(time)).length);
  const most = Math.max(...counts);
  return most ? times[counts.indexOf(most)] : (trips[0].entered ?? trips[0].due);
}

/** Return the state in which every view follows a vehicle, starting from the state `base`. */
function viewOfVehicle(id, time, base) {
  const vehicle = runs[0].vehicles[id];
  const own = junctionsOn(vehicle.route).map(([junction]) => junction);
  const junction = [base.junction, ...worstJunctions].find((index) => own.includes(index)) ?? base.junction;
  const map = { following: true, centre: vehicle.pointAt(time), zoom: Math.max(base.zoom, CLOSE_ZOOM) };
  return { vehicle: id, incident: null, time, route: vehicle.path, junction, ...map, ...frameOf(id) };
}

/** Follow a vehicle that was picked at a time. If it is one of the incident's two, both stay selected. */
function select(id, time = state.time) {
  if (highlighted().includes(id)) update({ vehicle: id, time, following: true });
  else update(viewOfVehicle(id, time, state));
}

/** Follow a vehicle that may be out of sight, and go to a time at which it is not. */
const seekVehicle = (id) => update(viewOfVehicle(id, timeToSee(id, state.time), state));

/** Return the state that shows an incident. The route is that of its first vehicle, on which it has its position. */
function viewOfIncident(incident, base) {
  const { time, position, run, vehicles } = incident;
  const first = run.vehicles[vehicles[0]];
  const distance = ([, start]) => Math.abs(start - position);
  const [junction] = junctionsOn(first.route).sort((one, other) => distance(one) - distance(other))[0] ?? [
    base.junction,
  ];
  const map = { following: true, centre: first.pointAt(time), zoom: Math.max(base.zoom, CLOSE_ZOOM) };
  const period = { span: INCIDENT_SPAN, from: clamp(time - 0.6 * INCIDENT_SPAN, START, END - INCIDENT_SPAN) };
  return { vehicle: first.id, incident, time, route: first.path, junction, ...map, ...period };
}

/** The selected vehicle stays so if it is one of the incident's. */
function jumpTo(incident) {
  update({
    ...viewOfIncident(incident, state),
    ...(involvesTheSelected(incident) && { vehicle: state.vehicle }),
    playing: false,
  });
}

function goToJunction(junction) {
  update({ junction, centre: junctions[junction].place, zoom: CLOSE_ZOOM, following: false });
}

/** Return the path that a run's charts show. The selected vehicle may take other lanes under another policy. */
function routeIn(run) {
  const isItsRoute = runs.some((each) => each.vehicles[state.vehicle]?.path === state.route);
  return isItsRoute && !state.incident ? run.vehicles[state.vehicle].route : paths[state.route];
}

/** The selected vehicle, and the other of the incident. */
const highlighted = () =>
  [...new Set([state.vehicle, ...(state.incident?.vehicles ?? [])])].filter((id) => id !== null);

const involvesTheSelected = (incident) => incident.vehicles.includes(state.vehicle);

/** The colour in which a vehicle stands out, if it does. */
function highlight({ id }) {
  if (id === state.vehicle) return colours.marked;
  return state.incident?.vehicles.includes(id) ? colours.partner : null;
}

function highlightedLast(vehicles) {
  const rank = (vehicle) => (vehicle.id === state.vehicle ? 2 : Number(highlight(vehicle) !== null));
  return vehicles.toSorted((one, other) => rank(one) - rank(other));
}
