// The keys, which work wherever the focus is, unless the control there needs them.

/** A click leaves the focus on a control too, but only a reader who came by Tab expects space to press it. */
let cameByTab = false;

function isForTheControl({ target, key }) {
  if (target === byId("vehicle")) return isForTheSearch(key);
  return key === " " && cameByTab && target.matches("select, button:not(li *, td *)");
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
