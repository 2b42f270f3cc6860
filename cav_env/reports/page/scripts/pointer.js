// What lies under the pointer, and the tip that names it.

const REACH = 6; // pixels
const ON_IT = 3; // pixels; this near, the selected vehicle is meant, whatever else is nearer

/** Of [distance, thing] pairs, the nearest thing within reach of the pointer. */
function nearest(candidates) {
  return candidates.reduce((best, next) => (next[0] < best[0] ? next : best), [REACH, null])[1];
}

/** The selected vehicle, if the pointer is on it. */
function selectedAmong(candidates) {
  return candidates.find(([distance, { id }]) => id === state.vehicle && distance <= ON_IT)?.[1];
}

function distanceToLine([x, y], points) {
  let least = Infinity;
  for (let end = 1; end < points.length; end++) {
    const [[x0, y0], [x1, y1]] = [points[end - 1], points[end]];
    const share = clamp(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1), 0, 1);
    least = Math.min(least, Math.hypot(x0 + share * (x1 - x0) - x, y0 + share * (y1 - y0) - y));
  }
  return least;
}

function distanceToBox([x, y], [left, top, right, bottom]) {
  return Math.hypot(x - clamp(x, left, right), y - clamp(y, top, bottom));
}

const journeyOf = ({ name, origin, destination }) => `${name === undefined ? "" : `${name}: `}${origin} → ${destination}`;

function describe(vehicle, time) {
  if (time < vehicle.due) return `due at ${vehicle.due.toFixed(1)} s`;
  if (vehicle.entered === null || time < vehicle.entered) return "waiting outside";
  if (time > vehicle.gone || !vehicle.recorded) return `${vehicle.outcome} at ${vehicle.gone.toFixed(1)} s`;
  const { position, speed, acceleration } = vehicle.at(time);
  const zone = zones[vehicle.route.zones[legAt(vehicle.route, position + 0.01)]];
  return `${speed.toFixed(1)} m/s, ${acceleration.toFixed(2)} m/s², ${position < data.mapStart ? "off the map" : zone.name}`;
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
      : `Vehicle ${vehicle.id}, ${journeyOf(vehicle)}\n${describe(vehicle, time)}`;
    tip.style.left = `${Math.max(Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 24), 0)}px`;
    tip.style.top = `${event.clientY + 16}px`;
  });
}
