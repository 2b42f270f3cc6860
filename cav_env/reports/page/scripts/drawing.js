// Making elements, and drawing on canvases.

const byId = (id) => document.getElementById(id);

/** Strings among the children become text, never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const cell = (text, className = "") => element("td", { className }, text);

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const seconds = (value, digits = 0) =>
  `${value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" })} s`;

/** Add a run's figure to a section, under the run's name, and return the place for a remark. */
function addFigure(parent, run, ...contents) {
  const remark = element("span", { className: "hint" });
  byId(parent).append(
    element("figure", {}, element("figcaption", {}, element("b", {}, run.title), remark), ...contents),
  );
  return remark;
}

const panels = [];
let isScrubbing = false;

/**
 * A panel is a run's canvas, and a subclass has `draw`. While the slider moves, panels in sight may draw a coarse
 * draft, and the others wait. All catch up when it rests.
 */
class Panel {
  constructor(parent, run) {
    Object.assign(this, { run, canvas: element("canvas"), isInSight: true });
    this.remark = addFigure(parent, run, this.canvas);
    new IntersectionObserver((entries) => {
      this.isInSight = entries.at(-1).isIntersecting;
      if (this.isInSight) this.catchUp();
    }).observe(this.canvas);
    panels.push(this);
  }

  /** The size is kept, since asking for it after any change of text makes the browser lay the page out again. */
  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  refresh() {
    this.isStale = true;
    if (this.isInSight || !isScrubbing) this.catchUp();
  }

  catchUp() {
    if (!this.isStale && !this.isDraft) return;
    [this.isStale, this.isDraft] = [false, isScrubbing];
    if (this.width) this.draw();
  }

  say(text) {
    if (this.remark.textContent !== text) this.remark.textContent = text;
  }
}

/** Clear a canvas, and return a pen that works in CSS pixels. */
function freshPen(canvas, across, down) {
  const [width, height] = [across, down].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { textBaseline: "middle", lineJoin: "round", font: fontOf(false), isBold: false });
}

const fontOf = (bold) => `${bold ? 700 : 400} 11px system-ui, sans-serif`;
const letterWidths = new Map();
const gauge = Object.assign(element("canvas").getContext("2d"), { font: fontOf(false) });

/** Return the pixels that `write` takes for a text. */
function widthOf(text, bold = false) {
  let width = 0;
  for (const letter of text) {
    if (!letterWidths.has(letter)) letterWidths.set(letter, gauge.measureText(letter).width);
    width += letterWidths.get(letter);
  }
  return bold ? 1.1 * width : width;
}

/** A `halo` is a white outline, and `backed` text has a white box behind it. */
function write(pen, text, x, y, { colour = colours.faint, align = "center", bold, halo, backed } = {}) {
  pen.textAlign = align;
  if (pen.isBold !== Boolean(bold)) Object.assign(pen, { font: fontOf(bold), isBold: Boolean(bold) }); // That is slow.
  if (backed) {
    const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = pen.measureText(text);
    fill(pen, x - left - 2, y - 7, x + right + 2, y + 7, "#fff");
  }
  pen.fillStyle = colour;
  if (halo) Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function stroke(pen, points, colour, width = 1) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function fill(pen, left, top, right, bottom, colour) {
  pen.fillStyle = colour;
  pen.fillRect(left, top, right - left, bottom - top);
}

function disc(pen, [x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: colour }).fill();
}

function drawArrow(pen, x, y, angle, colour) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  pen.fillStyle = colour;
  pen.fill(new Path2D("M8 0L-6 7L-3 0L-6 -7Z"));
  pen.restore();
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
