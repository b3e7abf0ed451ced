//! A local polynomial smoother for the unevenly spaced, noisy rows of a log.
//!
//! Each row gets a weighted least-squares polynomial over a centred window. There is no phase lag
//! or ringing, no even spacing is assumed, and the first and last rows need no special case.

use std::collections::VecDeque;

use nalgebra::{Matrix4, Vector4};

use super::drift::DriftLimiter;

/// The half-width of the linear fit to the speeds, in s. Its bandwidth is about 12 Hz.
const HALF_WIDTH: f64 = 0.04;
/// The cubic fits are this many times as wide, which gives them about the same bandwidth.
const CUBIC_WIDTH_RATIO: f64 = 2.0;
/// The maximum number of rows used on each side.
const MAX_ROWS: usize = 256;
/// The time between the three samples of speed ripple, in s.
const RIPPLE_SPACING: f64 = 0.01;
/// Speed ripple is clamped to this, in rad/s, to reject outliers.
const MAX_RIPPLE: f64 = 0.01;
/// Rows that are further apart than this, in s, show no speed ripple.
const MAX_RIPPLE_STEP: f64 = 0.025;
/// A joint that moves at the start of a stretch is assumed to have done so for this long, in s.
const LEAD_IN: f64 = 0.2;
/// Speeds and positions measure a step's travel equally well when its length times the change in
/// speed is this, in rad. Anything from half to twice as much suits the stops of a real UR10e.
const CROSSOVER_JUMP: f64 = 2e-4;
/// A longer gap between rows, in s, starts a new stretch.
pub(crate) const LONGEST_GAP: f64 = 0.25;

/// The motion of one joint at one row.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SmoothedJoint {
    /// In rad.
    pub position: f64,
    /// In rad/s.
    pub velocity: f64,
    /// In rad/s².
    pub acceleration: f64,
    /// The motor's travel since the previous row, in rad. Logged speeds resolve it far better than
    /// positions, because they come from the motor encoder.
    pub(crate) travel: f64,
    /// The change in encoder mismatch: the logged position step minus the integrated speed, in rad.
    pub(crate) mismatch: f64,
    /// The logged minus the smoothed speed, just before the row, at it and just after.
    pub(crate) speed_ripple: [f64; 3],
}

/// The motion of every joint at one row.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Smoothed {
    /// In s.
    pub time: f64,
    /// The time since the previous row, in s. It is `None` at the start of a stretch, which is a
    /// run of rows with no gap.
    pub step: Option<f64>,
    /// Whether the stretch starts or ends close by, so that the acceleration is less accurate.
    pub near_edge: bool,
    /// Whether speeds were logged, rather than estimated from positions.
    pub has_velocity: bool,
    /// In the order given.
    pub joints: Vec<SmoothedJoint>,
}

#[derive(Clone, Debug, Default)]
struct Row {
    time: f64,
    stretch: u64,
    position: Vec<f64>,
    velocity: Vec<f64>,
}

/// Turns rows of positions and speeds into a smooth motion: one row out for each row in.
#[derive(Clone, Debug)]
pub struct Smoother {
    half_width: f64,
    rows: VecDeque<Row>,
    /// The index of the first row that has not been output.
    next: usize,
    /// The stretch number of the rows now being pushed.
    stretch: u64,
    spare: Vec<Row>,
    /// For each joint: a cubic through positions, and a line and a cubic through speeds.
    fits: [Vec<Vector4<f64>>; 3],
    drift_limiters: Vec<DriftLimiter>,
    out: Smoothed,
}

/// Fits a polynomial with this many `terms` to each joint's `values` within `half_width` of
/// `center`. Its coefficients are those of the powers of the time since then.
fn fit(
    (rows, center): (&[Row], &Row),
    (half_width, terms): (f64, usize),
    values: fn(&Row) -> &[f64],
    coefficients: &mut [Vector4<f64>],
) {
    let mut normal = Matrix4::zeros();
    coefficients.fill(Vector4::zeros());
    for row in rows {
        let u = (row.time - center.time) / half_width;
        if u.abs() < 1.0 {
            let mut powers = Vector4::new(1.0, u, u * u, u * u * u);
            powers.as_mut_slice()[terms..].fill(0.0);
            let weighted = powers * (1.0 - u * u).powi(2);
            normal += weighted * powers.transpose();
            let changes = values(row).iter().zip(values(center));
            for (sum, (value, middle)) in coefficients.iter_mut().zip(changes) {
                *sum += weighted * (value - middle);
            }
        }
    }
    // Ridge regularisation suppresses the highest powers first when there are too few distinct
    // times.
    normal += Matrix4::from_diagonal(&Vector4::new(0.0, 1e-9, 1e-7, 1e-7)) * normal.m11;
    let scale = Vector4::new(
        1.0,
        1.0 / half_width,
        half_width.powi(-2),
        half_width.powi(-3),
    );
    let factors = normal.cholesky();
    for (sum, middle) in coefficients.iter_mut().zip(values(center)) {
        let solved = factors.as_ref().map(|factors| factors.solve(&*sum));
        *sum = solved.unwrap_or_default().component_mul(&scale);
        sum.x += middle;
    }
}

/// The logged speeds, interpolated linearly at `time`.
fn speed_at(rows: &[Row], time: f64) -> impl Fn(usize) -> Option<f64> {
    let after = rows.partition_point(|row| row.time < time);
    let pair = after.checked_sub(1).and_then(|at| rows.get(at..=after));
    move |joint| {
        let [from, to] = pair? else { return None };
        let fraction = (time - from.time) / (to.time - from.time);
        Some(from.velocity[joint] + fraction * (to.velocity[joint] - from.velocity[joint]))
    }
}

/// The travel and the encoder mismatch of `joint` from one row with speeds to the next. Where the
/// speed jumps, as in the rebound from a hard stop, its samples miss what it did, and the positions
/// count for more.
fn travel_between(from: &Row, to: &Row, joint: usize) -> (f64, f64) {
    let step = to.time - from.time;
    let integral = 0.5 * (from.velocity[joint] + to.velocity[joint]) * step;
    let mismatch = to.position[joint] - from.position[joint] - integral;
    let jump = (to.velocity[joint] - from.velocity[joint]) * step / CROSSOVER_JUMP;
    (
        integral + mismatch - mismatch / (1.0 + jump * jump),
        mismatch,
    )
}

impl Smoother {
    /// A smoother for this many joints.
    pub fn new(joints: usize) -> Self {
        Self {
            half_width: HALF_WIDTH,
            rows: VecDeque::new(),
            next: 0,
            stretch: 0,
            spare: Vec::new(),
            fits: std::array::from_fn(|_| vec![Vector4::zeros(); joints]),
            drift_limiters: vec![DriftLimiter::default(); joints],
            out: Smoothed {
                joints: vec![SmoothedJoint::default(); joints],
                ..Smoothed::default()
            },
        }
    }

    /// A smoother with half the bandwidth, which removes gear ripple at all but very low speeds.
    pub fn broad(joints: usize) -> Self {
        Self {
            half_width: 2.0 * HALF_WIDTH,
            ..Self::new(joints)
        }
    }

    /// Adds a row, with a position for each joint. `velocity` is empty if there are no speeds.
    pub fn push(&mut self, time: f64, position: &[f64], velocity: &[f64]) {
        let joints = self.out.joints.len();
        assert!(position.len() == joints && (velocity.is_empty() || velocity.len() == joints));
        let follows = |last: &Row| {
            (0.0..=LONGEST_GAP).contains(&(time - last.time))
                && last.velocity.len() == velocity.len()
        };
        if !self.rows.back().is_some_and(follows) {
            self.finish();
        }
        let mut row = self.spare.pop().unwrap_or_default();
        (row.time, row.stretch) = (time, self.stretch);
        position.clone_into(&mut row.position);
        velocity.clone_into(&mut row.velocity);
        self.rows.push_back(row);
    }

    /// Ends the stretch, which releases its last rows.
    pub fn finish(&mut self) {
        self.stretch += 1;
    }

    /// The next row, once enough later rows have been pushed.
    pub fn pop(&mut self) -> Option<&Smoothed> {
        let (center, last) = (self.rows.get(self.next)?, self.rows.back()?);
        let (time, stretch, ahead) = (center.time, center.stretch, self.rows.len() - 1 - self.next);
        let is_covered = ahead >= 2 && last.time - time >= CUBIC_WIDTH_RATIO * self.half_width;
        if stretch == self.stretch && !is_covered && ahead < MAX_ROWS {
            return None;
        }
        while let Some(first) = self.rows.front()
            && (first.stretch != stretch
                || self.next > MAX_ROWS
                || (self.next > 2 && time - first.time > CUBIC_WIDTH_RATIO * self.half_width))
        {
            self.spare.extend(self.rows.pop_front());
            self.next -= 1;
        }
        self.smooth();
        self.next += 1;
        Some(&self.out)
    }

    /// Fills `out` for the next row, whose stretch starts the queue.
    fn smooth(&mut self) {
        let (all, at) = (&*self.rows.make_contiguous(), self.next);
        let center = &all[at];
        let near = &all[..all.len().min(at + MAX_ROWS + 1)];
        let rows = &near[..near.partition_point(|row| row.stretch == center.stretch)];
        let distance = |count: usize| {
            let before = &rows[at.saturating_sub(count)];
            let after = &rows[(at + count).min(rows.len() - 1)];
            (center.time - before.time).max(after.time - center.time)
        };
        // A slow log widens the windows until they hold enough rows.
        let narrow = self.half_width.max(1.5 * distance(1));
        let wide = (CUBIC_WIDTH_RATIO * self.half_width).max(1.25 * distance(2));
        let [positions, line, cubic] = &mut self.fits;
        let has_velocity = !center.velocity.is_empty();
        fit((rows, center), (wide, 4), |row| &row.position, positions);
        if has_velocity {
            fit((rows, center), (narrow, 2), |row| &row.velocity, line);
            fit((rows, center), (wide, 4), |row| &row.velocity, cubic);
        }

        let (before, out) = (at.checked_sub(1).map(|at| &rows[at]), &mut self.out);
        let margin = (center.time - rows[0].time).min(rows[rows.len() - 1].time - center.time);
        (out.time, out.has_velocity) = (center.time, has_velocity);
        out.step = before.map(|before| center.time - before.time);
        out.near_edge = margin < 0.5 * self.half_width;
        let shows_ripple = has_velocity && !out.near_edge && distance(1) <= MAX_RIPPLE_STEP;
        let speeds = [-RIPPLE_SPACING, 0.0, RIPPLE_SPACING]
            .map(|lag| (lag, speed_at(rows, center.time + lag)));
        for (joint, motion) in out.joints.iter_mut().enumerate() {
            let position_fit = positions[joint];
            let (velocity, acceleration) = if has_velocity {
                (line[joint].x, line[joint].y)
            } else {
                (position_fit.y, 2.0 * position_fit.z)
            };
            let (travel, mismatch) = match before {
                None => (LEAD_IN * velocity, 0.0),
                Some(before) if has_velocity => travel_between(before, center, joint),
                Some(before) => {
                    let travel = position_fit.x - motion.position;
                    (
                        travel,
                        center.position[joint] - before.position[joint] - travel,
                    )
                }
            };
            let moved = position_fit.x - motion.position;
            let travel = self.drift_limiters[joint].limit(out.step, velocity, moved, travel);
            let speed_ripple = speeds.each_ref().map(|(lag, speed)| {
                let smooth = cubic[joint].dot(&Vector4::new(1.0, *lag, lag * lag, lag.powi(3)));
                let logged = shows_ripple.then(|| speed(joint)).flatten();
                logged.map_or(0.0, |it| (it - smooth).clamp(-MAX_RIPPLE, MAX_RIPPLE))
            });
            *motion = SmoothedJoint {
                position: position_fit.x,
                velocity,
                acceleration,
                travel,
                mismatch,
                speed_ripple,
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn smoothed(times: &[f64], has_velocity: bool) -> Vec<Smoothed> {
        let (mut smoother, mut rows) = (Smoother::new(1), Vec::new());
        for (count, &time) in times.iter().enumerate() {
            let speed = [1.0 + 3.0 * time];
            let speed = &speed[..usize::from(has_velocity)];
            smoother.push(time, &[time + 1.5 * time * time], speed);
            if count + 1 == times.len() {
                smoother.finish();
            }
            rows.extend(std::iter::from_fn(|| smoother.pop().cloned()));
        }
        rows
    }

    #[test]
    fn a_steady_acceleration_is_found_at_every_row_of_an_uneven_log() {
        let steps = [0.01, 0.012, 0.0, 0.002, 0.03].into_iter().cycle();
        let times = steps.take(100).scan(0.0, |time, step| {
            *time += step;
            Some(*time)
        });
        let times: Vec<f64> = times.collect();
        for has_velocity in [true, false] {
            let rows = smoothed(&times, has_velocity);
            assert_eq!(rows.len(), times.len());
            for Smoothed { time, joints, .. } in rows {
                assert!((joints[0].velocity - 1.0 - 3.0 * time).abs() < 1e-3);
                assert!((joints[0].acceleration - 3.0).abs() < 0.05, "at {time}");
            }
        }
    }

    #[test]
    fn a_speed_spike_absent_from_the_positions_adds_little_travel() {
        let (mut smoother, mut travel) = (Smoother::new(1), 0.0);
        for row in 0..50 {
            smoother.push(
                0.01 * f64::from(row),
                &[0.5],
                &[if row == 20 { 0.1 } else { 0.0 }],
            );
            while let Some(smoothed) = smoother.pop() {
                travel += smoothed.joints[0].travel;
            }
        }
        assert!(travel.abs() < 5e-5, "{travel} rad, of an integral of 1e-3");
    }

    #[test]
    fn gaps_and_steps_back_start_stretches_and_lose_no_row() {
        let times = [0.0, 0.01, 0.02, 5.0, 9.0, 9.0, 9.1, 2.0, 2.01];
        for has_velocity in [true, false] {
            let rows = smoothed(&times, has_velocity);
            assert!(rows.iter().map(|row| row.time).eq(times));
            let starts = rows.iter().filter(|row| row.step.is_none());
            assert!(starts.map(|row| row.time).eq([0.0, 5.0, 9.0, 2.0]));
            assert_eq!(rows[3].joints[0].acceleration, 0.0);
        }
    }

    #[test]
    fn memory_is_bounded_when_timestamps_do_not_advance() {
        let mut smoother = Smoother::new(1);
        for _ in 0..4 * MAX_ROWS {
            smoother.push(1.0, &[0.5], &[0.0]);
            while smoother.pop().is_some() {}
        }
        assert!(smoother.rows.len() <= 2 * MAX_ROWS + 1);
    }
}
