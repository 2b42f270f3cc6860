// The selected vehicle's card.

function showSelection() {
  const chosen = runs[0].vehicles[state.vehicle];
  const [journey, card] = [byId("journey"), byId("selection")];
  if (!chosen && !journey.textContent && card.firstChild) return;
  journey.textContent = chosen ? journeyOf(chosen) : "";
  const hint = (...text) => element("p", { className: "hint" }, ...text);
  const part = (run) => {
    const [vehicle, other] = highlighted().map((id) => run.vehicles[id]);
    const figures = [...(isMixed ? [driverOf(vehicle)] : []), outcomeOf(vehicle), `cost ${fixed(vehicle.cost, 1)} s`];
    if (vehicle.stops) figures.push(counted(vehicle.stops, "stop"));
    return element(
      "div",
      {},
      element("b", {}, run.title),
      ` ${figures.join(", ")}`,
      hint(describe(vehicle, state.time)),
      other
        ? hint(element("span", { className: "partner" }, `Vehicle ${other.label}: `), describe(other, state.time))
        : "",
    );
  };
  const prompt = hint("Click a vehicle on the road or in a chart to follow it in every view.");
  card.replaceChildren(...(chosen ? runs.map(part) : [prompt]));
}
