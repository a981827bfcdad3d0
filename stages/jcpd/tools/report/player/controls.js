// The player's state, and the buttons, sliders and gestures that change it.

const TAP_PX = 6,
  PICK_PX = 18,
  ZOOM_STEP = 1.4;

class Player {
  constructor(root, data) {
    Object.assign(this, {
      root,
      data,
      opened: new Map(),
      hiddenClasses: new Set(),
      picked: null,
      isPlaying: false,
    });
    this.radiiKm = { earth: data.earthRadiusKm, moon: data.moonRadiusKm };
    this.scene = new Scene(this.part("scene"), this.radiiKm);
    this.insets = ["earth", "moon"].map((view) => ({
      camera: new Camera(view),
      scene: new Scene(this.part(`near-${view}`), this.radiiKm, true),
    }));
    this.partners = new Partners(root, (node) => this.pick(node));
    this.part("plan").append(...data.plans.map((plan) => new Option(plan.label)));
    this.part("plan").parentElement.hidden = data.plans.length < 2;
  }

  part(name) {
    return this.root.querySelector(`#player-${name}`);
  }

  async start() {
    await this.choosePlan(this.part("plan").selectedIndex);
    this.wireControls();
    this.wireGestures(this.part("scene"));
    new ResizeObserver(() => {
      this.drawMisses();
      this.refresh();
    }).observe(this.part("scene"));
  }

  // The time, the view and the picked node carry over from the plan before, where they can.
  async choosePlan(index) {
    if (!this.opened.has(index))
      this.opened.set(index, Recording.open(this.data.plans[index], this.data.tracks));
    const recording = await this.opened.get(index),
      before = this.recording;
    if (index !== this.part("plan").selectedIndex) return;
    const name = before?.nodes[this.picked]?.name,
      picked = recording.nodes.findIndex((node) => node.name === name);
    const slot = before
      ? (this.slot * before.slotS) / recording.slotS
      : recording.shownState * recording.slotsPerState;
    Object.assign(this, {
      recording,
      survey: survey(recording, this.radiiKm),
      picked: picked < 0 ? null : picked,
    });
    this.fillControls();
    this.drawMisses();
    this.setCamera(this.camera ?? new Camera(this.survey.firstView));
    await this.goTo(Math.round(slot));
  }

  fillControls() {
    const { recording } = this,
      nodes = [...recording.nodes.entries()].filter(([, node]) => node.role !== "body");
    this.part("span").textContent = recording.span;
    Object.assign(this.part("state"), { min: recording.firstState, max: recording.stopState - 1 });
    this.part("slot").max = recording.slotsPerState - 1;
    this.part("node").replaceChildren(
      new Option("none", ""),
      ...nodes.map(([index, node]) => new Option(node.name, index)),
    );
    for (const button of this.root.querySelectorAll("[data-view]")) {
      button.hidden = !recording.hasMotion || (!this.survey.hasMoon && button.dataset.view !== "earth");
    }
    const hasUnlimitedLinks =
      recording.nodes.some(isSatellite) &&
      recording.nodes.some((node) => node.role === "station" && node.antennas === null);
    const classes = recording.classes.slice(0, recording.ground + hasUnlimitedLinks);
    this.part("classes").replaceChildren(
      ...classes.map(({ label, colour }) => {
        const box = element("input", { type: "checkbox", checked: !this.hiddenClasses.has(label) });
        box.style.accentColor = onNight(colour);
        box.onchange = () => {
          this.hiddenClasses[box.checked ? "delete" : "add"](label);
          this.refresh();
        };
        return element("label", {}, box, label);
      }),
    );
  }

  wireControls() {
    const perState = () => this.recording.slotsPerState;
    const slide = () =>
      this.goTo(this.part("state").valueAsNumber * perState() + this.part("slot").valueAsNumber);
    this.part("state").oninput = this.part("slot").oninput = slide;
    this.part("plan").onchange = ({ target }) => this.choosePlan(target.selectedIndex);
    this.part("node").onchange = ({ target }) => this.pick(target.value === "" ? null : Number(target.value));
    this.part("back").onclick = () => this.goTo(this.slot - 1);
    this.part("forth").onclick = () => this.goTo(this.slot + 1);
    this.part("play").onclick = () => this.setPlaying(!this.isPlaying);
    this.part("closer").onclick = () => this.zoomBy(ZOOM_STEP);
    this.part("farther").onclick = () => this.zoomBy(1 / ZOOM_STEP);
    for (const button of this.root.querySelectorAll("[data-view]")) {
      button.onclick = () => {
        this.setCamera(new Camera(button.dataset.view));
        this.refresh();
      };
    }
  }

  // One pointer turns the scene, or picks if it hardly moves; two zoom and move it.
  wireGestures(canvas) {
    const pointers = new Map();
    const spreadPx = () => length(minus(...pointers.values()));
    const middlePx = () => [...pointers.values()].reduce((a, b) => a.map((px, axis) => (px + b[axis]) / 2));
    const fromMiddle = (event) => [
      event.offsetX - canvas.clientWidth / 2,
      event.offsetY - canvas.clientHeight / 2,
    ];
    let travelPx = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, fromMiddle(event));
      travelPx = pointers.size > 1 ? Infinity : 0;
    };
    canvas.onpointermove = (event) => {
      if (!pointers.has(event.pointerId)) return;
      const place = fromMiddle(event),
        move = minus(place, pointers.get(event.pointerId));
      const beforePx = pointers.size > 1 && spreadPx();
      pointers.set(event.pointerId, place);
      travelPx += length(move);
      if (beforePx) {
        this.camera.shiftBy(scaled(move, 0.5));
        this.camera.zoomBy(spreadPx() / beforePx, middlePx());
      } else if (event.shiftKey) this.camera.shiftBy(move);
      else if (travelPx > TAP_PX) this.camera.turn(...move);
      this.refresh();
    };
    canvas.onpointerup = (event) => {
      const isTap = pointers.delete(event.pointerId) && travelPx <= TAP_PX;
      if (isTap) this.pick(this.scene.nodeAt(event.offsetX, event.offsetY, PICK_PX));
    };
    canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        this.zoomBy(
          ZOOM_STEP ** -clamp(event.deltaMode ? event.deltaY : event.deltaY / 100, -1, 1),
          fromMiddle(event),
        );
      },
      { passive: false },
    );
    canvas.onkeydown = (event) => {
      const move = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[
        event.key
      ];
      if (!move) return;
      event.preventDefault();
      this.camera.turn(...move);
      this.refresh();
    };
  }

  setCamera(camera) {
    this.camera = camera;
    for (const button of this.root.querySelectorAll("[data-view]")) {
      button.setAttribute("aria-pressed", button.dataset.view === camera.view);
    }
  }

  zoomBy(factor, aboutPx) {
    this.camera.zoomBy(factor, aboutPx);
    this.refresh();
  }

  pick(node) {
    this.picked = node;
    return this.refresh();
  }

  get firstSlot() {
    return this.recording.firstState * this.recording.slotsPerState;
  }

  get lastSlot() {
    return this.recording.stopState * this.recording.slotsPerState - 1;
  }

  // `slot` counts ShortSlots from the epoch.
  goTo(slot) {
    const { slotsPerState } = this.recording;
    this.slot = clamp(slot, this.firstSlot, this.lastSlot);
    this.part("state").value = Math.floor(this.slot / slotsPerState);
    this.part("slot").value = this.slot % slotsPerState;
    return this.refresh();
  }

  setPlaying(isPlaying) {
    this.isPlaying = isPlaying;
    this.part("play").textContent = isPlaying ? "Pause" : "Play";
    cancelAnimationFrame(this.nextFrame);
    if (!isPlaying) return;
    if (this.slot === this.lastSlot) this.goTo(this.firstSlot);
    let lastMs,
      dueSlots = 0;
    const advance = (nowMs) => {
      const { slots = 0, states = 0 } = this.part("speed").selectedOptions[0].dataset;
      const slotsPerS = Number(slots) + states * this.recording.slotsPerState;
      dueSlots += (slotsPerS * Math.min(nowMs - (lastMs ?? nowMs), 500)) / 1000;
      lastMs = nowMs;
      if (dueSlots >= 1) this.goTo(this.slot + Math.floor(dueSlots));
      dueSlots %= 1;
      if (this.slot === this.lastSlot) this.setPlaying(false);
      else this.nextFrame = requestAnimationFrame(advance);
    };
    this.nextFrame = requestAnimationFrame(advance);
  }

  async refresh() {
    const { recording } = this,
      number = Math.floor(this.slot / recording.slotsPerState);
    const state = await recording.state(number),
      slot = this.slot - number * recording.slotsPerState;
    if (recording !== this.recording || slot < 0 || slot >= recording.slotsPerState) return; // it has moved on
    const during = state.links.filter((link) => isDuring(link, slot));
    const links = during.filter((link) => !this.hiddenClasses.has(recording.classes[link.linkClass].label));
    const shot = {
      recording,
      survey: this.survey,
      camera: this.camera,
      state,
      slot,
      links,
      picked: this.picked,
    };
    this.scene.draw(shot);
    for (const { camera, scene } of this.insets) {
      // with both in sight, a crowd about either is a blob
      const isShown = this.camera.view === "both" && this.survey.views[camera.view].isCrowded;
      scene.canvas.parentElement.hidden = !isShown;
      if (isShown) scene.draw({ ...shot, camera });
    }
    this.partners.show(shot);
    this.part("node").value = this.picked ?? "";
    const count = during.filter((link) => link.linkClass !== recording.ground).length;
    this.part("clock").textContent =
      `${recording.utcText(this.slot * recording.slotS)} · state ${number}, slot ${slot} · ${counted(count, "link")}`;
  }

  // Under the slider of states: how many nodes miss their target in each.
  drawMisses() {
    const { pen, width, height } = freshPen(this.part("misses")),
      { missed } = this.recording;
    const most = missed.reduce((a, b) => Math.max(a, b), 1),
      statePx = width / Math.max(missed.length - 1, 0.5);
    pen.fillStyle = MISSED;
    missed.forEach((count, index) => {
      const barPx = count && 2 + ((height - 2) * count) / most;
      pen.fillRect((index - 0.5) * statePx, height - barPx, Math.max(statePx, 1), barPx);
    });
  }
}

const player = new Player(
  document.getElementById("player"),
  JSON.parse(document.getElementById("player-data").textContent),
);
const playerStarted = player.start().catch((error) => {
  player.part("clock").textContent = `This browser cannot run the player: ${error.message}`;
  throw error;
});
