// See table.py. Every value is bound as text or as an attribute, never as markup.
export default {
  template: `
    <div class="fs-table" tabindex="0" role="group" :aria-label="name">
      <table :aria-label="name">
        <thead><tr>
          <th v-for="column in columns" scope="col"
              :style="{width: column.width, textAlign: column.align}">{{ column.label }}</th>
        </tr></thead>
        <tbody>
          <tr v-for="(row, at) in rows" :key="row.key" v-memo="[JSON.stringify(row), at === stop]"
              :data-tone="row.tone" :class="{'fs-pickable': pickable}"
              :aria-selected="pickable || row.selected ? !!row.selected : null"
              :tabindex="pickable ? (at === stop ? 0 : -1) : null"
              @focus="focused = row.key" @click="pick(row)"
              @keydown.self.enter.prevent="pick(row)" @keydown.self.space.prevent="pick(row)"
              @keydown.self.down.prevent="$event.target.nextElementSibling?.focus()"
              @keydown.self.up.prevent="$event.target.previousElementSibling?.focus()">
            <td v-for="(cell, index) in row.cells" :style="{textAlign: columns[index].align}"
                :class="{'fs-mono': columns[index].mono, 'fs-wrap': columns[index].wrap}"
                :title="cell.hint" @mouseenter="reveal($event.target, cell)">
              <template v-if="typeof cell === 'string'">{{ cell }}</template>
              <component v-else :is="cell.action ? 'button' : 'span'"
                  :class="cell.action ? 'fs-cell-button' : cell.badge ? 'fs-badge' : 'fs-cell'"
                  :data-tone="cell.tone" :aria-label="cell.text ? null : cell.hint"
                  @click="act($event, row, cell)">
                <i v-if="cell.icon" class="material-icons" aria-hidden="true"
                   :data-icon="cell.icon"></i>{{ cell.text }}</component>
            </td>
          </tr>
        </tbody>
      </table>
      <div v-if="!rows.length" class="fs-empty">{{ empty }}</div>
    </div>`,
  props: { name: String, columns: Array, rows: Array, empty: String, pickable: Boolean },
  emits: ["action", "pick"],
  data: () => ({ focused: null }),
  computed: {
    // The one row at which Tab stops; the arrow keys reach the others.
    stop() {
      return Math.max(0, this.rows.findIndex((row) => row.key === this.focused));
    },
  },
  methods: {
    pick(row) {
      if (this.pickable) this.$emit("pick", { key: row.key });
    },
    act(event, row, cell) {
      if (cell.action) event.stopPropagation();
      // By the second click of a double one, another row may have moved under the pointer.
      if (cell.action && event.detail < 2) this.$emit("action", { action: cell.action, key: row.key });
    },
    reveal(element, cell) {
      if (!cell.hint) element.title = element.scrollWidth > element.clientWidth ? element.innerText : "";
    },
  },
};
