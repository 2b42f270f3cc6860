// Keeps the state in the address, after the #, so that a moment can be reloaded or sent.

const ADDRESS_DELAY = 400; // ms; browsers refuse to rewrite the address many times a second

const numberIn = (text) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : undefined);
const oneOf = (values) => (text) => values.find((value) => String(value) === text);

/** For each part of the state, what a text means; undefined if it makes no sense on this page. */
const READERS = {
  time: numberIn,
  vehicle: (text) => vehicleCalled(text)?.id,
  incident: (text) => incidents[numberIn(text)],
  route: oneOf(Object.keys(paths).map(Number)),
  span: (text) => (numberIn(text) > 0 ? clamp(Number(text), INCIDENT_SPAN, LONGEST_SPAN) : undefined),
  following: oneOf([true, false]),
  from: numberIn,
  junction: oneOf([...junctions.keys()]),
  zoom: (text) => (numberIn(text) > 0 ? clamp(Number(text), LEAST_ZOOM, MOST_ZOOM) : undefined),
  centre: (text) => {
    const centre = text.split(",").map(numberIn);
    return centre.length === 2 && !centre.includes(undefined) ? centre : undefined;
  },
  kind: oneOf(Object.keys(KINDS)),
  whose: oneOf(["vehicle", ...Object.keys(runs)]),
};

const WRITERS = {
  vehicle: (id) => encodeURIComponent(labelOf(id)),
  incident: (incident) => incidents.indexOf(incident),
};

/** Return what an address means where it says nothing. An incident or a vehicle brings its own view. */
function implied({ vehicle = null, incident, time }) {
  if (incident) return { ...opening, ...viewOfIncident(incident, opening) };
  return {
    ...opening,
    ...(vehicle !== null && viewOfVehicle(vehicle, time ?? timeToSee(vehicle, opening.time), opening)),
  };
}

function readAddress() {
  const given = [...new URLSearchParams(location.hash.slice(1))]
    .map(([key, text]) => [key, Object.hasOwn(READERS, key) ? READERS[key](text) : undefined])
    .filter(([, value]) => value !== undefined);
  const chosen = Object.fromEntries(given);
  update({ ...implied(chosen), ...chosen, playing: false });
}

function writeAddress() {
  const plain = {
    ...implied(state),
    vehicle: null,
    incident: null,
    time: state.vehicle === null ? opening.time : null,
  };
  const changed = Object.keys(READERS).filter((key) => String(state[key]) !== String(plain[key]));
  const hash = changed.map((key) => `${key}=${WRITERS[key]?.(state[key]) ?? state[key]}`);
  if (hash.join("&") !== location.hash.slice(1)) history.replaceState(null, "", `#${hash.join("&")}`);
}

function setUpAddress() {
  readAddress();
  let timer = null;
  const flush = () => {
    if (timer === null) return;
    clearTimeout(timer);
    timer = null;
    writeAddress();
  };
  follow(Object.keys(READERS), () => (timer ??= setTimeout(flush, ADDRESS_DELAY)));
  // At once when a gesture ends, in case a reload comes next.
  for (const gesture of ["click", "keyup", "change", "pointerup"]) addEventListener(gesture, flush);
  addEventListener("hashchange", readAddress);
}
