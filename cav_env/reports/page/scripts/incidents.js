// The list of incidents and of the shield's corrections.

function incidentRow(incident) {
  const part = (className, ...children) => element("span", { className }, ...children);
  const top = part(
    "top",
    element("b", { className: "kind" }, KINDS[incident.kind]),
    element("b", {}, `${incident.time.toFixed(2)} s`),
    part("hint", incident.run.title),
  );
  const onclick = () => {
    jumpTo(incident);
    if (isStacked()) bringIntoSight(incident.run);
  };
  const properties = { className: incident.kind, onclick };
  return element(
    "li",
    {},
    element("button", properties, top, part("place", incident.place), part("story", incident.story)),
  );
}

function setUpFilters() {
  const withCount = (name, test) => `${name} (${incidents.filter(test).length})`;
  const kinds = Object.entries(KINDS).map(([key, name]) => [
    key,
    withCount(name.toLowerCase(), (each) => each.kind === key),
  ]);
  const policies = runs.map((run, index) => [index, withCount(run.title, (each) => each.run === run)]);
  const menus = {
    kind: [["", withCount("all kinds", () => true)], ...kinds],
    whose: [["", "everyone"], ["vehicle", "selected vehicle"], ...(runs.length > 1 ? policies : [])],
  };
  for (const [key, options] of Object.entries(menus)) {
    const menu = byId(key);
    menu.append(...options.map(([value, label]) => new Option(label, value)));
    menu.onchange = () => update({ [key]: menu.value });
    follow([key], () => (menu.value = state[key]));
  }
}

function showIncidents() {
  if (isShielded) byId("incidents-title").append(" and the shield's corrections");
  setUpFilters();
  const decorate = ({ firstChild: button }, incident) => {
    button.classList.toggle("selected", involvesTheSelected(incident));
    button.setAttribute("aria-current", incident === state.incident);
  };
  const list = new PagedList(byId("incidents"), byId("more-incidents"), incidentRow, decorate);
  const belongs = (incident) =>
    state.whose === "vehicle" ? involvesTheSelected(incident) : !state.whose || incident.run === runs[state.whose];
  follow(["vehicle", "incident", "kind", "whose"], () => {
    const items = incidents.filter((incident) => belongs(incident) && [incident.kind, ""].includes(state.kind));
    if (items.length === list.items?.length && items.every((item, index) => item === list.items[index])) list.refresh();
    else list.show(items);
    const none = incidents.length ? "None of these." : "No collision, breach or gridlock.";
    if (!items.length) byId("incidents").replaceChildren(element("li", { className: "hint" }, none));
    if (items.includes(state.incident)) reveal(list.extendTo(items.indexOf(state.incident)), byId("incident-list"));
  });
}
