// Finding a vehicle by its name, its id or a part of its name.

const MOST_SUGGESTIONS = 20;
let settledText = ""; // The field has this text unless the reader is typing.

/** A name wins over an id. */
function vehicleCalled(text) {
  const { vehicles } = runs[0];
  return vehicles[data.names?.indexOf(text)] ?? (/^\d+$/.test(text) ? vehicles[Number(text)] : undefined);
}

function vehiclesWithPart(text) {
  const part = text.toLowerCase();
  const found = runs[0].vehicles.filter(({ name }) => part && name?.toLowerCase().includes(part));
  return found.sort((one, other) => isInSpan(other) - isInSpan(one));
}

/** Return the vehicle that a text means, if any, and what the reader should be told about that. */
function search(text) {
  const exact = vehicleCalled(text);
  const found = exact ? [exact] : vehiclesWithPart(text);
  const [vehicle] = found;
  const ids = `The ids run from 0 to ${runs[0].vehicles.length - 1}`;
  if (!vehicle)
    return [vehicle, text && `There is no vehicle ${text}. ${ids}${data.names ? ", and no name has that in it" : ""}.`];
  if (!isInSpan(vehicle)) return [vehicle, `Vehicle ${vehicle.label} is outside the period that this page shows.`];
  if (exact && goesByNames && vehicle.name !== text)
    return [vehicle, `No vehicle is named ${text}. This one has that id.`];
  return [vehicle, found.length > 1 ? `This is the first of ${found.length} names with ${text} in them.` : ""];
}

/** Return whether the field needs a key. It leaves the page its keys unless they begin or edit a name. */
function isForTheSearch(key) {
  const { value, selectionStart: start, selectionEnd: end } = byId("vehicle");
  const isTyping = value !== settledText;
  if (key === "ArrowLeft") return isTyping && end > 0;
  if (key === "ArrowRight") return isTyping && start < value.length;
  if (key.length > 1 || !data.names) return false;
  return isTyping || (start === 0 && data.names.some((name) => name.startsWith(key)));
}

function setUpSearch() {
  const field = byId("vehicle");
  const settle = (text, message = "") => {
    field.value = settledText = text;
    byId("vehicle-message").textContent = message;
    field.setAttribute("aria-invalid", Boolean(text) && state.vehicle === null);
    byId("names").replaceChildren();
  };
  const showState = () => settle(state.vehicle === null ? "" : labelOf(state.vehicle));
  if (data.names)
    Object.assign(field, { placeholder: "name or id", inputMode: "text", className: "named" });
  field.oninput = () => {
    const found = vehiclesWithPart(field.value.trim()).slice(0, MOST_SUGGESTIONS);
    byId("names").replaceChildren(...found.map(({ name }) => new Option(name)));
  };
  field.onchange = () => {
    const text = field.value.trim();
    const [vehicle, message] = search(text);
    if (vehicle) seekVehicle(vehicle.id);
    else update({ vehicle: null, incident: null });
    settle(vehicle?.label ?? text, message);
  };
  byId("reset").addEventListener("click", showState);
  follow(["vehicle", "incident"], showState);
}
