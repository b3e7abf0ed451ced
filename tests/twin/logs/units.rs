//! Unit inference, and the rejection of wrong units.

use super::*;

#[test]
fn time_in_other_units_is_read_or_refused() {
    let (table, plain) = (Table::usual(), LogOptions::default());
    for (factor, unit) in [(1e3, "in ms"), (1e6, "in µs"), (1e9, "in ns")] {
        let csv = table.clone().scaled(0..1, factor).csv();
        assert_holds(&read(&csv, &plain), &table, &[unit]);
        let stated = options(|o| o.ticks_per_second = Some(factor));
        assert_holds(&read(&csv, &stated), &table, &[]);
        assert_refused(&csv.replace("timestamp", "time [s]"), &plain, "s apart");
    }
    let csv = table.clone().scaled(0..1, 1e3).csv();
    assert_holds(
        &read(&csv.replace("timestamp", "time_ms"), &plain),
        &table,
        &[],
    );
    // Widely spaced seconds also look like milliseconds, in a log too short for any other check.
    let sparse = Table(table.0.iter().step_by(40).cloned().collect());
    assert_refused(&sparse.csv(), &plain, "time in the wrong unit");
    // A row counter looks like milliseconds, but the velocities contradict that.
    assert_refused(
        &table.scaled(0..1, 125.0).csv(),
        &plain,
        "8.000 times as far",
    );
}

#[test]
fn degrees_are_caught_even_in_small_moves() {
    let (degree, plain) = (1f64.to_degrees(), LogOptions::default());
    let both = POSITION.start..VELOCITY.end;
    let csv = Table::usual().scaled(both.clone(), degree).csv();
    assert_refused(&csv, &plain, "in degrees: `shoulder_pan_joint` is at");
    assert_holds(
        &read(&csv, &options(|o| o.degrees = true)),
        &Table::usual(),
        &[],
    );
    assert_eq!(read(&csv, &options(|o| o.trust_units = true)).0.len(), 750);
    let brief: String = csv.split_inclusive('\n').take(3).collect();
    assert_refused(&brief, &plain, "in degrees");
    let named = Table::usual().scaled(POSITION, degree).body(",");
    assert_holds(
        &read(&named, &listing("time,q[deg],qd,current")),
        &Table::usual(),
        &[],
    );
    let csv = Table::usual().scaled(VELOCITY, degree).csv();
    assert_refused(&csv, &plain, "velocities seem to be in degrees");

    // Within 5° of zero, every position would be possible in radians.
    for (rate, columns, words) in [
        (1.0, POSITION, "57 times as far"),
        (2.0, both.clone(), "beyond its limit"),
        (0.6, both, "only then does gravity fit"),
    ] {
        let table = Table::swing([0.0; 6], 0.08, rate);
        assert_holds(&read(&table.csv(), &plain), &table, &[]);
        assert_refused(&table.scaled(columns, degree).csv(), &plain, words);
    }
}

#[test]
fn a_faulty_encoder_is_not_a_unit_error() {
    let mut table = Table::usual().scaled(2..3, 0.5);
    for row in &mut table.0[400..] {
        (row[1], row[4]) = (row[1] + 0.5, 0.0);
    }
    assert_holds(&read(&table.csv(), &LogOptions::default()), &table, &[]);
}

#[test]
fn the_effort_unit_is_inferred_and_a_wrong_one_is_refused() {
    let plain = LogOptions::default();
    let torque = options(|o| o.effort = Some(Effort::Torque));
    for table in [Table::usual(), Table::swing(HOME, 0.0, 1.0)] {
        let torques = table.clone().in_torques();
        let named = |table: &Table, effort| table.under("time", ["q_#", "qd_#", effort]);
        assert_holds(
            &read(&named(&torques, "effort_#"), &plain),
            &table,
            &["torques in N·m"],
        );
        assert_holds(
            &read(&named(&torques, "effort_# (Nm)"), &plain),
            &table,
            &[],
        );
        assert_holds(
            &read(&named(&torques, "actual_current_as_torque_#"), &plain),
            &table,
            &[],
        );
        assert_refused(&torques.csv(), &plain, "--effort torque");
        assert_holds(&read(&torques.csv(), &torque), &table, &[]);
        assert_refused(&table.csv(), &torque, "--effort current");
        assert_refused(&table.clone().scaled(CURRENT, 1e3).csv(), &plain, "neither");
        // As with the arm's maximum payload, undeclared.
        let heavy = table.scaled(CURRENT, 2.5);
        assert_holds(&read(&named(&heavy, "effort_#"), &plain), &heavy, &[]);
    }
    let upright = Table::swing([0.0, -1.57, 0.0, -1.57, 0.0, 0.0], 0.0, 1.0);
    let csv = upright.under("time", ["q_#", "qd_#", "effort_#"]);
    assert_holds(&read(&csv, &plain), &upright, &["cannot be inferred"]);
}

#[twinstep_needs_data::test_with_data]
fn real_recordings_pass_and_wrong_units_in_them_do_not() {
    let data = std::env::var_os("TWINSTEP_DATA")
        .map(PathBuf::from)
        .unwrap();
    let plain = LogOptions::default();
    for (name, rows) in [
        ("ur10e/check.csv", 5457),
        ("ur10e/unknown_payload.csv", 2825),
        ("ur10e/pushed.csv", 1727),
        ("ur5e/rtde_500hz.csv", 2950),
        ("ur5/poses_at_rest.csv", 600),
    ] {
        let robot = Robot::load(name.split('/').next().unwrap()).unwrap();
        let (found, _) = read_file(&data.join(name), robot.arm(), &plain).unwrap();
        assert!(found.len() >= rows, "{name}: {}", found.len());
        assert!(found.is_sorted_by(|a, b| a.measurement.time < b.measurement.time));
        let wrong = options(|o| o.effort = Some(Effort::Torque));
        let error = read_file(&data.join(name), robot.arm(), &wrong).err();
        assert!(error.unwrap().contains("--effort current"), "{name}");
    }
}
