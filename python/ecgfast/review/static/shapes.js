// Reads the server's `shapes`: the signal around each of some beats.

/** One lead of one beat, from `before_s` ahead of its mark to `after_s` behind. */
export function shapeOf(shapes, beat, lead, before_s = shapes.before_s, after_s = shapes.before_s) {
  const length = 2 * Math.round(shapes.before_s / shapes.step_s) + 1;
  const start = (beat * shapes.leads.length + shapes.leads.indexOf(lead)) * length;
  const [first, last] = [-before_s, after_s].map((at_s) =>
    Math.round((shapes.before_s + at_s) / shapes.step_s),
  );
  return shapes.signal.subarray(start + first, start + last + 1);
}
