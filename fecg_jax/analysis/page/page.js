"use strict";
// Draws the report's two charts. Times are seconds from the recording's start.

const data = JSON.parse(document.getElementById("data").textContent);
const MISSING = -32768;
const BPM = { low: 50, high: 210, step: 20 };
const LEFT = 92, RIGHT = 10, AXIS = 22, ROW = 54, TITLE = 30; // pixels
const TICKS = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const SHADES = { acceleration: "rise", tachycardia: "rise", deceleration: "fall", bradycardia: "fall" };
const css = getComputedStyle(document.body);
const colour = (name) => css.getPropertyValue(`--${name}`);
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

function unpack(text) {
  const raw = atob(text), values = new Int16Array(raw.length / 2);
  for (let i = 0; i < values.length; i++) values[i] = raw.charCodeAt(2 * i) | (raw.charCodeAt(2 * i + 1) << 8);
  return values;
}

function clock(time, digits = 0) {
  const rounded = Number(time.toFixed(digits)), minutes = Math.floor(rounded / 60);
  const seconds = (rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  if (data.duration < 3600) return `${minutes}:${seconds}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${seconds}`;
}

// A canvas that shows a stretch of time, and lets the reader move and zoom it.
class Chart {
  constructor(id, height, shortest, paint) {
    this.section = document.getElementById(id);
    this.canvas = this.section.querySelector("canvas");
    this.pen = this.canvas.getContext("2d");
    Object.assign(this, { height, shortest, paint, low: 0, high: data.duration, start: 0, span: data.duration });
    this.canvas.style.height = `${height}px`;
    this.listen();
  }

  get width() { return this.canvas.clientWidth - LEFT - RIGHT; }
  x(time) { return LEFT + ((time - this.start) / this.span) * this.width; }
  timeAt(event) {
    return this.start + ((event.clientX - this.canvas.getBoundingClientRect().left - LEFT) / this.width) * this.span;
  }

  show(start, span = this.span) {
    this.span = Math.min(span, this.high - this.low);
    this.start = clamp(start, this.low, this.high - this.span);
    draw();
  }
  move(spans) { this.show(this.start + spans * this.span); }
  zoom(factor, about = this.start + this.span / 2) {
    const span = Math.min(Math.max(this.span * factor, this.shortest), this.high - this.low);
    this.show(about - ((about - this.start) * span) / this.span, span);
  }

  listen() {
    const on = (type, handler) => this.canvas.addEventListener(type, handler, { passive: false });
    const fingers = new Map();
    let travelled = 0;
    on("pointerdown", (event) => {
      fingers.set(event.pointerId, event.clientX);
      travelled = 0;
      this.canvas.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) => {
      if (!fingers.has(event.pointerId)) return this.onHover?.(this.timeAt(event));
      const was = fingers.get(event.pointerId), other = [...fingers].find(([id]) => id !== event.pointerId);
      fingers.set(event.pointerId, event.clientX);
      travelled += Math.abs(event.clientX - was);
      if (other) this.zoom((Math.abs(was - other[1]) + 20) / (Math.abs(event.clientX - other[1]) + 20));
      else this.show(this.start + ((was - event.clientX) / this.width) * this.span);
    });
    on("pointerup", (event) => {
      if (fingers.delete(event.pointerId) && travelled < 4) this.onClick?.(this.timeAt(event));
    });
    on("pointercancel", (event) => fingers.delete(event.pointerId));
    on("pointerleave", () => this.label());
    on("wheel", (event) => {
      if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(clamp(event.deltaY, -40, 40) / 100), this.timeAt(event));
      else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.move(event.deltaX / this.width);
      else return;
      event.preventDefault();
    });
    on("keydown", (event) => {
      const move = { ArrowLeft: -0.8, ArrowRight: 0.8 }[event.key], zoom = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(move || zoom)) return;
      move ? this.move(move) : this.zoom(zoom);
      event.preventDefault();
    });
    for (const button of this.section.querySelectorAll("[data-move], [data-zoom]")) {
      const { move, zoom } = button.dataset;
      button.addEventListener("click", () => (move ? this.move(Number(move)) : this.zoom(Number(zoom))));
    }
  }

  label(text) {
    const digits = this.span < 20 ? 1 : 0;
    this.section.querySelector("output").textContent =
      text ?? `${clock(this.start, digits)} – ${clock(this.start + this.span, digits)}`;
  }

  text(text, x, y, align, shade = "soft", widest = undefined) {
    Object.assign(this.pen, { fillStyle: colour(shade), textAlign: align, textBaseline: "middle" });
    this.pen.fillText(text, x, y, widest);
  }

  box(x, y, width, height, shade, alpha = 1) {
    Object.assign(this.pen, { fillStyle: colour(shade), globalAlpha: alpha });
    this.pen.fillRect(x, y, width, height);
    this.pen.globalAlpha = 1;
  }

  // A box over a stretch of time, as far as that is in view.
  band(start, end, y, height, shade, alpha, thinnest = 0) {
    const left = Math.max(this.x(start), LEFT), right = Math.min(this.x(end), LEFT + this.width);
    if (right > left) this.box(left, y, Math.max(right - left, thinnest), height, shade, alpha);
  }

  timeAxis(top) {
    const step = TICKS.find((tick) => (tick / this.span) * this.width > 76) ?? 172800;
    const bottom = this.height - AXIS;
    for (let i = Math.ceil(this.start / step - 1e-6); i * step <= this.start + this.span + 1e-6; i++) {
      const x = Math.round(this.x(i * step)), label = clock(i * step, step < 0.1 ? 2 : step < 1 ? 1 : 0);
      this.box(x, top, 1, bottom - top, "line");
      this.text(label, Math.min(x, LEFT + this.width + RIGHT - this.pen.measureText(label).width / 2), bottom + 13, "center");
    }
  }

  // Samples as a line that breaks where they are missing. Where several share a column of pixels, it
  // spans their extremes, or else passes through their mean.
  line(values, start, hz, y, shade, thickness, { alpha = 1, mean = false } = {}) {
    const { pen } = this, first = Math.max(Math.floor((this.start - start) * hz), 0);
    const last = Math.min(Math.ceil((this.start + this.span - start) * hz) + 1, values.length);
    const group = Math.max(Math.floor((last - first) / this.width / 2), 1);
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, 0, this.width, this.height - AXIS + 1);
    pen.clip();
    pen.beginPath();
    for (let i = first - (first % group), down = false; i < last; i += group) {
      let low = Infinity, high = -Infinity, sum = 0, count = 0;
      for (let j = i; j < Math.min(i + group, last); j++) {
        if (values[j] === MISSING) continue;
        low = Math.min(low, values[j]);
        high = Math.max(high, values[j]);
        sum += values[j];
        count++;
      }
      if (mean) low = high = sum / count;
      const x = this.x(start + i / hz), present = count > 0;
      if (present) { down ? pen.lineTo(x, y(low)) : pen.moveTo(x, y(low)); pen.lineTo(x, y(high)); }
      down = present;
    }
    Object.assign(pen, { strokeStyle: colour(shade), lineWidth: thickness, lineJoin: "round", lineCap: "round" });
    pen.globalAlpha = alpha;
    pen.stroke();
    pen.restore();
  }

  draw() {
    const ratio = window.devicePixelRatio || 1;
    this.canvas.width = this.canvas.clientWidth * ratio;
    this.canvas.height = this.height * ratio;
    this.pen.scale(ratio, ratio);
    this.pen.font = `12px ${css.fontFamily}`;
    this.paint(this);
    this.label();
  }
}

const rates = { maternal: unpack(data.maternalRate), twin: unpack(data.twinRate), fetal: unpack(data.fetalRate) };
const gaps = [];
rates.fetal.forEach((value, i) => {
  if (value !== MISSING) return;
  if (rates.fetal[i - 1] !== MISSING) gaps.push([i / data.traceHz, 0]);
  gaps[gaps.length - 1][1] = (i + 1) / data.traceHz;
});

const rate = new Chart("rate", 250, 10, (chart) => {
  const top = 8, height = chart.height - AXIS - top;
  const y = (bpm) => top + (height * (BPM.high - clamp(bpm, BPM.low, BPM.high))) / (BPM.high - BPM.low);
  for (const [start, end] of gaps) chart.band(start, end, top, height, "lost", 0.8);
  for (let bpm = BPM.low; bpm <= BPM.high; bpm += BPM.step) {
    chart.box(LEFT, Math.round(y(bpm)), chart.width, 1, "line");
    chart.text(bpm === BPM.high ? `${bpm} bpm` : bpm, LEFT - 8, y(bpm), "right");
  }
  chart.timeAxis(top);
  for (const [kind, start, end] of data.events) {
    if (kind === "premature" || kind === "pause") chart.band(start - 1e-3, end, 0, top - 1, kind, 1, 2);
    else if (kind.endsWith("cardia")) chart.band(start, end, top + 2, 4, SHADES[kind], 1, 2);
    else chart.band(start, end, top, height, SHADES[kind], 0.18, 2);
  }
  if (data.excerpts.length > 1) {
    for (const { start, end } of data.excerpts) chart.band(start, end, top + height - 5, 5, "view", 1, 3);
  }
  if (excerpt) chart.band(leads.start, leads.start + leads.span, top, height, "view", 0.3, 3);
  for (const [who, values] of Object.entries(rates)) {
    for (const style of [{ alpha: 0.25 }, { mean: true }]) {
      chart.line(values, 0, data.traceHz, (value) => y(value * data.bpmStep), who, 1.5, style);
    }
  }
});

let excerpt = null, gain = 1;
const after = rates.twin.length ? "After the removal of the mother and the twin" : "After the mother's removal: the fetal ECG";
const titles = data.heights.length > 1 ? ["Before the mother's removal", after] : ["Lead"];
const row = data.leads.length > 2 ? ROW : 2 * ROW, panel = TITLE + row * data.leads.length;

const leads = new Chart("leads", panel * titles.length + AXIS, 0.5, (chart) => {
  excerpt.samples ??= excerpt.stages.map((stage) => stage.map(unpack));
  chart.timeAxis(TITLE);
  excerpt.samples.forEach((stage, s) => {
    const top = s * panel + TITLE;
    chart.pen.clearRect(0, top - TITLE, chart.canvas.clientWidth, TITLE);
    chart.text(titles[s], 0, top - 19, "left", "ink");
    for (const who of ["maternal", "twin", "fetal"]) {
      const times = data[who].filter((time) => time >= chart.start && time <= chart.start + chart.span);
      for (const time of times) {
        chart.box(chart.x(time) - 1.5, top - (who === "maternal" ? 10 : 5), 3, 5, who);
        if (times.length < chart.width / 8) chart.box(chart.x(time) - 1.5, top, 3, panel - TITLE, who, 0.16);
      }
    }
    for (const [kind, start, end] of data.events) {
      if (kind === "premature") chart.band(start - 0.04, end + 0.04, top, panel - TITLE, kind, 0.25);
      if (kind === "pause") chart.band(start + 0.04, end - 0.04, top, panel - TITLE, kind, 0.12);
    }
    stage.forEach((values, i) => {
      const middle = top + (i + 0.5) * row, perStep = (0.36 * row * gain) / data.stepsPerHeight;
      const halfRow = (data.heights[s][i] * 0.5) / (0.36 * gain), name = data.leads[i];
      chart.text(name.length > 16 ? `${name.slice(0, 8)}…${name.slice(-7)}` : name, LEFT - 8, middle - 7, "right", "ink", LEFT - 10);
      chart.text(`±${Number(halfRow.toPrecision(2))} µV`, LEFT - 8, middle + 8, "right", "soft", LEFT - 10);
      chart.line(values, excerpt.start, data.fs, (value) => middle - clamp(value * perStep, -row * 0.6, row * 0.6), "ink", 1);
    });
  });
});

function draw() {
  rate.draw();
  if (excerpt) leads.draw();
}

// Shows the leads around a time, or in the nearest excerpt.
const picker = leads.section.querySelector("select");
function showLeads(time, span = leads.span) {
  const distance = ({ start, end }) => Math.max(start - time, time - end);
  excerpt = data.excerpts.reduce((a, b) => (distance(b) < distance(a) ? b : a));
  picker.selectedIndex = data.excerpts.indexOf(excerpt);
  Object.assign(leads, { low: excerpt.start, high: excerpt.end });
  leads.show(time - span / 2, span);
}

// Moving on from the edge of an excerpt leads to the next.
leads.move = (spans) => {
  const next = data.excerpts[data.excerpts.indexOf(excerpt) + Math.sign(spans)];
  const room = spans < 0 ? leads.start - leads.low : leads.high - leads.start - leads.span;
  if (next && room < 1e-6) showLeads(spans < 0 ? next.end - 1e-3 : next.start + 1e-3);
  else leads.show(leads.start + spans * leads.span);
};

rate.onHover = (time) => {
  if (time < rate.start || time > rate.start + rate.span) return rate.label();
  const bpm = (values) => {
    const value = values[Math.floor(time * data.traceHz)] ?? MISSING;
    return value === MISSING ? "–" : `${Math.round(value * data.bpmStep)} bpm`;
  };
  const why = data.lost.find(([start, end]) => start <= time && time <= end)?.[2];
  const twin = rates.twin.length ? ` · twin ${bpm(rates.twin)}` : "";
  rate.label(`${clock(time)} · ${why ?? `fetus ${bpm(rates.fetal)}`}${twin} · mother ${bpm(rates.maternal)}`);
};

for (const button of document.querySelectorAll("[data-gain]")) {
  button.addEventListener("click", () => {
    gain = clamp(gain * Number(button.dataset.gain), 1 / 16, 16);
    draw();
  });
}
data.excerpts.forEach(({ start }, i) => picker.add(new Option(`Excerpt ${i + 1}, from ${clock(start)}`)));
picker.hidden = data.excerpts.length < 2;
picker.addEventListener("change", () => showLeads(data.excerpts[picker.selectedIndex].start + 1e-3));
for (const who of ["maternal", "twin"]) {
  for (const key of document.querySelectorAll(`.key.${who}`)) key.hidden = rates[who].every((v) => v === MISSING);
}
for (const key of document.querySelectorAll("[data-kinds]")) key.hidden = !data.events.some(([kind]) => key.dataset.kinds.includes(kind));
for (const button of document.querySelectorAll("[data-time]")) {
  button.addEventListener("click", () => {
    showLeads(Number(button.dataset.time));
    leads.section.scrollIntoView({ block: "nearest" });
  });
}
window.addEventListener("resize", draw);

if (data.excerpts.length) {
  const span = clamp(Math.round(leads.width / 130), 3, 8);
  rate.onClick = (time) => showLeads(time);
  showLeads(Math.floor(data.fetal[0] ?? data.excerpts[0].start) + span / 2, span);
} else {
  leads.section.hidden = true;
  draw();
}
