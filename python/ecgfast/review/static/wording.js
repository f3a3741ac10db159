// How the page writes numbers and names things. What is unknown is a dash, never 0.

export const LABELS = ["N", "S", "V", "F", "Q"];
export const LABEL_NAMES = {
  N: "normal",
  S: "supraventricular",
  V: "ventricular",
  F: "fusion",
  Q: "paced or unknown",
};

/** Each kind of episode, the gravest first, with its `name` and `color`. */
export const KINDS = {};
const RUN_NAMES = {
  ventricular_run: "Ventricular run, VT",
  supraventricular_run: "Supraventricular run, SVT",
};

/** `rhythms` is the report's table, in which a kind's last row takes any rate and length. */
export function learnKinds(rhythms) {
  for (const { kind, short, color } of rhythms)
    KINDS[kind] = { name: RUN_NAMES[kind] ?? short, color };
  KINDS.noisy = { name: "Noise", color: "noisy" };
  KINDS.unusable = { name: "Unusable signal", color: "unusable" };
}

export const isKnown = (value) => Number.isFinite(value);

const formats = []; // by their decimals: making one takes long

export function figure(value, decimals = 0) {
  if (!isKnown(value)) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  formats[decimals] ??= new Intl.NumberFormat("en-US", { ...digits, signDisplay: "negative" });
  return formats[decimals].format(value).replace("-", "−");
}

/** Never rounded to none or to all. */
export function percent(value) {
  if (!isKnown(value)) return "–";
  if (value === 0 || value === 100) return `${value}%`;
  if (value < 0.1) return "<0.1%";
  return value > 99.9 ? ">99.9%" : `${value.toFixed(1)}%`;
}

export const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A length of time in its two largest units. */
export function duration(seconds) {
  if (!isKnown(seconds)) return "–";
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const [whole, minutes, hours] = [1, 60, 3600].map((unit) => Math.round(seconds / unit));
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  if (minutes < 72 * 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/** `rhythm` is its row of the report's table, if it has one. */
export function episodeDetail(episode, rhythm) {
  const { kind, beats, mean_hr_bpm, duration_s, lead, st_change_mv } = episode;
  if (lead)
    return joined(
      `${st_change_mv > 0 ? "+" : ""}${figure(st_change_mv, 2)} mV in ${lead}`,
      duration(duration_s),
    );
  if (rhythm?.has_rate === false) {
    const length = duration_s < 10 ? `${figure(duration_s, 2)} s` : duration(duration_s);
    return joined(length, kind === "possible_asystole" && "or a loose lead");
  }
  const rate = isKnown(mean_hr_bpm) && `${figure(mean_hr_bpm)} bpm`;
  return joined(beats > 0 && counted(beats, "beat"), rate, duration(duration_s));
}

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const familyName = (family) => (family < 0 ? "No family" : `Family ${family}`);
