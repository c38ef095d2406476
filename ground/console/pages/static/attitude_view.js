// Draws the scene of attitude.py, far parts first. Only `axes` turns body vectors into the scene's.
const HOME = { azimuth: -1.05, elevation: 0.38 };
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_PX = 15;
const RAD_PER_PX = 0.01;
const AXES = [["+X", "#ff9c94"], ["+Y", "#7fdcae"], ["+Z", "#8cc4f8"]];
const DIRECTIONS = { Sun: "#f2c14e", Nadir: "#c3cddb", Velocity: "#d0a8f5" };
const ARROW_PARTS = 10;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const times = (a, k) => a.map((x) => x * k);
const sum = (...all) => all.reduce((a, b) => a.map((x, i) => x + b[i]));
const basis = (axis, length = 1) => [0, 1, 2].map((i) => (i === axis ? length : 0));
const quad = (corner, u, v) => [corner, sum(corner, u), sum(corner, u, v), sum(corner, v)];

function paint(pen, width, height, scene, { azimuth, elevation }) {
  const inBody = (vector) => scene.axes.map((axis) => dot(axis, vector));
  const [sinA, cosA] = [Math.sin(azimuth), Math.cos(azimuth)];
  const [sinE, cosE] = [Math.sin(elevation), Math.cos(elevation)];
  const eye = inBody([cosE * cosA, cosE * sinA, sinE]);
  const right = inBody([-sinA, cosA, 0]);
  const up = inBody([-sinE * cosA, -sinE * sinA, cosE]);
  const light = scene.directions.Sun ? inBody(scene.directions.Sun) : eye;
  const { half } = scene;
  const corners = scene.panels.flatMap(([corner, u, v]) => quad(corner, u, v));
  const reach = Math.max(1.9 * Math.hypot(...half), ...corners.map((p) => Math.hypot(...p)));
  const scale = Math.max(10, Math.min(width / 2 - 24, height / 2 - 22)) / reach;
  const project = (p) => [width / 2 + scale * dot(p, right), height / 2 - scale * dot(p, up)];

  const trace = (points) => {
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...point));
  };
  const face = (points, normal, rgb, edge) => {
    const shade = 0.55 + 0.45 * Math.max(0, dot(normal, light)) + 0.12 * dot(normal, eye);
    trace(points.map(project));
    pen.closePath();
    Object.assign(pen, { fillStyle: `rgb(${times(rgb, shade)})`, strokeStyle: edge, lineWidth: 0.7 });
    pen.fill();
    pen.stroke();
  };
  const stroke = (from, to, colour, lineWidth) => {
    trace([project(from), project(to)]);
    Object.assign(pen, { strokeStyle: colour, lineWidth });
    pen.stroke();
  };
  const surface = (direction) => Math.min(...half.map((h, i) => h / Math.abs(direction[i])));

  const parts = [];
  const labels = [];
  for (const [corner, u, v, [along, across], normal] of scene.panels) {
    const [du, dv] = [times(u, 1 / along), times(v, 1 / across)];
    const front = dot(normal, eye) > 0;
    for (let i = 0; i < along * across; i++) {
      const cell = quad(sum(corner, times(du, i % along), times(dv, Math.floor(i / along))), du, dv);
      const rgb = front ? [52, 98, 190] : [104, 112, 126];
      const draw = () => face(cell, times(normal, front ? 1 : -1), rgb, "#9db4d680");
      parts.push({ at: times(sum(...cell), 1 / 4), draw });
    }
    const root = sum(corner, times(v, 1 / 2));
    if (Math.abs(dot(root, normal)) < 1e-3) {
      const mount = times(root, surface(root));
      parts.push({ at: times(sum(root, mount), 1 / 2), draw: () => stroke(mount, root, "#97a3b4", 2.5) });
    }
  }
  const arrow = (direction, length, words, colour, dashed) => {
    const start = surface(direction);
    const at = (part) => times(direction, start + ((length - start) * part) / ARROW_PARTS);
    for (let part = 0; part < ARROW_PARTS; part++) {
      const draw = () => stroke(at(part), at(part + (dashed ? 0.55 : 1)), colour, dashed ? 1.4 : 2);
      parts.push({ at: at(part + 0.5), draw, showsThrough: dashed });
    }
    const [x, y] = project(at(ARROW_PARTS));
    const angle = Math.atan2(y - height / 2, x - width / 2);
    const off = (px, turn = 0) => [x + px * Math.cos(angle + turn), y + px * Math.sin(angle + turn)];
    const draw = () => {
      trace([off(4), off(6, 2.4), off(6, -2.4)]);
      pen.fillStyle = colour;
      pen.fill();
    };
    parts.push({ at: at(ARROW_PARTS), draw, showsThrough: true });
    labels.push({ words, colour, at: dashed ? [off(6)[0], y + (y < height / 2 ? -13 : 15)] : off(15, 1.2) });
  };
  AXES.forEach(([words, colour], i) => arrow(basis(i), half[i] + 0.36 * reach, words, colour, false));
  for (const [words, direction] of Object.entries(scene.directions))
    arrow(inBody(direction), reach, words, DIRECTIONS[words], true);

  if (scene.orbital) {
    pen.beginPath();
    pen.arc(width / 2, height * 0.86 + 2 * width, 2 * width, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: "#16283d", strokeStyle: "#2f5680", lineWidth: 1.5 });
    pen.fill();
    pen.stroke();
  }
  // What is beyond a face that the camera sees is in front of the body, and all else behind it.
  const inFront = ({ at }) => half.some((h, i) => at[i] * Math.sign(eye[i]) > h);
  parts.sort((a, b) => dot(a.at, eye) - dot(b.at, eye));
  parts.filter((part) => !inFront(part)).forEach((part) => part.draw());
  half.forEach((h, i) => {
    const normal = basis(i, Math.sign(eye[i]));
    const [u, v] = [1, 2].map((next) => basis((i + next) % 3, 2 * half[(i + next) % 3]));
    face(quad(sum(times(normal, h), times(sum(u, v), -1 / 2)), u, v), normal, [196, 178, 136], "#efe3c4");
  });
  parts.filter(inFront).forEach((part) => part.draw());
  // So that no label is left without its arrow.
  pen.globalAlpha = 0.5;
  parts.filter((part) => part.showsThrough).forEach((part) => part.draw());
  pen.globalAlpha = 1;

  Object.assign(pen, { font: "500 12px Roboto, sans-serif", textAlign: "center", textBaseline: "middle" });
  const taken = [];
  for (const { words, colour, at } of labels) {
    const margin = pen.measureText(words).width / 2 + 3;
    const x = Math.min(Math.max(at[0], margin), width - margin);
    let y = at[1];
    while (taken.some((it) => Math.abs(it.x - x) < it.margin + margin && Math.abs(it.y - y) < 13)) y += 4;
    taken.push({ x, y, margin });
    Object.assign(pen, { strokeStyle: "#0c1016", lineWidth: 3, lineJoin: "round", fillStyle: colour });
    pen.strokeText(words, x, y);
    pen.fillText(words, x, y);
  }
}

export default {
  template: `
    <div class="fs-attitude" :class="{'fs-faded': scene?.stale}">
      <canvas ref="canvas" v-show="scene" tabindex="0" role="img"
              :aria-label="name + '. Drag, or use the arrow keys, to look around.'"
              title="Drag to look around; double-click to go back"
              @pointerdown="$event.target.setPointerCapture($event.pointerId)"
              @pointermove="$event.buttons && turn($event.movementX, $event.movementY)"
              @dblclick="home" @keydown="press"></canvas>
      <div v-if="!scene" class="fs-empty">No valid attitude has come down</div>
    </div>`,
  props: { name: String, scene: Object },
  mounted() {
    this.home();
    this.resizes = new ResizeObserver(this.draw);
    this.resizes.observe(this.$el);
  },
  unmounted() {
    this.resizes.disconnect();
  },
  watch: { scene: "draw" },
  methods: {
    home() {
      this.camera = { ...HOME };
      this.draw();
    },
    turn(x, y) {
      this.camera.azimuth -= x * RAD_PER_PX;
      this.camera.elevation = Math.min(Math.max(this.camera.elevation + y * RAD_PER_PX, -1.2), 1.2);
      this.draw();
    },
    press(event) {
      if (event.key === "Home") this.home();
      else if (KEYS[event.key]) this.turn(...times(KEYS[event.key], KEY_PX));
      else return;
      event.preventDefault();
    },
    draw() {
      const { canvas } = this.$refs;
      if (!this.scene || !canvas) return;
      const { clientWidth: width, clientHeight: height } = this.$el;
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      paint(pen, width, height, Vue.toRaw(this.scene), this.camera);
    },
  },
};
