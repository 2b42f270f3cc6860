// Making elements, and drawing on canvases.

const byId = (id) => document.getElementById(id);

/** Strings among the children become text, never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const cell = (text, className = "") => element("td", { className }, text);

/** A run's canvas under its name, with a place for a remark. */
function addPanel(parent, run) {
  const [canvas, remark] = [element("canvas"), element("span", { className: "hint" })];
  const caption = element("figcaption", {}, element("b", { title: run.title }, run.title), remark);
  byId(parent).append(element("figure", {}, caption, canvas));
  // A long remark is cut short.
  remark.onpointerenter = () => (remark.title = remark.textContent);
  return { canvas, remark };
}

/** Clear a canvas, and return a pen that works in CSS pixels. */
function freshPen(canvas, across = canvas.clientWidth, down = canvas.clientHeight) {
  const [width, height] = [across, down].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { textBaseline: "middle", lineJoin: "round" });
}

/** A `halo` is a white outline, and `backed` text has a white box behind it. */
function write(pen, text, x, y, { colour = colours.faint, align = "center", bold, halo, backed } = {}) {
  Object.assign(pen, { textAlign: align, font: `${bold ? 700 : 400} 11px system-ui, sans-serif` });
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
  for (const point of points) pen.lineTo(...point);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
}

function fill(pen, left, top, right, bottom, colour) {
  Object.assign(pen, { fillStyle: colour }).fillRect(left, top, right - left, bottom - top);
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
