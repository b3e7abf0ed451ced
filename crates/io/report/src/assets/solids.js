// Draws boxes, cylinders and spheres by orthographic ray casting, which gives exact outlines and
// overlaps without WebGL. A pose is { axes, origin }: a frame's three axes and its origin.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b) => a.map((value, index) => value + b[index]);
const times = (vector, factor) => vector.map((value) => value * factor);
const rotate = ({ axes }, v) => [0, 1, 2].map((k) => axes[0][k] * v[0] + axes[1][k] * v[1] + axes[2][k] * v[2]);
const unrotate = ({ axes }, vector) => axes.map((axis) => dot(axis, vector));
const place = (pose, point) => plus(pose.origin, rotate(pose, point));

function compose(outer, inner) {
  return { axes: inner.axes.map((axis) => rotate(outer, axis)), origin: place(outer, inner.origin) };
}

/** The pose of a translation followed by a unit quaternion. */
function poseOf([tx, ty, tz, x, y, z, w]) {
  const axes = [
    [1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)],
    [2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)],
    [2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)],
  ];
  return { axes, origin: [tx, ty, tz] };
}

/** The direction to the light, in the camera's frame: x to the right, y down, z into the picture. */
const LIGHT = [-0.36, -0.66, -0.66];

/** Half the size of a solid along a direction of its frame. */
function reach({ half, roundAxes }, direction) {
  const parts = half.map((size, axis) => Math.abs(size * direction[axis]));
  return parts.slice(roundAxes).reduce((a, b) => a + b, Math.hypot(...parts.slice(0, roundAxes)));
}

/** An image with a depth buffer. */
class Raster {
  constructor(width, height) {
    this.image = new ImageData(width, height);
    this.depths = new Float32Array(width * height);
  }

  clear() {
    this.image.data.fill(0);
    this.depths.fill(Infinity);
  }

  /**
   * Draws a solid whose `pose` is in the camera's frame, with `scale` pixels to the metre.
   * It is round in its first `roundAxes` axes (box 0, cylinder 2, sphere 3) and flat in the rest.
   */
  draw(solid, pose, scale) {
    const { width, height, data } = this.image;
    const { half, roundAxes } = solid;
    const [red, green, blue] = solid.colour;
    const [across, down, ray] = [0, 1, 2].map((k) => pose.axes.map((axis) => axis[k] || 1e-12));
    const [corner, lamp] = [unrotate(pose, times(pose.origin, -1)), unrotate(pose, LIGHT)];
    const span = (axis, direction, size) =>
      [-1, 1].map((side) => clamp(Math.round((pose.origin[axis] + side * reach(solid, direction)) * scale) + side, 0, size));
    const [[left, right], [top, bottom]] = [span(0, across, width), span(1, down, height)];
    const a = Math.hypot(...ray.slice(0, roundAxes)) ** 2;
    const start = [0.5, 0.5, 0.5];
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) {
        for (let k = 0; k < 3; k++) start[k] = corner[k] + (across[k] * column + down[k] * row) / scale;
        // The ray is inside the solid from depth `near` to `far`, and enters through `face`.
        let near = -Infinity, far = Infinity, face = -1;
        if (roundAxes) {
          let b = 0, c = -half[0] * half[0];
          for (let k = 0; k < roundAxes; k++) {
            b += start[k] * ray[k];
            c += start[k] * start[k];
          }
          if (b * b < a * c) continue;
          const root = Math.sqrt(b * b - a * c);
          near = (-b - root) / a;
          far = (-b + root) / a;
        }
        for (let k = roundAxes; k < 3; k++) {
          const middle = -start[k] / ray[k], thickness = Math.abs(half[k] / ray[k]);
          far = Math.min(far, middle + thickness);
          if (middle - thickness > near) {
            near = middle - thickness;
            face = k;
          }
        }
        const pixel = row * width + column;
        if (!(near <= far && near < this.depths[pixel])) continue;
        let lit = face < 0 ? 0 : -Math.sign(ray[face]) * lamp[face];
        for (let k = 0; face < 0 && k < roundAxes; k++) lit += ((start[k] + near * ray[k]) * lamp[k]) / half[0];
        const shade = 0.58 + 0.42 * lit, squared = lit > 0 ? lit * lit : 0, gleam = 34 * squared * squared * squared;
        this.depths[pixel] = near;
        data[4 * pixel] = red * shade + gleam;
        data[4 * pixel + 1] = green * shade + gleam;
        data[4 * pixel + 2] = blue * shade + gleam;
        data[4 * pixel + 3] = 255;
      }
    }
  }
}
