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

function journeyOf({ name, type, origin, destination }) {
  const named = name === undefined || goesByNames ? "" : `${name}: `;
  return `${named}${origin} → ${destination}${data.types ? ` (${type})` : ""}`;
}

function describe(vehicle, time) {
  if (time < vehicle.due) return `due at ${vehicle.due.toFixed(1)} s`;
  if (vehicle.entered === null || time < vehicle.entered) return "waiting outside";
  if (time > vehicle.gone || !vehicle.recorded) return `${vehicle.outcome} at ${vehicle.gone.toFixed(1)} s`;
  const { speed, acceleration } = vehicle.at(time);
  const link = vehicle.isCutOffAt(time) ? ", link down" : "";
  return `${speed.toFixed(1)} m/s, ${acceleration.toFixed(2)} m/s²${link}, ${vehicle.placeAt(time)}`;
}

function tipFor({ vehicle, incident, junction, time, note }) {
  if (incident) return `${incident.time.toFixed(2)} s, ${incident.place}\n${incident.story}`;
  if (vehicle) return `Vehicle ${vehicle.label}, ${journeyOf(vehicle)}\n${note ?? describe(vehicle, time)}`;
  return junction ? `Junction ${junction.junction}: ${seconds(junction.total_delay)} lost\n${detailsOf(junction)}` : "";
}

let hover = null;

/** The page may have scrolled since the pointer last moved. */
function underThePointer() {
  const { panel, event } = hover;
  const { left, top } = panel.canvas.getBoundingClientRect();
  const point = [event.clientX - left, event.clientY - top];
  return distanceToBox(point, [0, 0, panel.width, panel.height]) ? {} : panel.pick(...point);
}

/** Say what is under the pointer now. That changes with the time and the view, even if the pointer stays still. */
function showTip() {
  const tip = byId("tip");
  const text = hover ? tipFor(underThePointer()) : "";
  if (hover) hover.panel.canvas.style.cursor = text ? "pointer" : "";
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  const { clientX, clientY } = hover.event;
  const isLow = clientY + 16 + tip.offsetHeight > innerHeight;
  tip.style.left = `${Math.max(Math.min(clientX + 12, innerWidth - tip.offsetWidth - 24), 0)}px`;
  tip.style.top = `${isLow ? clientY - 8 - tip.offsetHeight : clientY + 16}px`;
}

function hideTip() {
  hover = null;
  showTip();
}

/** A panel's `pick` gives what is at a point of its canvas. A finger never leaves, so it gets no tip. */
function explainUnderPointer(panel) {
  panel.canvas.addEventListener("pointerleave", hideTip);
  panel.canvas.addEventListener("pointermove", (event) => {
    hover = event.pointerType === "touch" ? null : { panel, event };
    showTip();
  });
}
