const byId = (id) => document.getElementById(id);

async function unpacked(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Names from the user's file only ever enter the page as text.
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const [data, background, { marks, names, metres }] = await Promise.all(
  ["paths", "background", "marks"].map(unpacked),
);
const chart = byId("front");
const canvas = byId("map");
const view = { x: 0, y: 0, scale: 1 };
// `kept` has the places of the paths that pass the filters.
let trip, front, points, kept, chosen = 0, isDrawingDue = false;
const allLines = data.steps.map((step) => step[1]);
const allEnds = data.trips.flatMap((each) => each.ends).filter((end) => end.length);
const linkLines = background.map((layer) => layer[0]);
// Each point came as its difference from the one before.
for (const line of [...linkLines, ...marks.flatMap((each) => each[2]), ...allLines]) {
  for (let at = 2; at < line.length; at++) line[at] += line[at - 2];
}

// The front.

function axis({ ends: [low, high] }, near, far) {
  return (value) => near + ((value - low) / (high - low)) * (far - near);
}

const figuresOf = (path) => front.figures.map((name, at) => [name, path.figures[at]]);

// A pair lists its backup's steps after its primary's.
const partsOf = ({ steps, backup }) =>
  backup ? [{ steps: steps.slice(0, backup) }, { steps: steps.slice(backup) }] : [{ steps }];

function drawFront() {
  const left = 20 + 7.5 * Math.max(3, ...front.axes[1].ticks.map(([, text]) => text.length));
  const across = axis(front.axes[0], left, 420), up = axis(front.axes[1], 245, 24);
  let taken = 0;
  for (const [tick, text] of front.axes[0].ticks.sort((a, b) => a[0] - b[0])) {
    const x = across(tick), half = 4 * text.length;
    add(chart, "line", { class: "grid", x1: x, x2: x, y1: 24, y2: 245 });
    if (x - half < taken || x + half > 440) continue;
    add(chart, "text", { x, y: 263, "text-anchor": "middle" }, text);
    taken = x + half;
  }
  for (const [tick, text] of front.axes[1].ticks) {
    const y = up(tick);
    add(chart, "line", { class: "grid", x1: left, x2: 420, y1: y, y2: y });
    add(chart, "text", { x: left - 6, y: y + 4, "text-anchor": "end" }, text);
  }
  const bold = { "font-weight": 600 };
  add(chart, "text", { x: left / 2 + 210, y: 284, "text-anchor": "middle", ...bold }, front.axes[0].title);
  add(chart, "text", { x: 4, y: 14, ...bold }, front.axes[1].title);
  const places = front.paths.map((path) => [across(path.point[0]), up(path.point[1])]);
  const stairs = places.map(([x, y]) => `H${x}V${y}`).join("");
  add(chart, "path", { class: "stairs", d: `M${places[0]}${stairs}` });
  points = places.map(([cx, cy], at) => {
    const label = figuresOf(front.paths[at]).flat().join(" ");
    return add(chart, "circle", { cx, cy, role: "radio", "aria-label": label });
  });
}

function drawParallel() {
  const step = 350 / (front.axes.length - 1), across = (at) => 62 + at * step;
  const ups = front.axes.map((each) => axis(each, 245, 10));
  chart.style.setProperty("--ink", Math.min(0.8, 4 / front.paths.length ** 0.6));
  points = front.paths.map((path) => {
    const corners = path.point.map((value, at) => `${across(at)},${ups[at](value)}`).join(" ");
    return add(chart, "polyline", { points: corners, role: "radio", "aria-label": figuresOf(path).flat().join(" ") });
  });
  add(chart, "polyline", { id: "picked" });
  const ranges = front.axes.map(({ title, quantity, ticks }, at) => {
    const x = across(at), band = add(chart, "line", { class: "range", x1: x, x2: x });
    add(chart, "line", { class: "axis", x1: x, x2: x, y1: 10, y2: 245 });
    for (const [tick, text] of ticks) {
      add(chart, "text", { class: "tick", x: x - 5, y: ups[at](tick) + 4, "text-anchor": "end" }, text);
    }
    const anchor = at === 0 ? "start" : at === front.axes.length - 1 ? "end" : "middle";
    const place = { x: { start: 4, end: 436, middle: x }[anchor], y: 263 + 18 * (at % 2), "text-anchor": anchor };
    add(chart, "text", { ...place, "font-weight": 600 }, title.slice(0, 26));
    return { title: quantity, band, up: ups[at] };
  });
  offerFilters(ranges);
}

// Two boxes for each objective. A path on either end of a range is within it.
function offerFilters(ranges) {
  const boxes = ranges.map(({ title }) => {
    add(byId("filters"), "span", {}, title);
    return ["at least", "at most"].map((side) =>
      add(byId("filters"), "input", { type: "number", step: "any", placeholder: side, "aria-label": `${title}, ${side}` }),
    );
  });
  byId("filters").oninput = () => {
    const limits = boxes.map((pair) => pair.map((box, side) => (box.value ? Number(box.value) : side ? Infinity : -Infinity)));
    const fits = (value, at) => value * (1 + 1e-12) >= limits[at][0] && value * (1 - 1e-12) <= limits[at][1];
    kept = [...points.keys()].filter((at) => front.paths[at].values.every(fits));
    const isKept = new Set(kept);
    points.forEach((line, at) => line.classList.toggle("out", !isKept.has(at)));
    ranges.forEach(({ band, up }, at) => {
      const heights = kept.map((path) => up(front.paths[path].point[at]));
      const isSet = heights.length && limits[at].some(Number.isFinite);
      band.setAttribute("y1", isSet ? Math.min(...heights) - 3 : 0);
      band.setAttribute("y2", isSet ? Math.max(...heights) + 3 : 0);
    });
    choose(Math.max(kept.indexOf(chosen), 0));
  };
}

// How far a click is from a path's dot, or from its line at that point across.
function distanceTo(element, event) {
  const click = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
  if (!element.points) return Math.hypot(element.cx.baseVal.value - click.x, element.cy.baseVal.value - click.y);
  const corners = [...element.points];
  const at = Math.min(Math.max(corners.findLastIndex((corner) => corner.x <= click.x), 0), corners.length - 2);
  const [left, right] = corners.slice(at), share = Math.min(Math.max((click.x - left.x) / (right.x - left.x), 0), 1);
  return Math.abs(left.y + share * (right.y - left.y) - click.y);
}

// `rank` counts among the paths that are kept.
function choose(rank, takesFocus = false) {
  rank = Math.max(0, Math.min(rank, kept.length - 1));
  chosen = kept[rank] ?? -1;
  const path = front.paths[chosen];
  byId("picked")?.setAttribute("points", points[chosen]?.getAttribute("points") ?? "");
  byId("choice").hidden = !path;
  byId("place").textContent = path ? `${data.noun} ${rank + 1} of ${kept.length}` : "No path is within these ranges";
  if (path && kept.length < points.length) byId("place").textContent += " within the ranges";
  redraw();
  if (!path) return;
  points.forEach((point, at) => {
    point.setAttribute("aria-checked", at === chosen);
    point.setAttribute("tabindex", at === chosen ? 0 : -1);
    point.setAttribute("r", at === chosen ? 9 : points.length > 60 ? 2.5 : 5.5);
  });
  if (takesFocus) points[chosen].focus({ preventScroll: true });
  byId("figures").replaceChildren();
  for (const [name, value] of figuresOf(path)) {
    const pair = add(byId("figures"), "div");
    add(pair, "dt", {}, name);
    add(pair, "dd", {}, value);
  }
  // The sink may lie short of the last link's end.
  const [nodes, backup] = partsOf(path).map(({ steps }) =>
    [trip.nodes[0], ...steps.slice(0, -1).map((step) => data.steps[step][0]), trip.nodes[1]].slice(0, steps.length + 1),
  );
  const listed = (names) => names.join(" \u2013 ");
  byId("roads").textContent = path.roads.length ? `Via ${path.roads.join(", ")}` : "";
  byId("count").textContent = backup ? "Both routes" : `Nodes (${nodes.length})`;
  byId("nodes").textContent = backup ? `Primary: ${listed(nodes)}\nBackup: ${listed(backup)}` : listed(nodes);
  if (backup) byId("nodes").parentNode.open = true;
}

function showStart() {
  front = trip.fronts[byId("start").selectedIndex];
  byId("status").textContent = front.headline;
  byId("answer").hidden = !front.paths.length;
  chart.replaceChildren();
  byId("filters").replaceChildren();
  kept = [...front.paths.keys()];
  if (!front.paths.length) return redraw();
  if (front.axes.length > 2) drawParallel();
  else drawFront();
  choose(0);
}

function showTrip() {
  trip = data.trips[byId("trip").selectedIndex];
  const start = byId("start").value;
  byId("question").textContent = trip.headline;
  byId("start-label").textContent = trip.startLabel;
  byId("starts").hidden = trip.fronts.length === 1;
  byId("start").replaceChildren(
    ...trip.fronts.map((each) => new Option(each.start, each.start, false, each.start === start)),
  );
  showStart();
}

function offerTrips() {
  data.trips.forEach(({ id, names, fronts }, at) => {
    const lack = fronts[0].status === "unplaced" ? " (unplaced)" : " (no path)";
    const remark = fronts.some((each) => each.paths.length) ? "" : lack;
    add(byId("trip"), "option", {}, (id ?? `${at + 1}: ${names.join(" to ")}`) + remark);
  });
  byId("trip").onchange = () => {
    showTrip();
    fit();
  };
  byId("start").onchange = showStart;
  byId("previous").onclick = () => choose(kept.indexOf(chosen) - 1);
  byId("next").onclick = () => choose(kept.indexOf(chosen) + 1);
  chart.onclick = (event) => {
    const distances = kept.map((at) => distanceTo(points[at], event));
    choose(distances.indexOf(Math.min(...distances)), true);
  };
  chart.onkeydown = (event) => {
    const moves = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, Home: -1e9, End: 1e9 };
    if (!(event.key in moves)) return;
    event.preventDefault();
    choose(kept.indexOf(chosen) + moves[event.key], true);
  };
  showTrip();
}

// The map.

const linesOf = (paths) =>
  [...new Set(paths.flatMap((path) => path.steps))].map((step) => data.steps[step][1]);
const onScreen = (x, y) => [
  (x - view.x) * view.scale + canvas.clientWidth / 2,
  (y - view.y) * view.scale + canvas.clientHeight / 2,
];

const isInSight = (x, y) => x >= 0 && x <= canvas.clientWidth && y >= 0 && y <= canvas.clientHeight;

function stroke(pen, lines, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" });
  for (let first = 0; first < lines.length; first += 200) {
    pen.beginPath();
    for (const line of lines.slice(first, first + 200)) {
      for (let at = 0; at < line.length; at += 2) {
        pen[at ? "lineTo" : "moveTo"](...onScreen(line[at], line[at + 1]));
      }
    }
    pen.stroke();
  }
}

function drawLinks(pen, [links, colour, lineWidth]) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [left, top] = onScreen(0, 0);
  Object.assign(pen, { strokeStyle: colour, lineWidth, lineCap: lineWidth > 1 ? "round" : "butt" });
  pen.beginPath();
  for (let at = 0, count = 0; at < links.length; at += 4) {
    const x1 = left + links[at] * view.scale, y1 = top + links[at + 1] * view.scale;
    const x2 = left + links[at + 2] * view.scale, y2 = top + links[at + 3] * view.scale;
    if (Math.max(x1, x2) < 0 || Math.min(x1, x2) > width) continue;
    if (Math.max(y1, y2) < 0 || Math.min(y1, y2) > height) continue;
    pen.moveTo(x1, y1);
    pen.lineTo(x2, y2);
    // One path of very many lines is far slower to stroke than many short ones.
    if (++count % 500 === 0) {
      pen.stroke();
      pen.beginPath();
    }
  }
  pen.stroke();
}

function drawMarks(pen, [shape, colour, lines]) {
  Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: shape === "area" ? 1 : 2 });
  pen.globalAlpha = { area: 0.3, dot: lines[0]?.length > 4000 ? 0.35 : 0.7 }[shape] ?? 1;
  const size = lines[0]?.length > 4000 ? 2.5 : 4;
  pen.beginPath();
  for (const line of lines) {
    for (let at = 0; at < line.length; at += 2) {
      const [x, y] = onScreen(line[at], line[at + 1]);
      if (shape === "area") pen[at ? "lineTo" : "moveTo"](x, y);
      else if (!isInSight(x, y)) continue;
      else if (shape === "dot") pen.fillRect(x - size / 2, y - size / 2, size, size);
      else if (shape === "ring") pen.stroke(new Path2D(`M${x - 7},${y}a7,7 0 0 0 14,0a7,7 0 0 0 -14,0`));
      else pen.stroke(new Path2D(`M${x - 4},${y - 4}l8,8m0,-8l-8,8`));
    }
  }
  pen.fill();
  pen.stroke();
  pen.globalAlpha = 1;
}

// `taken` has the boxes of what is written so far. A name takes the first of its places that is free.
function drawName(pen, taken, name, place, downs, isEnd) {
  const [x, y] = onScreen(...place);
  if (!isInSight(x, y)) return;
  Object.assign(pen, { fillStyle: isEnd ? "#1c1c1c" : "#444", strokeStyle: "#fff", lineWidth: 3.5 });
  Object.assign(pen, { textAlign: "center", lineJoin: "round" });
  pen.font = `${isEnd ? "600 14px" : "12px"} system-ui, sans-serif`;
  pen.beginPath();
  pen.arc(x, y, isEnd ? 6 : 2.5, 0, 2 * Math.PI);
  pen.fill();
  if (isEnd) taken.push([x, y + 5, 6]);
  // A name stays whole for as long as its place is in sight.
  const text = name.slice(0, 40), half = Math.min(pen.measureText(text).width, canvas.clientWidth) / 2;
  const middle = Math.max(half + 2, Math.min(x, canvas.clientWidth - half - 2));
  const isFree = (down) =>
    taken.every((box) => Math.abs(box[0] - middle) > box[2] + half + 2 || Math.abs(box[1] - y - down) > 13);
  const down = isEnd ? downs[0] : downs.find(isFree);
  if (down === undefined) return;
  taken.push([middle, y + down, half]);
  pen.strokeText(text, middle, y + down);
  pen.fillText(text, middle, y + down);
}

function drawScale() {
  const most = (110 * metres) / view.scale, power = 10 ** Math.floor(Math.log10(most));
  const length = Number((power * [5, 2, 1].find((times) => power * times <= most)).toPrecision(1));
  byId("scale").style.width = `${(length * view.scale) / metres}px`;
  byId("scale").textContent = length < 1000 ? `${length} m` : `${length / 1000} km`;
}

function drawMap() {
  isDrawingDue = false;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  for (const layer of background) drawLinks(pen, layer);
  for (const each of marks) drawMarks(pen, each);
  const taken = [];
  if (trip) drawTrip(pen, taken);
  const passed = new Set(front?.paths[chosen]?.steps.map((step) => data.steps[step][0]));
  for (const [name, ...place] of names.sort((a, b) => passed.has(b[0]) - passed.has(a[0]))) {
    if (!trip?.ends.some((end) => `${end}` === `${place}`)) drawName(pen, taken, name, place, [-6, 15]);
  }
  if (metres) drawScale();
}

function drawTrip(pen, taken) {
  if (data.trips.length > 1) {
    stroke(pen, allLines, "#c2a5de", 2);
    stroke(pen, allEnds.map(([x, y]) => [x, y, x + 0.1 / view.scale, y]), "#9678b6", 5);
  }
  stroke(pen, linesOf(kept.map((at) => front.paths[at])), data.trips.length > 1 ? "#0072b2" : "#7fb8d8", 2.5);
  front.paths.filter((_, at) => at === chosen).flatMap(partsOf).forEach((part, at) => {
    stroke(pen, linesOf([part]), "#fff", 8);
    stroke(pen, linesOf([part]), at ? "#5e3c99" : "#d55e00", 4.5);
  });
  // The lower end has its name beneath it, so that the two never overlap.
  trip.ends.forEach((end, at) => {
    const down = end[1] > trip.ends[1 - at][1] || (at && end[1] === trip.ends[0][1]) ? 22 : -12;
    if (end.length) drawName(pen, taken, trip.names[at], end, [down], true);
  });
}

function redraw() {
  if (!isDrawingDue) requestAnimationFrame(drawMap);
  isDrawingDue = true;
}

function fit() {
  const own = trip ? [...linesOf(trip.fronts.flatMap((each) => each.paths)), ...trip.ends].flat() : [];
  if (own.length) frame(own);
  else fitAll();
}

function fitAll() {
  frame([...allLines, ...allEnds].flat());
}

function frame(places) {
  const isSpread = places.some((value, at) => value !== places[at % 2]);
  const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
  (isSpread ? places : places.concat(...linkLines)).forEach((value, at) => {
    low[at % 2] = Math.min(low[at % 2], value);
    high[at % 2] = Math.max(high[at % 2], value);
  });
  // The rest is for the ends' names.
  const room = [canvas.clientWidth, canvas.clientHeight].map((all) => Math.max(all - 60, 60));
  view.scale = 0.92 * Math.min(...room.map((length, at) => length / (high[at] - low[at] + 1)));
  [view.x, view.y] = low.map((value, at) => (value + high[at]) / 2);
  redraw();
}

function pan(across, down) {
  view.x -= across / view.scale;
  view.y -= down / view.scale;
  redraw();
}

// What lies at (x, y) from the middle of the map stays there.
function zoom(factor, x = 0, y = 0) {
  pan(-x, -y);
  view.scale = Math.min(Math.max(view.scale * factor, 1e-4), 100);
  pan(x, y);
}

const fingers = new Map();
const fromMiddle = (event) => [
  event.offsetX - canvas.clientWidth / 2,
  event.offsetY - canvas.clientHeight / 2,
];
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  fingers.set(event.pointerId, fromMiddle(event));
};
canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
canvas.onpointermove = (event) => {
  const before = fingers.get(event.pointerId), now = fromMiddle(event);
  if (!before) return;
  const other = [...fingers.values()].find((place) => place !== before);
  const span = (place) => Math.hypot(place[0] - other[0], place[1] - other[1]) || 1;
  if (other) zoom(span(now) / span(before), ...other);
  else pan(now[0] - before[0], now[1] - before[1]);
  fingers.set(event.pointerId, now);
};
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, ...fromMiddle(event));
};
const keys = {
  ArrowLeft: () => pan(60, 0),
  ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60),
  ArrowDown: () => pan(0, -60),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
  0: fit,
};
canvas.onkeydown = (event) => {
  if (!(event.key in keys) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
};
byId("in").onclick = keys["+"];
byId("out").onclick = keys["-"];
byId("fit").onclick = fit;
byId("all").onclick = fitAll;
new ResizeObserver(redraw).observe(canvas);

if (data.trips.length) offerTrips();
if (metres) drawScale(); // It takes room from the map.
fitAll();
