// The animated view of a mechanism, with the path of its tool.

/** Frames that are further apart than this, in seconds, are not interpolated. */
const MAX_INTERPOLATED_GAP = 0.35;
/** The camera follows a machine that travels further than this, in metres. */
const FOLLOW_DISTANCE = 3;
/** Rays for each CSS pixel, along each side. */
const RAY_DENSITY = 2;

class View {
  constructor(mechanism) {
    Object.assign(this, mechanism, { azimuth: -0.9, elevation: 0.42, time: 0 });
    for (const link of this.links) {
      link.pose = poseOf(link.pose);
      for (const solid of link.solids) solid.pose = poseOf(solid.pose);
    }
    const spacing = (this.times[1] ?? this.times[0]) - this.times[0];
    this.isJoined = spacing <= MAX_INTERPOLATED_GAP;
    this.measure();
    this.layer = element("canvas");
    this.canvas = element("canvas", { role: "img", ariaLabel: `The motion of ${this.name}`, tabIndex: 0 });
    const sparse = this.isJoined ? "" : `; one pose every ${formatNumber(spacing, 0.1)} s`;
    this.element = element(
      "figure",
      { className: "card view" },
      element("h2", {}, this.name, " ", element("small", {}, `with the path of ${this.links[this.tool].name}`)),
      element("div", { className: "area" }, this.canvas),
      element("small", {}, `Drag to orbit. Grid spacing ${Number(this.gridStep.toPrecision(1))} m${sparse}.`),
    );
    let last;
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      last = event;
    };
    this.canvas.onpointermove = (event) => {
      if (!this.canvas.hasPointerCapture(event.pointerId)) return;
      this.orbit(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    };
    this.canvas.onkeydown = (event) => {
      const move = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] }[event.key];
      if (move) this.orbit(...move);
      return !move;
    };
  }

  orbit(right, down) {
    this.azimuth -= right / 130;
    this.elevation = clamp(this.elevation + down / 130, -1.5, 1.5);
    this.draw();
  }

  /** The pose of each link in the world. Parents come before their children. */
  linkPoses(positions) {
    const poses = [];
    for (const { parent, pose, joint } of this.links) {
      let moved = parent === null ? pose : compose(poses[parent], pose);
      if (joint) {
        const [q, axis] = [positions[joint.index], joint.axis];
        const motion = joint.slides
          ? [...times(axis, q), 0, 0, 0, 1]
          : [0, 0, 0, ...times(axis, Math.sin(q / 2)), Math.cos(q / 2)];
        moved = compose(moved, poseOf(motion));
      }
      poses.push(moved);
    }
    return poses;
  }

  /** Finds the tool's path, bounding spheres of the whole motion, and a floor under it. */
  measure() {
    const frames = this.positions.map((positions) => this.linkPoses(positions));
    this.path = frames.map((poses) => poses[this.tool].origin);
    this.carrier = this.findCarrier(frames);
    this.balls = frames.map((poses) => ({ centre: this.followed(poses)[this.tool].origin, radius: 0 }));
    const stride = Math.ceil(frames.length / 60);
    for (const poses of frames.filter((_, index) => index % stride === 0)) {
      this.followed(poses).forEach((linkPose, index) => {
        if (index < (this.carrier ?? 0)) return;
        this.balls.push({ centre: linkPose.origin, radius: 0 });
        for (const { pose, half: [x, y, z], roundAxes } of this.links[index].solids) {
          const end = (side) => place(linkPose, place(pose, [0, 0, roundAxes === 3 ? 0 : side * z]));
          const radius = roundAxes ? x : Math.hypot(x, y);
          this.balls.push({ centre: end(-1), radius }, { centre: end(1), radius });
        }
      });
    }
    this.ground = [this.spanAlong([1, 0, 0]), this.spanAlong([0, 1, 0])];
    this.floor = this.balls.reduce((lowest, { centre }) => Math.min(lowest, centre[2]), Infinity);
    const widest = Math.max(...this.ground.map(([low, high]) => high - low));
    this.gridStep = roundStep(widest / 14);
  }

  /** The first link with a shape, if it travels so far that the camera should follow it. */
  findCarrier(frames) {
    const first = this.links.findIndex(({ solids }) => solids.length);
    if (first < 0) return null;
    const [x0, y0] = frames[0][first].origin;
    const isFar = ({ origin: [x, y] }) => Math.hypot(x - x0, y - y0) > FOLLOW_DISTANCE;
    return frames.some((poses) => isFar(poses[first])) ? first : null;
  }

  /** The transform of world points for a camera that follows the carrier link. */
  shift(poses) {
    return poseOf([...(this.carrier === null ? [0, 0, 0] : times(poses[this.carrier].origin, -1)), 0, 0, 0, 1]);
  }

  followed(poses) {
    const shift = this.shift(poses);
    return poses.map((pose) => compose(shift, pose));
  }

  /** The extent of the motion along a direction, with a margin. */
  spanAlong(direction) {
    let [low, high] = [Infinity, -Infinity];
    for (const { centre, radius } of this.balls) {
      low = Math.min(low, dot(centre, direction) - radius);
      high = Math.max(high, dot(centre, direction) + radius);
    }
    return extent([[low, high]], 0.08);
  }

  positionsAt(time) {
    const index = indexBefore(this.times, time);
    const [from, to] = [this.positions[index], this.positions[index + 1]];
    if (!to || !this.isJoined) return from;
    const share = clamp((time - this.times[index]) / (this.times[index + 1] - this.times[index]) || 0, 0, 1);
    return from.map((position, joint) => position + share * (to[joint] - position));
  }

  /** The world's pose in the camera's frame, and how many CSS pixels make a metre. */
  camera() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [sinA, cosA] = [Math.sin(this.azimuth), Math.cos(this.azimuth)];
    const [sinE, cosE] = [Math.sin(this.elevation), Math.cos(this.elevation)];
    const axes = [[-sinA, cosA * sinE, -cosA * cosE], [cosA, sinA * sinE, -sinA * cosE], [0, -cosE, -sinE]];
    const [[left, right], [top, bottom]] = [0, 1].map((k) => this.spanAlong(axes.map((axis) => axis[k])));
    const scale = Math.min(width / (right - left), height / (bottom - top));
    const origin = [(width / scale - left - right) / 2, (height / scale - top - bottom) / 2, 0];
    return [{ axes, origin }, scale];
  }

  showTime(time) {
    this.time = time;
    const { top, bottom } = this.canvas.getBoundingClientRect();
    if (bottom > 0 && top < innerHeight) this.draw();
  }

  draw() {
    if (!this.canvas.clientWidth) return;
    const context = freshContext(this.canvas, RAY_DENSITY);
    const poses = this.linkPoses(this.positionsAt(this.time));
    const [[fixedCamera, scale], shift] = [this.camera(), this.shift(poses)];
    const camera = compose(fixedCamera, shift);
    const project = (point) => times(place(camera, point), scale);
    this.drawFloor(context, project, shift.origin);
    this.drawCompass(context, camera);
    // Lines show what has no solid to draw, such as a link with only a mesh.
    context.lineWidth = 5;
    this.links.forEach(({ parent }, index) => {
      if (parent === null || parent < (this.carrier ?? 0) || this.links[parent].solids.length) return;
      strokeLine(context, colour("muted"), project(poses[parent].origin), project(poses[index].origin));
    });
    this.drawSolids(context, poses.map((pose) => compose(camera, pose)), scale);
    this.drawPath(context, project, poses[this.tool].origin);
  }

  drawFloor(context, project, shift) {
    const [floor, gridStep] = [this.floor - shift[2], this.gridStep];
    const squares = (span, axis) => span.map((end, side) => (side ? Math.ceil : Math.floor)((end - shift[axis]) / gridStep));
    const [xs, ys] = this.ground.map(squares);
    const corner = (x, y) => project([x * gridStep, y * gridStep, floor]);
    const rule = colour("rule");
    for (let k = 0; k <= xs[1] - xs[0]; k++) strokeLine(context, rule, ...ys.map((y) => corner(xs[0] + k, y)));
    for (let k = 0; k <= ys[1] - ys[0]; k++) strokeLine(context, rule, ...xs.map((x) => corner(x, ys[0] + k)));
  }

  /** The world's axes, in a corner. */
  drawCompass(context, camera) {
    context.textAlign = "center";
    context.textBaseline = "middle";
    camera.axes.forEach((direction, index) => {
      const at = (length) => [30 + direction[0] * length, this.canvas.clientHeight - 30 + direction[1] * length];
      context.fillStyle = colour(["fail", "pass", "accent"][index]);
      strokeLine(context, context.fillStyle, at(0), at(17));
      context.fillText("xyz"[index], ...at(24));
    });
  }

  drawSolids(context, poses, scale) {
    const { width, height } = this.canvas;
    if (this.raster?.image.width !== width || this.raster.image.height !== height) {
      this.raster = new Raster(width, height);
      Object.assign(this.layer, { width, height });
    }
    this.raster.clear();
    this.links.forEach(({ solids }, index) => {
      for (const solid of solids) this.raster.draw(solid, compose(poses[index], solid.pose), scale * RAY_DENSITY);
    });
    this.layer.getContext("2d").putImageData(this.raster.image, 0, 0);
    context.drawImage(this.layer, 0, 0, width / RAY_DENSITY, height / RAY_DENSITY);
  }

  /** The whole path is faint, and the part behind the tool is strong. */
  drawPath(context, project, tool) {
    const points = this.path.map(project);
    const past = [...points.slice(0, indexBefore(this.times, this.time) + 1), project(tool)];
    context.fillStyle = colour("series").split(/\s+/)[1];
    context.lineWidth = 1.8;
    for (const [part, alpha] of [[points, 0.35], [past, 1]]) {
      context.globalAlpha = alpha;
      if (this.isJoined) strokeLine(context, context.fillStyle, ...part);
      else for (const [x, y] of part) context.fillRect(x - 1, y - 1, 2, 2);
    }
    context.beginPath();
    context.arc(...project(tool).slice(0, 2), 3.5, 0, 2 * Math.PI);
    context.fill();
  }
}
