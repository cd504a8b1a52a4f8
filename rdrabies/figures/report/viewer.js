"use strict";
// The map of the report: a panel for each run, with one slider, colour scale and pointer.
// viewer.py codes the data. Text is only ever put in the page as text.

const WIDTH = 1200; // of a canvas, in its own pixels
const DECADES = 5; // of a logarithmic scale
const TRACE = Number.MIN_VALUE; // more than nothing, but too little to be coded
const INK = "#333";
const byId = (id) => document.getElementById(id);

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

async function unpack(text, perFrame) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const codes = new Uint16Array(planes.length / 2);
  for (let i = 0; i < codes.length; i++) {
    codes[i] = (i ? codes[i - 1] : 0) + planes[i] + 256 * planes[codes.length + i] - 128;
  }
  for (let i = perFrame; i < codes.length; i++) codes[i] += codes[i - perFrame];
  return codes;
}

function decode(layer, code) {
  if (code === 0) return NaN;
  if (layer.step) return (code - 1) * layer.step;
  if (code < 3) return code === 1 ? 0 : TRACE;
  return (1 + ((code - 3) % 900) / 100) * 10 ** (layer.least + Math.floor((code - 3) / 900));
}

function valueAt(panel, layer, block) {
  return decode(layer, layer.codes[(layer.timed ? panel.frame * panel.count : 0) + block]);
}

function formatted(panel, layer, value) {
  if (!layer.step) return value.toLocaleString("en", { maximumSignificantDigits: 3 });
  if (Number.isNaN(value)) return "not reached";
  if (!panel.start) return `${panel.unit[0]} ${Number((value / panel.unit[1]).toPrecision(4))}`;
  const date = new Date(Date.parse(panel.start) + 864e5 * Math.floor(value + 1e-6));
  return date.toISOString().slice(0, -14);
}

async function prepare(panel, alone) {
  const [rows, columns] = panel.shape;
  const land = await unpack(panel.land, rows * columns);
  panel.count = 0;
  panel.numbers = Int32Array.from(land, (isLand) => (isLand ? panel.count++ : -1));
  for (const coded of [...panel.layers, panel.districts].filter(Boolean)) {
    coded.codes = await unpack(coded.codes, panel.count);
  }
  for (const layer of panel.layers) {
    const highest = decode(layer, layer.codes.reduce((a, b) => Math.max(a, b)));
    layer.highest = highest > TRACE ? highest : 0;
  }
  // A long, thin domain is stretched, or it would be a hair.
  const ratio = panel.line ? 0.45 : Math.min(Math.max(rows / columns, 0.2), 5);
  panel.toScale = ratio === rows / columns;
  panel.canvas = element("canvas");
  panel.canvas.width = Math.round(WIDTH / Math.max(1, ratio));
  panel.canvas.height = Math.round(panel.canvas.width * ratio);
  panel.canvas.style.maxWidth = `${75 / ratio}vh`;
  panel.canvas.setAttribute("role", "img");
  panel.canvas.setAttribute("aria-label", `The spread of rabies in ${panel.name}`);
  panel.caption = element("figcaption");
  panel.readout = Object.assign(element("dl"), { className: "readout" });
  const figure = Object.assign(element("figure"), { className: alone ? "alone" : "" });
  figure.append(...(alone ? [] : [panel.caption]), panel.canvas, panel.readout);
  byId("panels").append(figure);
  if (!panel.line) panel.borders = borders(panel);
}

// The faces between land and water, and those between districts.
function borders(panel) {
  const [rows, columns] = panel.shape;
  const [w, h] = [panel.canvas.width / columns, panel.canvas.height / rows];
  const zone = (r, c) => {
    const block = r < 0 || c < 0 || r >= rows || c >= columns ? -1 : panel.numbers[r * columns + c];
    return block < 0 ? -1 : (panel.districts?.codes[block] ?? 0);
  };
  const paths = { coast: new Path2D(), inland: new Path2D() };
  for (let r = 0; r <= rows; r++) {
    for (let c = 0; c <= columns; c++) {
      for (const [down, right] of [[0, 1], [1, 0]]) {
        const [here, there] = [zone(r, c), zone(r - right, c - down)];
        if (here === there) continue;
        const path = Math.min(here, there) < 0 ? paths.coast : paths.inland;
        path.moveTo(c * w, r * h);
        path.lineTo((c + right) * w, (r + down) * h);
      }
    }
  }
  return paths;
}

// Gives a value's place on the scale, from 0 to 1, and the value at a place.
function scaleOf(layers, log) {
  const highest = Math.max(...layers.map((layer) => layer.highest)) || 1;
  if (!log) return { place: (value) => value / highest, value: (place) => place * highest };
  const top = Math.ceil(Math.log10(highest));
  return {
    place: (value) => Math.max(0, 1 + (Math.log10(value) - top) / DECADES),
    value: (place) => 10 ** (top + (place - 1) * DECADES),
    log,
  };
}

function drawMap(context, panel, layer, scale, data) {
  const [rows, columns] = panel.shape;
  const { width, height } = panel.canvas;
  const image = new ImageData(columns, rows);
  const grey = [1, 3, 5].map((at) => parseInt(data.land.slice(at, at + 2), 16));
  const ramp = data.colours[layer?.step ? "days" : "density"];
  panel.numbers.forEach((block, place) => {
    if (block < 0) return;
    const value = layer ? valueAt(panel, layer, block) : NaN;
    image.data.set(Number.isNaN(value) ? grey : ramp[Math.round(255 * scale.place(value))], 4 * place);
    image.data[4 * place + 3] = 255;
  });
  const cells = Object.assign(element("canvas"), { width: columns, height: rows });
  cells.getContext("2d").putImageData(image, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(cells, 0, 0, width, height);
  Object.assign(context, { strokeStyle: "#3337", lineWidth: 0.7 * panel.pixel });
  context.stroke(panel.borders.inland);
  Object.assign(context, { strokeStyle: INK, lineWidth: 0.9 * panel.pixel, lineCap: "square" });
  context.stroke(panel.borders.coast);
}

function drawLine(context, panel, layer, scale) {
  const { width, height } = panel.canvas;
  const y = (place) => height - (24 + (height / panel.pixel - 42) * place) * panel.pixel;
  for (const place of ticks(scale)) {
    context.fillStyle = "#ddd";
    context.fillRect(0, y(place), width, panel.pixel);
    context.fillStyle = INK;
    if (layer) context.fillText(tickText(panel, layer, scale, place), 0, y(place) - 3 * panel.pixel);
  }
  context.beginPath();
  for (let block = 0, pen = "moveTo"; layer && block < panel.count; block++) {
    const value = valueAt(panel, layer, block);
    context[pen](((block + 0.5) * width) / panel.count, y(scale.place(value)));
    pen = Number.isNaN(value) ? "moveTo" : "lineTo";
  }
  Object.assign(context, { strokeStyle: "#0072b2", lineWidth: 2 * panel.pixel });
  context.stroke();
}

function ticks(scale) {
  const steps = scale.log ? DECADES : 2;
  return Array.from({ length: steps + 1 }, (_, step) => step / steps);
}

function tickText(panel, layer, scale, place) {
  return (scale.log && place === 0 ? "≤ " : "") + formatted(panel, layer, scale.value(place));
}

function drawScaleBar(context, panel) {
  const { width, height } = panel.canvas;
  const across = panel.shape[1] * panel.block;
  const decade = 10 ** Math.floor(Math.log10(across / 5));
  const km = decade * [5, 2, 1].find((step) => step === 1 || step * decade <= across / 5);
  const [length, margin] = [(km / across) * width, 8 * panel.pixel];
  const text = `${Number(km.toPrecision(1))} km${panel.toScale || panel.line ? "" : " (along x)"}`;
  context.fillStyle = "#fffc";
  context.fillRect(0, height - 2 * margin, length + 3 * margin + context.measureText(text).width, 2 * margin);
  context.fillStyle = INK;
  context.fillRect(margin, height - margin, length, 3 * panel.pixel);
  context.fillText(text, length + 2 * margin, height - margin / 2);
}

// `pointer` is in shares of the panel's width and height, from its top left.
function blockAt(panel, pointer) {
  const [row, column] = [pointer.y, pointer.x].map((share, axis) =>
    Math.min(Math.max(Math.floor(share * panel.shape[axis]), 0), panel.shape[axis] - 1),
  );
  return { row, column, number: panel.numbers[row * panel.shape[1] + column] };
}

function placeName(panel, { row, column }) {
  const km = (length) => `${Number(length.toFixed(3))} km`;
  const x = `x = ${km((column + 0.5) * panel.block)}`;
  if (panel.line) return x;
  if (!panel.lonlat) return `${x}, y = ${km(panel.height - (row + 0.5) * panel.block)}`;
  const [lon, lat] = panel.lonlat.map((lattice) => {
    const [v, u] = [row, column].map((at, axis) => ((at + 0.5) / panel.shape[axis]) * (lattice.length - 1));
    const between = (a, b, at) => a + (b - a) * (at % 1);
    const along = (line) => between(line[Math.floor(u)], line[Math.floor(u) + 1], u);
    return between(along(lattice[Math.floor(v)]), along(lattice[Math.floor(v) + 1]), v);
  });
  const degrees = (angle, sides) => `${Math.abs(angle).toFixed(3)}° ${sides[Number(angle < 0)]}`;
  return `${degrees(lat, "NS")}, ${degrees(((lon + 540) % 360) - 180, "EW")}`;
}

function writeReadout(panel, pointer) {
  const block = pointer && blockAt(panel, pointer);
  const onLand = block && block.number >= 0;
  const rows = [["Place", block ? placeName(panel, block) : "point at the picture"]];
  if (panel.districts) {
    rows.push(["District", onLand ? panel.districts.names[panel.districts.codes[block.number]] : "–"]);
  }
  for (const layer of panel.layers) {
    const value = onLand && valueAt(panel, layer, block.number);
    const tiny = value === TRACE;
    const text = onLand ? formatted(panel, layer, tiny ? 10 ** layer.least : value) : "–";
    rows.push([layer.label, tiny ? `under ${text}` : text]);
  }
  panel.readout.replaceChildren(...rows.flatMap(([a, b]) => [element("dt", a), element("dd", b)]));
}

function drawPanel(panel, layer, scale, pointer, data) {
  const { width, height, clientWidth } = panel.canvas;
  const context = panel.canvas.getContext("2d");
  panel.pixel = width / (clientWidth || width);
  context.clearRect(0, 0, width, height);
  context.font = `${12 * panel.pixel}px system-ui, sans-serif`;
  (panel.line ? drawLine : drawMap)(context, panel, layer, scale, data);
  drawScaleBar(context, panel);
  if (pointer) {
    const [x, y] = [pointer.x * width, pointer.y * height];
    context.beginPath();
    if (panel.line) context.rect(x, 0, 0, height);
    else context.arc(x, y, 5 * panel.pixel, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: "#0072b2", lineWidth: 1.5 * panel.pixel });
    context.stroke();
  }
  writeReadout(panel, pointer);
}

function drawLegend(panel, layer, scale, data) {
  const [bar, labels] = byId("legend").children;
  const image = new ImageData(256, 1);
  data.colours[layer.step ? "days" : "density"].forEach((rgb, i) => image.data.set([...rgb, 255], 4 * i));
  bar.getContext("2d").putImageData(image, 0, 0);
  const texts = ticks(scale).map((place) => tickText(panel, layer, scale, place));
  labels.replaceChildren(...texts.map((text) => element("span", text)));
}

function describe(panels) {
  const merged = [...new Set(panels.filter((panel) => panel.merged).map((panel) => panel.block))];
  const sizes = merged.map((km) => Number(km.toPrecision(4))).join(" or ");
  return [
    panels.every((panel) => panel.line) ? "" : "North is up. Grey land has no value.",
    merged.length ? `To keep this file small, values are means over blocks of ${sizes} km.` : "",
    panels.some((panel) => panel.thinned) ? "The slider shows only some of the saved times." : "",
  ].join(" ");
}

async function startViewer(data) {
  const { panels } = data;
  const [choice, log, slider, play] = ["layer", "log", "time", "play"].map(byId);
  for (const panel of panels) await prepare(panel, panels.length === 1);
  const labels = new Map(panels.flatMap((panel) => panel.layers.map((x) => [x.key, x.label])));
  labels.forEach((label, key) => choice.add(new Option(label, key)));
  const leader = panels.reduce((a, b) => (b.days.length < a.days.length ? b : a));
  slider.max = leader.days.length - 1;
  slider.value = slider.max;
  let pointer = null;
  let timer = null;

  function draw() {
    const layers = panels.map((panel) => panel.layers.find((layer) => layer.key === choice.value));
    const layer = layers.find(Boolean);
    const scale = scaleOf(layers.filter(Boolean), log.checked && !layer.step);
    const moment = leader.moments[slider.value];
    log.disabled = Boolean(layer.step);
    byId("moment").textContent = moment;
    slider.setAttribute("aria-valuetext", moment);
    panels.forEach((panel, index) => {
      const gaps = panel.days.map((day) => Math.abs(day - leader.days[slider.value]));
      panel.frame = gaps.indexOf(Math.min(...gaps));
      const own = panel.moments[panel.frame];
      panel.caption.textContent = own === moment ? panel.name : `${panel.name}: ${own}`;
      drawPanel(panel, layers[index], scale, pointer, data);
    });
    drawLegend(panels[layers.indexOf(layer)], layer, scale, data);
  }

  function togglePlay() {
    if (!timer && slider.value === slider.max) slider.value = 0;
    timer = timer ? clearInterval(timer) : setInterval(advance, 120);
    play.textContent = timer ? "Pause" : "Play";
    draw();
  }

  function advance() {
    slider.stepUp();
    if (slider.value === slider.max) togglePlay();
    else draw();
  }

  function point(event) {
    const box = event.target.getBoundingClientRect();
    pointer = { x: (event.clientX - box.left) / box.width, y: (event.clientY - box.top) / box.height };
    draw();
  }

  for (const control of [choice, log, slider]) control.addEventListener("input", draw);
  for (const { canvas } of panels) {
    for (const action of ["pointermove", "pointerdown"]) canvas.addEventListener(action, point);
  }
  play.addEventListener("click", togglePlay);
  addEventListener("resize", draw);
  byId("detail").textContent = describe(panels);
  byId("legend").hidden = panels.every((panel) => panel.line);
  byId("unavailable").hidden = true;
  byId("viewer").hidden = false;
  draw();
}

if (byId("data")) startViewer(JSON.parse(byId("data").textContent));
