// The keys, which work wherever the focus is, unless the control there needs them.

/** A click leaves the focus on a control too, but only a reader who came by Tab expects space to press it. */
let cameByTab = false;

function isForTheControl({ target, key }) {
  const typingAName = data.names && target === byId("vehicle") && target.value !== String(state.vehicle ?? "");
  if (typingAName && key.length === 1) return true;
  if (key === " ") return cameByTab && target.matches("select, button:not(li *, td *)");
  if (target !== byId("vehicle")) return false;
  if (data.names && key.length === 1 && target.selectionStart === 0) return true; // the start of a name
  if (key === "-") return target.selectionStart === 0; // or "-1" would select vehicle 1
  const editing = target.value !== String(state.vehicle ?? "") && !byId("vehicle-message").textContent;
  return editing && key.startsWith("Arrow");
}

function setUpKeys(zoomIn, zoomOut) {
  const actions = {
    ArrowLeft: () => step(-1),
    ArrowRight: () => step(1),
    " ": togglePlay,
    Escape: () => byId("reset").click(),
    "+": zoomIn,
    "=": zoomIn, // + without Shift, on many keyboards
    "-": zoomOut,
    "−": zoomOut,
  };
  addEventListener("pointerdown", () => (cameByTab = false));
  addEventListener("keydown", (event) => {
    cameByTab ||= event.key === "Tab";
    if (!actions[event.key] || event.altKey || event.ctrlKey || event.metaKey || isForTheControl(event)) return;
    event.preventDefault();
    actions[event.key]();
  });
}
