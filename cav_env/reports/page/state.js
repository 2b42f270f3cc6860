// What the reader has chosen, which every view follows.

const LONGEST_SPAN = 1800; // s; charts of more would be a blur, and slow
const INCIDENT_SPAN = 10;
const INCIDENT_ZOOM = 2.6;
const PARTNER = "#0091b8";
const SPANS = [...[10, 30, 120, 600].filter((span) => span < END - START), Math.min(END - START, LONGEST_SPAN)];

function busiestRoute() {
  const counts = new Map();
  for (const { path } of runs[0].vehicles) counts.set(path, (counts.get(path) ?? 0) + paths[path].zones.length);
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}

const firstView = () => ({
  vehicle: null,
  incident: null,
  span: END - START <= 600 ? END - START : 120,
  centre: [0, 0],
  zoom: 1,
  junction: 0,
});
const state = { time: START, from: START, route: busiestRoute(), playing: false, ...firstView() };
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
  if (next.span !== state.span || changes.incident) next.from = next.time - 0.6 * next.span;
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
  const time = present ? state.time : (vehicle.entered ?? vehicle.due);
  const position = vehicle.recorded ? vehicle.at(time).position : 0;
  select(id, { time, ...lookingAt(vehicle.route, position), zoom: 1 });
}

function jumpTo(incident) {
  const { route, id } = incident.run.vehicles[incident.vehicles[0]];
  const view = {
    ...lookingAt(route, incident.position),
    zoom: INCIDENT_ZOOM,
    span: Math.min(INCIDENT_SPAN, END - START),
  };
  select(id, { incident, time: incident.time, playing: false, ...view });
}

function lookingAt(route, position) {
  return { centre: placeOf(route, position), junction: zones[route.zones[legAt(route, position)]].junction };
}

/** The colour in which a vehicle stands out, if it does. */
function highlight({ id }) {
  if (id === state.vehicle) return colours.marked;
  return id === state.incident?.vehicles[1] ? PARTNER : null;
}

const highlightedLast = (vehicles) => vehicles.toSorted((one, other) => !!highlight(one) - !!highlight(other));

// What the views share.

const byId = (id) => document.getElementById(id);

/** Strings among the children become text, never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A run's canvas under its name, with a place for a remark. */
function addPanel(parent, run) {
  const [canvas, remark] = [element("canvas"), element("span", { className: "hint" })];
  const caption = element("figcaption", {}, element("b", { title: run.title }, run.title), remark);
  byId(parent).append(element("figure", {}, caption, canvas));
  return { canvas, remark };
}

/** Clear a canvas, and return a pen that works in CSS pixels. */
function freshPen(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { textBaseline: "middle", lineJoin: "round" });
}

function write(pen, text, x, y, { colour = colours.faint, align = "center", bold = false, halo = false } = {}) {
  Object.assign(pen, { fillStyle: colour, textAlign: align, font: `${bold ? 700 : 400} 11px system-ui, sans-serif` });
  if (halo) Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function stroke(pen, points, colour, width = 1) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function fill(pen, left, top, right, bottom, colour) {
  Object.assign(pen, { fillStyle: colour }).fillRect(left, top, right - left, bottom - top);
}

function ring(pen, [x, y], radius, colour, crossed = false) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 2 }).stroke();
  const arm = 0.65 * radius;
  for (const rise of crossed ? [arm, -arm] : [])
    stroke(
      pen,
      [
        [x - arm, y - rise],
        [x + arm, y + rise],
      ],
      colour,
      2,
    );
}

/** Of [distance, thing] pairs, the nearest thing within reach of the pointer. */
function nearest(candidates) {
  return candidates.reduce((best, next) => (next[0] < best[0] ? next : best), [9, null])[1];
}

function describe(vehicle, time) {
  if (time < vehicle.due) return `due at ${vehicle.due.toFixed(1)} s`;
  if (vehicle.entered === null || time < vehicle.entered) return "waiting outside";
  if (time > vehicle.gone || !vehicle.recorded) return `${vehicle.outcome} at ${vehicle.gone.toFixed(1)} s`;
  const { position, speed, acceleration } = vehicle.at(time);
  const zone = zones[vehicle.route.zones[legAt(vehicle.route, position + 0.01)]];
  return `${speed.toFixed(1)} m/s, ${acceleration.toFixed(2)} m/s², ${zone.name}`;
}

/** `pick` gives the vehicle or the incident at a point of the canvas, if any, and the time there. */
function explainUnderPointer(canvas, pick) {
  const tip = byId("tip");
  canvas.addEventListener("pointerleave", () => (tip.hidden = true));
  canvas.addEventListener("pointermove", (event) => {
    const { vehicle, incident, time } = pick(event.offsetX, event.offsetY);
    tip.hidden = !(vehicle || incident);
    canvas.style.cursor = tip.hidden ? "" : "pointer";
    if (tip.hidden) return;
    tip.textContent = incident
      ? `${incident.time.toFixed(2)} s, ${incident.place}\n${incident.story}`
      : `Vehicle ${vehicle.id}, ${vehicle.origin} → ${vehicle.destination}\n${describe(vehicle, time)}`;
    tip.style.left = `${Math.max(Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 24), 0)}px`;
    tip.style.top = `${event.clientY + 16}px`;
  });
}
