// See ric_plot.py. Every value is bound as text or as an attribute, never as markup.
const [LEFT, RIGHT, HEAD, FOOT] = [52, 10, 8, 24];
const PANES = [[0, "radial"], [2, "cross-track"]];
const IN_TRACK = 1;
const FAR_PX = 1e5;

const roundStep = (least) => {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((each) => each * decade >= least);
};
const near = (px) => Math.max(-FAR_PX, Math.min(FAR_PX, px)).toFixed(1);

export default {
  template: `
    <div class="fs-ric" role="img" aria-label="The path about the target">
      <svg v-if="size" :width="size[0]" :height="size[1]">
        <g v-for="pane in panes" :transform="'translate(${LEFT} ' + pane.top + ')'">
          <text v-for="tick in pane.up" x="-6" :y="tick.at + 4" text-anchor="end">{{ tick.label }}</text>
          <text v-for="tick in pane.along" :x="tick.at" :y="pane.height + 15" text-anchor="middle">{{ tick.label }}</text>
          <svg :width="pane.width" :height="pane.height">
            <path class="fs-ric-grid" :d="pane.grid"/>
            <circle v-for="disc in pane.discs" :data-ric="disc.kind" :cx="pane.origin[0]" :cy="pane.origin[1]" :r="disc.r"/>
            <text v-for="disc in pane.discs.filter((each) => each.label && each.r > 24)" :data-ric="disc.kind"
                  :x="pane.origin[0]" :y="Math.max(12, pane.origin[1] - disc.r - 4)" text-anchor="middle">{{ disc.label }}</text>
            <path data-ric="corridor" :d="pane.cone"/>
            <path class="fs-ric-centre" :d="'M' + pane.origin + 'm-5 0h10m-5 -5v10'"/>
            <path v-for="line in pane.lines" class="fs-ric-path" :data-ric="line.kind" :d="line.d"/>
            <circle v-for="mark in pane.marks" class="fs-ric-mark" :data-ric="mark.kind" :cx="mark.at[0]" :cy="mark.at[1]" r="4.5"/>
            <text x="6" y="15">↑ {{ pane.name }}, {{ pane.unit }}</text>
            <text :x="pane.width - 6" :y="pane.height - 6" text-anchor="end">in-track, {{ pane.unit }} →</text>
          </svg>
          <rect class="fs-ric-grid" :width="pane.width" :height="pane.height"/>
        </g>
      </svg>
    </div>`,
  props: { scale: String, paths: Array, marks: Array, zones: Array, corridor: Object, body: Number },
  data: () => ({ size: null }),
  mounted() {
    this.resizes = new ResizeObserver(() => (this.size = [this.$el.clientWidth, this.$el.clientHeight]));
    this.resizes.observe(this.$el);
  },
  unmounted() {
    this.resizes.disconnect();
  },
  computed: {
    // The corners of what must be in view. It grows in steps, so that the picture mostly stands still.
    bounds() {
      const stepped = (value) => Math.sign(value) * 1.3 ** Math.ceil(Math.log(Math.abs(value) || 1e-9) / Math.log(1.3));
      let places = this.marks.map((mark) => mark.at);
      const range = Math.max(0, ...places.map((at) => Math.hypot(...at)));
      const passed = this.paths.flatMap((path) => path.points);
      if (this.scale === "all") places = places.concat(passed);
      if (this.scale === "near") places = places.concat(passed.filter((at) => Math.hypot(...at) < 1.5 * range));
      if (this.scale === "target") places = [];
      const radii = this.zones.map((zone) => zone.radius_m).filter((each) => each < 1.5 * range);
      const room = Math.max(this.body || 1, ...(this.scale === "target" ? [] : radii));
      const edge = (pick, start) =>
        [0, 1, 2].map((axis) => pick(start, stepped(places.reduce((most, at) => pick(most, at[axis]), 0))));
      return [edge(Math.min, -room), edge(Math.max, room)];
    },
    panes() {
      const [width, height] = [this.size[0] - LEFT - RIGHT, (this.size[1] - HEAD) / 2 - FOOT];
      if (width < 20 || height < 20) return [];
      const [low, high] = this.bounds;
      const spans = low.map((each, axis) => 1.16 * (high[axis] - each));
      const pxPerM = Math.min(width / spans[IN_TRACK], height / spans[0], height / spans[2]);
      const step = roundStep(48 / pxPerM);
      const [unit, unitM] = step >= 1000 ? ["km", 1000] : ["m", 1];
      const ticks = (zeroPx, lengthPx, sign) => {
        const found = [];
        for (let n = Math.ceil(-zeroPx / (step * pxPerM)); zeroPx + n * step * pxPerM <= lengthPx; n++)
          found.push({ at: zeroPx + n * step * pxPerM, label: Number(((sign * n * step) / unitM).toPrecision(6)) });
        return found;
      };
      return PANES.map(([axis, name], index) => {
        const middle = (each) => (pxPerM * (low[each] + high[each])) / 2;
        const origin = [width / 2 - middle(IN_TRACK), height / 2 + middle(axis)];
        const place = (at) => [near(origin[0] + pxPerM * at[IN_TRACK]), near(origin[1] - pxPerM * at[axis])];
        const [along, up] = [ticks(origin[0], width, 1), ticks(origin[1], height, -1)];
        const zones = this.zones.map(({ name, radius_m, open }) => ({
          kind: open === null ? "unknown" : open ? "open" : "closed",
          label: `${name}, ${open === null ? "not reported" : open ? "open" : "closed"}`,
          r: Math.min(radius_m * pxPerM, FAR_PX),
        }));
        return {
          name, unit, width, height, origin, along, up,
          top: HEAD + index * (height + FOOT),
          grid: along.map(({ at }) => `M${at} 0V${height}`).join("") + up.map(({ at }) => `M0 ${at}H${width}`).join(""),
          discs: [{ kind: "body", r: this.body * pxPerM }, ...zones],
          cone: this.cone(axis, place),
          lines: this.paths.map(({ kind, points }) => ({ kind, d: `M${points.map(place).join("L")}h0` })),
          marks: this.marks.map(({ kind, at }) => ({ kind, at: place(at) })),
        };
      });
    },
  },
  methods: {
    // Its section along its axis, as far out as twice the target's radius.
    cone(axis, place) {
      if (!this.corridor) return "";
      const { port_m: port, axis: line, half_angle_deg: angle, radius_m: radius } = this.corridor;
      const flat = Math.hypot(line[IN_TRACK], line[axis]) || 1;
      const across = [0, 0, 0];
      [across[IN_TRACK], across[axis]] = [-line[axis] / flat, line[IN_TRACK] / flat];
      const length = 2 * this.body;
      const mouth = radius + length * Math.tan((angle * Math.PI) / 180);
      const corner = ([out, aside]) => place(port.map((each, k) => each + out * line[k] + aside * across[k]));
      return `M${[[0, radius], [length, mouth], [length, -mouth], [0, -radius]].map(corner).join("L")}z`;
    },
  },
};
