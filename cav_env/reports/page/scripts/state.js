// What the reader has chosen, which every view follows.

const LONGEST_SPAN = 1800; // s; charts of more would be a blur, and slow
const INCIDENT_SPAN = 10;
const WIDEST_VIEW = isNetwork ? data.map.width : 560; // map units; of a longer corridor, a part shows at first
// The zoom at which a few hundred metres show.
const CLOSE_UP = isNetwork ? Math.max(data.map.width / 360, data.map.height / 260, 1) : 1;
const INCIDENT_ZOOM = 2.6 * CLOSE_UP;
const [LEAST_ZOOM, MOST_ZOOM] = [Math.min(WIDEST_VIEW / data.map.width, 1), 8 * CLOSE_UP];
const KINDS = {
  collision: "Collision",
  headway: "Headway breach",
  gap: "Gap breach",
  ...(isMixed && { forced_braking: "Forced braking" }),
  ...(runs.some((run) => run.vehicles.some((vehicle) => vehicle.red_light)) && { red_light: "Red light" }),
  gridlock: "Gridlock",
  ...(isShielded && { shield: "Correction" }),
};
const SPANS = [...[10, 30, 120, 600].filter((span) => span < END - START), Math.min(END - START, LONGEST_SPAN)];

function busiestRoute() {
  const counts = new Map();
  for (const { path } of runs[0].vehicles) counts.set(path, (counts.get(path) ?? 0) + paths[path].zones.length);
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}

const firstView = () => ({
  vehicle: null,
  incident: null,
  span: END - START <= (isNetwork ? 300 : 600) ? END - START : 120,
  centre: isNetwork ? [data.map.width / 2, data.map.height / 2] : [0, 0],
  zoom: 1,
  junction: 0,
});
// `kind` and `whose` filter the list of incidents.
const opening = { time: START, from: START, route: busiestRoute(), kind: "", whose: "", ...firstView() };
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
  const outside = next.time < next.from || next.time > next.from + next.span;
  const reframed = changes.from === undefined && (next.span !== state.span || changes.incident);
  if (reframed) next.from = next.time - 0.6 * next.span;
  else if (outside) next.from = next.time - (next.playing ? 0.1 : 0.5) * next.span;
  next.from = clamp(next.from, START, END - next.span);
  const changed = Object.keys(next).filter((key) => next[key] !== state[key]);
  Object.assign(state, next);
  for (const { keys, draw } of views) if (keys.some((key) => changed.includes(key))) draw();
}

function select(vehicle, more = {}) {
  update({ vehicle, incident: null, route: runs[0].vehicles[vehicle]?.path ?? state.route, ...more });
}

/** Select a vehicle that may be out of sight, and go to it. */
function seekVehicle(id) {
  const trips = runs.map((run) => run.vehicles[id]);
  const present = trips.find((vehicle) => vehicle.isShownAt(state.time));
  const vehicle = present ?? trips.find((trip) => trip.recorded) ?? trips[0];
  const time = present ? state.time : (vehicle.appears ?? vehicle.entered ?? vehicle.due);
  const position = vehicle.recorded ? vehicle.at(time).position : 0;
  select(id, { time, ...lookingAt(vehicle.route, position), zoom: CLOSE_UP });
}

/** `id` is the one of its vehicles to select. The route is always the first's, on which it has its position. */
function jumpTo(incident, id = incident.vehicles[0]) {
  const { route, path } = incident.run.vehicles[incident.vehicles[0]];
  const view = {
    route: path,
    ...lookingAt(route, incident.position),
    zoom: INCIDENT_ZOOM,
    span: Math.min(INCIDENT_SPAN, END - START),
  };
  select(id, { incident, time: incident.time, playing: false, ...view });
}

function lookingAt(route, position) {
  const centre = placeOf(route, ontoTheMap(route, position));
  if (!isNetwork) return { centre, junction: zones[route.zones[legAt(route, position)]].junction };
  const next = route.passages.find(([, , , end]) => position <= end + 2 * data.vehicleLength) ?? route.passages.at(-1);
  return { centre, junction: next?.[0] ?? state.junction };
}

/** The selected vehicle, and the other of the incident. */
const highlighted = () => [...new Set([state.vehicle, ...(state.incident?.vehicles ?? [])])].filter((id) => id !== null);

/** The colour in which a vehicle stands out, if it does. */
function highlight({ id }) {
  if (id === state.vehicle) return colours.marked;
  return state.incident?.vehicles.includes(id) ? colours.partner : null;
}

function highlightedLast(vehicles) {
  const rank = (vehicle) => (vehicle.id === state.vehicle ? 2 : Number(highlight(vehicle) !== null));
  return vehicles.toSorted((one, other) => rank(one) - rank(other));
}
