// The samples that the page holds, and the drawing of leads and poles.

export const LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
const RATE_HZ = 500;
const KEPT = 10 * RATE_HZ;
const MM_PER_S = 25;
const POLE_RATE_HZ = 125;
const ERASED_MM = 4;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const [TRACE, LINE, QUIET, WARNING] = ["--trace", "--line", "--quiet", "--warning"].map(colour);
const BEAT_COLOURS = { V: WARNING, S: colour("--technical") };

/** The last ten seconds of each lead in mV, by sample number; NaN where missing. */
export class Samples {
  rings = LEADS.map(() => new Float32Array(KEPT).fill(NaN));
  end = -1;

  take(start, leads) {
    leads.forEach((microvolts, lead) => {
      const ring = this.rings[lead];
      if (start !== this.end) ring.fill(NaN);
      microvolts.forEach((value, n) => (ring[(start + n) % KEPT] = value === null ? NaN : value / 1000));
    });
    this.end = start + leads[0].length;
  }

  at(lead, n) {
    return n < 0 ? NaN : this.rings[lead][n % KEPT];
  }
}

/** A cleared canvas at the screen's resolution, to be drawn on in CSS pixels. */
function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [wide, high] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

function stroke(pen, style, width, path) {
  Object.assign(pen, { strokeStyle: style, lineWidth: width, lineJoin: "round" });
  pen.beginPath();
  path();
  pen.stroke();
}

/** One lead, swept from left to right over a grid of 5 mm squares. */
export class Trace {
  constructor(parent, lead, tallMm) {
    this.lead = lead;
    this.tallMm = tallMm;
    this.element = parent.appendChild(document.createElement("div"));
    this.element.className = "trace";
    this.canvas = this.element.appendChild(document.createElement("canvas"));
    this.name = this.element.appendChild(document.createElement("b"));
  }

  draw(samples, mmPerMv, beats = []) {
    const { pen, width, height } = prepare(this.canvas);
    // In pixels. The height shows `tallMm`, unless the width would then span more than is kept.
    const millimetre = Math.max(height / this.tallMm, width / (MM_PER_S * (KEPT / RATE_HZ)), 1);
    const step = (millimetre * MM_PER_S) / RATE_HZ;
    const span = Math.min(Math.floor(width / step), KEPT);
    const first = samples.end - span + Math.round((ERASED_MM * millimetre) / step);
    const baseline = Math.round(height / 2);
    const square = 5 * millimetre;
    if (this.name.textContent !== LEADS[this.lead]) this.name.textContent = LEADS[this.lead];
    this.element.classList.toggle("off", samples.end > 0 && isNaN(samples.at(this.lead, samples.end - 1)));

    stroke(pen, LINE, 0.5, () => {
      for (let x = square; x < width; x += square) pen.moveTo(x, 0), pen.lineTo(x, height);
      for (let y = baseline % square; y < height; y += square) pen.moveTo(0, y), pen.lineTo(width, y);
    });
    stroke(pen, TRACE, 1.4, () => {
      let joined = false;
      for (let n = Math.max(first, 0); n < samples.end; n++) {
        const y = baseline - samples.at(this.lead, n) * mmPerMv * millimetre;
        if (joined && n % span) pen.lineTo((n % span) * step, y);
        else pen.moveTo((n % span) * step, y);
        joined = !isNaN(y);
      }
    });
    Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center" });
    for (const [n, label] of beats) {
      pen.fillStyle = BEAT_COLOURS[label] ?? QUIET;
      if (n >= first && n < samples.end) pen.fillText(label, (n % span) * step, 15);
    }
  }
}

/** Each pole, given as frequency and radius, with its conjugate inside the unit circle. */
export function drawPoles(canvas, poles) {
  const { pen, width, height } = prepare(canvas);
  const radius = Math.max(Math.min(width, height) / 2 - 18, 0);
  const place = (hz, size) => {
    const angle = (2 * Math.PI * hz) / POLE_RATE_HZ;
    return [size * radius * Math.cos(angle), -size * radius * Math.sin(angle)];
  };
  pen.translate(width / 2, height / 2);
  stroke(pen, LINE, 1, () => {
    pen.arc(0, 0, radius / 2, 0, 2 * Math.PI);
    pen.moveTo(-radius, 0), pen.lineTo(radius, 0);
    pen.moveTo(0, -radius), pen.lineTo(0, radius);
  });
  stroke(pen, QUIET, 1, () => pen.arc(0, 0, radius, 0, 2 * Math.PI));
  Object.assign(pen, { fillStyle: QUIET, font: "10px system-ui", textAlign: "center", textBaseline: "middle" });
  for (const hz of [0, 10, 20, 30, 40, 50, 60]) pen.fillText(hz === 30 ? "30 Hz" : hz, ...place(hz, 1 + 11 / (radius || 1)));
  stroke(pen, TRACE, 2, () => {
    for (const [x, y] of poles.flatMap(([hz, size]) => [place(hz, size), place(-hz, size)])) {
      pen.moveTo(x - 4, y - 4), pen.lineTo(x + 4, y + 4);
      pen.moveTo(x - 4, y + 4), pen.lineTo(x + 4, y - 4);
    }
  });
}
