// Draws the report's charts from the JSON in the page, and keeps their time axes together.
"use strict";

const DAY_MIN = 1440;
const run = JSON.parse(document.getElementById("run").textContent);
const style = getComputedStyle(document.body);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The x axes count elapsed minutes and only their labels follow the wall clock, so a
// daylight-saving change neither folds a line back nor leaves a hole in it.

function wallMinute(elapsed) {
  const [, offset] = run.offsets.findLast(([from]) => from <= Math.max(elapsed, 0));
  return run.start_minute + elapsed + offset;
}

function formatter(fields) {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...fields });
  return (wall) => format.format(wall * 60000);
}

const asTime = formatter({ hour: "2-digit", minute: "2-digit" });
const asDay = formatter({ weekday: "short", day: "numeric", month: "short" });
const asDate = formatter({ day: "numeric", month: "short" });
const asMonth = formatter({ month: "short", year: "numeric" });

function wallTicks([from, to], widthPx) {
  const most = Math.max(4, widthPx / 90);
  const stepsMin = [1, 5, 15, 30, 60, 120, 180, 360, 720, DAY_MIN];
  const step = stepsMin.find((minutes) => (to - from) / minutes <= most) ?? DAY_MIN;
  let ticks = [];
  for (let elapsed = Math.ceil(from); elapsed <= to; elapsed++) {
    if (wallMinute(elapsed) % step === 0) ticks.push(elapsed);
  }
  const months = ticks.filter((at) => new Date(wallMinute(at) * 60000).getUTCDate() === 1);
  const byMonth = to - from > 100 * DAY_MIN;
  if (byMonth) ticks = months;
  const every = Math.ceil((ticks.length - 1) / most) || 1;
  ticks = ticks.filter((_, index) => index % every === 0);
  const asMidnight = byMonth ? asMonth : widthPx < 600 ? asDate : asDay;
  const label = (wall) => (wall % DAY_MIN ? asTime : asMidnight)(wall);
  return { tickvals: ticks, ticktext: ticks.map(wallMinute).map(label) };
}

// Charts

const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };

function layout(xaxis, yaxis, rest) {
  const axis = { gridcolor: colour("grid"), zerolinecolor: colour("rule"), fixedrange: true };
  return {
    font: { family: style.fontFamily, size: 12, color: colour("muted") },
    margin: { l: 48, r: 20, t: 8, b: 26 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    showlegend: false,
    xaxis: { ...axis, zeroline: false, tickangle: 0, ticklabelstandoff: 6, ...xaxis },
    yaxis: { ...axis, nticks: 5, ticklabelstandoff: 6, ...yaxis },
    ...rest,
  };
}

// Watts and watt-hours are shown in thousands.
const isPrice = (name) => name.endsWith("price");
const shown = (name, value) => (value === null || isPrice(name) ? value : value / 1000);
const valuesOf = (name) => run.series[name].map((value) => shown(name, value));

// A legend's entry says which series to draw, and how.
function lineOf({ dataset: { series, colour: name, fill, width } }) {
  return {
    y: valuesOf(series),
    x0: 0,
    dx: run.step_min,
    mode: "lines",
    hoverinfo: "none",
    line: { color: colour(name), width: Number(width), shape: isPrice(series) ? "hv" : "linear" },
    fill,
    fillcolor: `${colour(name)}38`,
  };
}

function yAxisOf(names) {
  if (names.includes("energy_wh")) {
    const stored = valuesOf("energy_wh").reduce((a, b) => Math.max(a, b));
    return { range: [0, 1.06 * Math.max(stored, run.usable_kwh[1])] };
  }
  if (names.includes("battery_w")) {
    // An open band would flatten the line that matters.
    const reach = 1.15 * valuesOf("battery_w").reduce((a, b) => Math.max(a, Math.abs(b)), 0.1);
    return { range: [-reach, reach] };
  }
  return { rangemode: "tozero" };
}

const panels = [...document.querySelectorAll(".panel")].map((panel) => ({
  chart: panel.querySelector(".chart"),
  entries: [...panel.querySelectorAll("[data-series]")],
}));
// Months of minutes blur into one colour, so a long run opens on its first week.
let view = [0, run.bucket_min > 1 ? 7 * DAY_MIN : run.length_min];

async function drawPanel({ chart, entries }) {
  const xaxis = {
    range: [...view],
    ...wallTicks(view, chart.clientWidth),
    fixedrange: false,
    showspikes: true,
    spikemode: "across",
    spikethickness: -1,
    spikedash: "solid",
    spikecolor: colour("muted"),
  };
  const yaxis = yAxisOf(entries.map((entry) => entry.dataset.series));
  // On a touch screen a drag must scroll the page; the buttons zoom.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  const rest = { hovermode: "x", dragmode };
  await Plotly.newPlot(chart, entries.map(lineOf), layout(xaxis, yaxis, rest), CONFIG);
  chart.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) show(...chart.layout.xaxis.range);
  });
  chart.on("plotly_doubleclick", () => show(0, run.length_min));
  chart.on("plotly_hover", ({ points }) => readOut(points[0].pointIndex));
  chart.on("plotly_unhover", () => readOut(null));
}

function readOut(index) {
  for (const entry of panels.flatMap((panel) => panel.entries)) {
    const name = entry.dataset.series;
    const value = shown(name, run.series[name][index] ?? null);
    const digits = { minimumFractionDigits: 2, maximumFractionDigits: isPrice(name) ? 4 : 2 };
    entry.querySelector("output").value = value?.toLocaleString("en-GB", digits) ?? "";
  }
  const wall = wallMinute(index * run.step_min);
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.value = index === null ? "" : `${asDay(wall)}, ${asTime(wall)}`;
  }
}

function show(from, to) {
  const span = Math.min(Math.max(to - from, 10 * run.step_min), run.length_min);
  const start = clamp(from, 0, run.length_min - span);
  view = [start, start + span];
  const { tickvals, ticktext } = wallTicks(view, panels[0].chart.clientWidth);
  const change = { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext };
  return Promise.all(
    panels.map(({ chart }) => Plotly.relayout(chart, { ...change, "xaxis.range": [...view] })),
  );
}

async function drawDays(chart) {
  const { dates, savings } = run.days;
  const [own, ...others] = savings.map(({ name, colour: key, values }) => ({
    name,
    x: dates,
    y: values,
    marker: { color: colour(key) },
    line: { color: colour(key), width: 1.3 },
    hovertemplate: `%{y:,.${run.money_decimals}f}`,
  }));
  const few = dates.length <= 31;
  const traces = [
    { ...own, type: "bar" },
    ...others.map((other) => ({ ...other, ...(few ? { type: "bar" } : { mode: "lines" }) })),
  ];
  const xaxis = { type: "date", showgrid: false, hoverformat: "%a %-d %b %Y" };
  if (few) {
    const days = Math.ceil((dates.length * 56) / chart.clientWidth);
    Object.assign(xaxis, { tickformat: "%-d %b", tick0: dates[0], dtick: days * DAY_MIN * 60000 });
  }
  const hoverlabel = { bgcolor: colour("card"), bordercolor: colour("rule"), namelength: -1 };
  const rest = { hovermode: "x unified", hoverlabel, bargap: few ? 0.35 : 0, bargroupgap: 0.08 };
  await Plotly.newPlot(chart, traces, layout(xaxis, {}, rest), CONFIG);
  chart.on("plotly_click", ({ points }) => {
    const starts = [...run.days.starts_min, run.length_min];
    show(starts[points[0].pointIndex], starts[points[0].pointIndex + 1]);
    document.getElementById("timeline").scrollIntoView();
  });
}

function zoomOnClick(button) {
  button.addEventListener("click", () => {
    const [from, to] = view;
    const { spanMin, move } = button.dataset;
    if (move) show(from + move * (to - from), to + move * (to - from));
    else show(from, from + Number(spanMin));
  });
}

Promise.all([...panels.map(drawPanel), drawDays(document.getElementById("days"))]).then(() => {
  document.querySelectorAll(".zoom button").forEach(zoomOnClick);
  addEventListener("resize", () => show(...view));
});
