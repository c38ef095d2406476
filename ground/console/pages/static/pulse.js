// Asks the server for a refresh each time that it has answered the last request: see live.py.
const PERIOD_MS = 250;
const LOST_AFTER_TICKS = 20;
const ASK_AGAIN_TICKS = 40;

export default {
  template: "<span hidden></span>",
  emits: ["beat"],
  mounted() {
    // Counted in ticks, so that a tab that the browser has put to sleep does not blame the server.
    this.waited = 0;
    this.timer = setInterval(this.tick, PERIOD_MS);
  },
  unmounted() {
    clearInterval(this.timer);
  },
  methods: {
    answer() {
      this.waited = 0;
      document.body.classList.remove("fs-lost");
    },
    tick() {
      if (!window.did_handshake) return;
      const connected = window.socket.connected;
      if (!connected || this.waited >= LOST_AFTER_TICKS) document.body.classList.add("fs-lost");
      if (!connected) this.waited = 0;
      else if (this.waited++ % ASK_AGAIN_TICKS === 0) this.$emit("beat");
    },
  },
};
