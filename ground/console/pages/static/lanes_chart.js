// Draws the lanes of plot_lanes.py, one above another, on one axis of UTC.
import { echarts } from "nicegui-echart";

const [TEXT, MUTED, LINE, LIMIT] = ["#dde4ee", "#97a3b4", "#252f3c", "#ff8178"];
const [LEFT, RIGHT, HEAD, FOOT] = [84, 22, 28, 28];
const LEAST_LANE_PX = 76;
const LEAST_DRAG_PX = 6;

const number = (value) => String(Number(value.toPrecision(Math.abs(value) >= 1e6 ? 10 : 6)));
const colourOf = (trace) => getComputedStyle(document.body).getPropertyValue(`--trace-${trace.colour}`);

export default {
  template: `
    <div class="fs-plots">
      <div ref="chart" role="img" aria-label="Plots of the chosen parameters"
           @pointerdown.left="dragged = [$event.offsetX, $event.offsetX]"
           @pointermove="dragged && (dragged[1] = $event.offsetX)"
           @pointerup="release" @pointerleave="release"></div>
      <div v-if="dragged" class="fs-dragged"
           :style="{left: Math.min(...dragged) + 'px', width: Math.abs(dragged[1] - dragged[0]) + 'px'}"></div>
    </div>`,
  props: { epochMs: Number, toLimits: Boolean },
  watch: { toLimits: "draw" },
  emits: ["zoom"],
  data: () => ({ dragged: null }),
  mounted() {
    this.lanes = [];
    this.resizes = new ResizeObserver(this.draw);
    this.resizes.observe(this.$el);
  },
  unmounted() {
    this.resizes.disconnect();
    this.chart?.dispose();
  },
  methods: {
    show(lanes, startS, endS) {
      this.lanes = lanes;
      this.window = [startS, endS];
      this.draw();
    },
    frame(startS, endS) {
      if (String(this.window) === String([startS, endS])) return;
      this.window = [startS, endS];
      this.chart?.setOption({ xAxis: this.lanes.map(this.bounds) });
    },
    bounds() {
      const [min, max] = this.window.map((t) => this.epochMs + 1e3 * t);
      return { min, max };
    },
    release() {
      const ends = this.dragged?.slice().sort((a, b) => a - b);
      this.dragged = null;
      if (!ends || !this.chart || ends[1] - ends[0] < LEAST_DRAG_PX) return;
      const seconds = (x) => (this.chart.convertFromPixel({ xAxisIndex: 0 }, x) - this.epochMs) / 1e3;
      this.$emit("zoom", ...ends.map(seconds));
    },
    draw() {
      const { lanes } = this;
      if (!lanes.length) this.chart?.clear();
      if (!lanes.length || !this.$el.clientWidth) return;
      const each = Math.max(LEAST_LANE_PX, Math.floor((this.$el.clientHeight - FOOT) / lanes.length));
      const size = { width: this.$el.clientWidth, height: each * lanes.length + FOOT };
      this.chart ??= echarts.init(this.$refs.chart, null, size);
      if (size.width !== this.chart.getWidth() || size.height !== this.chart.getHeight())
        this.chart.resize(size);
      const shape = JSON.stringify(lanes.map((lane) => [lane.states, lane.traces.map((trace) => trace.name)]));
      const traces = lanes.flatMap((lane, index) => lane.traces.map((trace) => ({ lane, index, trace })));
      const option = {
        animation: false,
        useUTC: true,
        textStyle: { fontFamily: "Roboto, sans-serif" },
        axisPointer: { link: [{ xAxisIndex: "all" }] },
        tooltip: tooltip(traces),
        title: lanes.map((lane, index) => title(lane, index * each, size.width)),
        grid: lanes.map((_, index) => ({
          left: LEFT, right: RIGHT, top: index * each + HEAD, height: each - HEAD, outerBoundsMode: "none",
        })),
        xAxis: lanes.map((_, index) => ({ ...timeAxis(index, index === lanes.length - 1), ...this.bounds() })),
        yAxis: lanes.map((lane, index) => valueAxis(lane, index, each, this.toLimits)),
        series: traces.map((it) => series(it, this.epochMs)),
      };
      // Merging keeps the tooltip that is open.
      this.chart.setOption(option, { notMerge: shape !== this.shape });
      this.shape = shape;
    },
  },
};

function title(lane, top, width) {
  const names = lane.traces.map((trace) => trace.name).join(", ");
  const limits = new Set(
    lane.traces.flatMap((trace) => Object.entries(trace.limits).map(([side, at]) => `${side} limit ${number(at)}`)),
  );
  const empty = lane.traces.every((trace) => !trace.points.length) ? ["no samples in this span"] : [];
  return {
    text: [lane.unit ? `${names} (${lane.unit})` : names, ...limits, ...empty].join("  ·  "),
    left: LEFT, top: top + 10, padding: 0,
    textStyle: { color: TEXT, fontSize: 12, fontWeight: 400, width: width - LEFT - RIGHT, overflow: "truncate" },
  };
}

function timeAxis(gridIndex, labelled) {
  const formatter = { year: "{yyyy}-{MM}-{dd}", month: "{MM}-{dd}", day: "{MM}-{dd}", hour: "{HH}:{mm}",
                      minute: "{HH}:{mm}", second: "{HH}:{mm}:{ss}", millisecond: "{ss}.{SSS}" };
  return {
    type: "time", gridIndex,
    axisLabel: { show: labelled, color: MUTED, hideOverlap: true, formatter },
    axisLine: { onZero: false, lineStyle: { color: "#465469" } },
    axisTick: { show: false },
    splitLine: { show: true, lineStyle: { color: LINE } },
  };
}

function valueAxis(lane, gridIndex, heightPx, toLimits) {
  const axisLabel = { color: MUTED, hideOverlap: true, width: LEFT - 12, overflow: "truncate" };
  const splitLine = { show: true, lineStyle: { color: LINE } };
  // Not a category axis, along which ECharts would run the steps and the tooltip.
  if (lane.states)
    return {
      type: "value", gridIndex, min: -0.5, max: Math.max(lane.states.length, 1) - 0.5, interval: 0.5,
      splitLine: { show: false },
      axisLabel: { ...axisLabel, hideOverlap: false, formatter: (index) => lane.states[index] ?? "" },
    };
  const limits = toLimits ? lane.traces.flatMap((trace) => Object.values(trace.limits)) : [];
  const [dataMin, dataMax] = limits.length ? [Math.min(...limits), Math.max(...limits)] : [null, null];
  return {
    type: "value", gridIndex, dataMin, dataMax, scale: true, splitNumber: heightPx > 200 ? 5 : 2, splitLine,
    axisLabel: { ...axisLabel, formatter: number },
  };
}

function series({ lane, index, trace }, epochMs) {
  const { points } = trace;
  const alone = (at) => points[at - 1]?.[1] == null && points[at + 1]?.[1] == null;
  return {
    type: "line", name: trace.name, xAxisIndex: index, yAxisIndex: index, color: colourOf(trace),
    step: lane.states ? "end" : false,
    lineStyle: { width: 1.5, type: ["solid", [7, 2], [2, 2], [9, 2, 2, 2]][lane.traces.indexOf(trace) % 4] },
    emphasis: { disabled: true },
    // A sample between two gaps has no line, and so needs a mark.
    symbol: "none", symbolSize: 4, showAllSymbol: true,
    data: points.map(([t, y], at) => {
      const value = [epochMs + 1e3 * t, y ?? "-"];
      return y != null && alone(at) ? { value, symbol: "circle" } : value;
    }),
    markLine: {
      silent: true, symbol: "none", precision: 10,
      lineStyle: { color: LIMIT, type: "dashed", width: 1 },
      label: { position: "insideEndTop", color: LIMIT, fontSize: 11, formatter: "{b} limit" },
      data: Object.entries(trace.limits).map(([name, yAxis]) => ({ name, yAxis })),
    },
  };
}

// Drawn on the canvas, so that no name or label is ever read as HTML.
function tooltip(traces) {
  const line = ({ seriesIndex, value: [, y] }) => {
    const { lane, trace } = traces[seriesIndex];
    return `${trace.name}: ${y === "-" ? "no data" : (lane.states?.[y] ?? `${number(y)} ${lane.unit}`)}`;
  };
  const when = (ms) => `${new Date(ms).toISOString().slice(0, 19).replace("T", " ")} UTC`;
  return {
    trigger: "axis", renderMode: "richText", confine: true, padding: 8,
    backgroundColor: "#1e2632", borderColor: "#465469",
    textStyle: { color: TEXT, fontSize: 12, lineHeight: 18 },
    formatter: (hits) => [when(hits[0].value[0]), ...new Set(hits.map(line))].join("\n"),
  };
}
