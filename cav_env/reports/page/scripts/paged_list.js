// Rows that come a page at a time, since an episode may have very many.

const PAGE = 100;

/** Each row has a button. Tab stops at one of them, and the arrows go to the rest. `decorate` shows the state on a row. */
class PagedList {
  constructor(parent, button, makeRow, decorate) {
    Object.assign(this, { parent, button, makeRow, decorate });
    button.addEventListener("click", () => this.focusOn(this.rows.length));
    parent.addEventListener("focusin", ({ target }) => this.stopAt(target));
    parent.addEventListener("keydown", (event) => {
      const at = this.rows.findIndex((row) => row.contains(event.target));
      const to = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: this.rows.length - 1 }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      this.focusOn(clamp(to, 0, this.items.length - 1));
    });
  }

  show(items) {
    const focused = this.items?.[this.rows.findIndex((row) => row.contains(document.activeElement))];
    [this.items, this.rows] = [items, []];
    this.parent.replaceChildren();
    this.extendTo(0);
    this.stopAt(this.parent.querySelector("button"));
    if (items.includes(focused)) this.focusOn(items.indexOf(focused));
  }

  /** Returns the row at this index, having added pages as far as it. */
  extendTo(index) {
    for (const item of this.items.slice(this.rows.length, (Math.floor(index / PAGE) + 1) * PAGE)) {
      const row = this.parent.appendChild(this.makeRow(item));
      row.querySelector("button").tabIndex = -1;
      this.decorate(row, item);
      this.rows.push(row);
    }
    this.button.hidden = this.rows.length === this.items.length;
    return this.rows[index];
  }

  focusOn(index) {
    this.extendTo(index).querySelector("button").focus();
  }

  stopAt(button) {
    if (this.stop) this.stop.tabIndex = -1;
    this.stop = button;
    if (button) button.tabIndex = 0;
  }

  refresh() {
    this.rows.forEach((row, index) => this.decorate(row, this.items[index]));
  }
}

/** Scroll a row's pane alone, since the reader may be looking at a chart far from it. One under the pointer stays. */
function reveal(row, pane) {
  if (row.matches(":hover") && row.contains(document.activeElement)) return;
  const [inner, outer] = [row, pane].map((node) => node.getBoundingClientRect());
  pane.scrollTop += Math.min(inner.top - outer.top, Math.max(inner.bottom - outer.bottom, 0));
}
