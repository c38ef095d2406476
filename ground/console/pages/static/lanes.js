// See lanes.py. Every value is bound as text or as an attribute, never as markup.
export default {
  template: `
    <div class="fs-lanes" role="img" :aria-label="name">
      <div class="fs-lane fs-axis">
        <div class="fs-lane-name">UTC</div>
        <div class="fs-lane-track">
          <span v-for="tick in ticks" :style="{left: tick.at + '%'}">{{ tick.label }}</span>
        </div>
      </div>
      <div v-for="lane in lanes" :key="lane.name" class="fs-lane">
        <div class="fs-lane-name fs-cut" :title="lane.name">{{ lane.name }}</div>
        <div class="fs-lane-track">
          <i v-for="tick in ticks" class="fs-gridline" :style="{left: tick.at + '%'}"></i>
          <div v-for="mark in lane.marks" class="fs-mark" :data-kind="mark.kind" :title="mark.hint"
               :style="{left: mark.at + '%', width: mark.width + '%'}"></div>
          <i v-if="now !== null" class="fs-now" :style="{left: now + '%'}"></i>
        </div>
      </div>
    </div>`,
  props: { name: String, lanes: Array, ticks: Array, now: { type: Number, default: null } },
};
