// The four charts. Each takes the history and the run as the API gives them.

import { atLeast, chart, colour, font } from "./plot.js";
import { SIGMAS_95 } from "./words.js";

const MARKS = { weighing: "●", sample: "◆" };
const NOTHING_YET = "Charts begin with a batch.";

function drawEntries(plot, { entries }) {
  const { ctx } = plot;
  ctx.save();
  Object.assign(ctx, { font: font(13), textAlign: "center", textBaseline: "middle", fillStyle: colour("ink") });
  for (const { kind, time_s, moisture_wb } of entries ?? []) {
    ctx.fillText(MARKS[kind], plot.valToPos(Math.max(time_s, 0), "x", true), plot.valToPos(moisture_wb, "y", true));
  }
  ctx.restore();
}

function withBand({ estimate_wb, sigma_wb }) {
  const edge = (side) => estimate_wb.map((value, at) => (value == null ? null : value + side * SIGMAS_95 * sigma_wb[at]));
  return [estimate_wb, edge(1), edge(-1)];
}

export function moistureChart() {
  let weighed = [];
  const { element, show } = chart({
    title: "Moisture, %wb, with its 95 % band",
    lines: [
      { label: "Estimate", tint: "water", width: 2.5 }, { tint: "water" }, { tint: "water" },
      { label: "Forecast", tint: "water", dash: [5, 4] }, { tint: "water" }, { tint: "water" },
      { label: "Target", tint: "ink", dash: [2, 3], width: 1.5 },
    ],
    bands: [[[2, 3], "4d"], [[5, 6], "26"]],
    scales: { y: { range: (plot, low, high) => atLeast(2)(plot, Math.min(low, ...weighed), Math.max(high, ...weighed)) } },
    overlay: drawEntries,
  });

  function update({ series, spans = [], entries = [], forecast }, targetWb) {
    const past = series?.estimate_wb.some((value) => value != null) ? series : { time_s: [], estimate_wb: [], sigma_wb: [] };
    const nowS = past.time_s.at(-1) ?? -1;
    const later = (values) => values.filter((_, at) => forecast.time_s[at] > nowS);
    const ahead = forecast ? withBand(forecast).map(later) : [[], [], []];
    const times = [...past.time_s, ...(forecast ? later(forecast.time_s) : [])];
    const known = withBand(past);
    const joined = (values, line) => [...known[line].map((value, at) => (at === past.time_s.length - 1 && values.length ? value : null)), ...values];
    const used = entries.filter((entry) => entry.use === "used" && entry.moisture_wb != null);
    weighed = used.map((entry) => entry.moisture_wb);
    show(
      [times, ...known.map((values) => [...values, ...ahead[0].map(() => null)]), ...ahead.map(joined), times.map(() => targetWb ?? null)],
      {
        spans: merged([...spans, ...(forecast?.spans ?? [])]),
        entries: used,
        marks: [...new Set(used.map((entry) => entry.kind))].map((kind) => ({ mark: MARKS[kind], label: kind === "sample" ? "Sample" : "Weighing" })),
        empty: NOTHING_YET,
      },
    );
  }
  return { element, update };
}

/** The stage in progress is partly history and partly forecast, and gets one name. */
function merged(spans) {
  const whole = [];
  for (const span of spans) {
    if (whole.at(-1)?.kind === span.kind) whole.at(-1).end_s = Math.max(span.end_s, whole.at(-1).end_s);
    else whole.push({ ...span });
  }
  return whole;
}

function seriesChart(settings) {
  const { element, show } = chart(settings);
  const update = ({ series, spans }) => show([series.time_s, ...settings.lines.map((line) => series[line.key])], { spans, empty: NOTHING_YET });
  return { element, update };
}

export const temperatureChart = () =>
  seriesChart({
    title: "Temperature, °C",
    lines: [
      { key: "inlet_c", label: "Inlet", tint: "heat", width: 2.5 },
      { key: "inlet_spare_c", label: "Spare", tint: "heat", width: 0.75 },
      { key: "setpoint_c", label: "Set", tint: "ink", dash: [2, 3], width: 1.5 },
      { key: "bed_c", label: "Bed", tint: "bed", dash: [6, 3], width: 1.5 },
      { key: "exhaust_c", label: "Exhaust", tint: "exhaust", dash: [8, 3, 2, 3], width: 1.5 },
      { key: "oven_c", label: "Oven", tint: "oven", dash: [14, 5], width: 1.5 },
    ],
    scales: { y: { range: atLeast(10) } },
  });

export const heatChart = () =>
  seriesChart({
    title: "Heat, air",
    lines: [
      { key: "heater_percent", label: "Heater, %", tint: "heat" },
      { key: "air_m_s", label: "Air, m/s (right)", tint: "water", dash: [6, 3], width: 1.5, scale: "air" },
    ],
    scales: { y: { range: [0, 115] }, air: { range: (_, __, high) => [0, 1.15 * Math.max(Math.ceil(high ?? 0), 4)] } },
    rightAxis: { scale: "air" },
  });

export function kernelChart() {
  let startWb = 0;
  const { element, show } = chart({
    title: "Kernel, %wb",
    lines: [{ label: "Modelled", tint: "water", width: 2.5 }, { label: "Mean", tint: "ink", dash: [2, 3], width: 1.5 }],
    scales: { x: { time: false, range: [-1, 1] }, y: { range: (_, __, high) => [0, 1.1 * Math.max(high ?? 1, startWb)] } },
    xAxis: { splits: () => [-1, 0, 1], values: () => ["Edge", "Centre", "Edge"] },
  });

  function update(run) {
    const { radius, moisture_wb } = run?.profile ?? { radius: [], moisture_wb: [] };
    const mirrored = (values, sign) => [...values.slice(1).reverse().map((value) => sign * value), ...values];
    const across = mirrored(radius, -1);
    startWb = run?.initial_wb ?? 0;
    show([across, mirrored(moisture_wb, 1), across.map(() => run.estimate_wb)], { empty: "Shown during a batch." });
  }
  return { element, update };
}
