//! Columns, timestamps, gaps and truncation.

use super::*;

#[test]
fn every_form_of_a_table_gives_the_same_rows() {
    let (table, plain) = (Table::usual(), LogOptions::default());
    let clean = read(&table.csv(), &plain);
    assert_holds(&clean, &table, &[]);
    assert_eq!((clean.1.start, clean.1.rows), (START, 750));
    // Universal Robots' recorder separates by spaces, and its lines end as Python's csv ends them.
    let recorded = table.csv().replace(',', " ").replace('\n', "\r\n");
    assert_holds(&read(&recorded, &plain), &table, &[]);
    for stems in [
        ["q#", "qd#", "current#"],
        ["position[#]", "velocity[#]", "effort[#]"],
    ] {
        assert_holds(&read(&table.under("t", stems), &plain), &table, &[]);
    }
    let mut by_name = table.under("time", ["a/<#>/position", "a/<#>/velocity", "a/<#>/effort"]);
    for (index, joint) in arm().joints.iter().enumerate() {
        by_name = by_name.replace(&format!("<{index}>"), &format!("left_{}", joint.name));
    }
    assert_holds(&read(&by_name, &plain), &table, &[]);
    let (head, _) = by_name.split_once('\n').unwrap();
    let lines = table.body(",");
    let doubled: String = lines
        .lines()
        .map(|line| format!("{line},{line}\n"))
        .collect();
    let other = head.replace("left_", "right_").replace("time", "other");
    let two_arms = format!("{head},{other}\n{doubled}");
    assert_refused(&two_arms, &plain, "--prefix");
    let left = options(|o| o.prefix = Some("left_".to_owned()));
    assert_holds(&read(&two_arms, &left), &table, &[]);
}

#[test]
fn wrapped_angles_are_unwrapped() {
    let table = Table::swing([3.0, -1.2, 1.4, -3.0, -1.5, 0.3], 0.5, 2.0);
    let mut wrapped = table.clone();
    for angle in wrapped.0.iter_mut().flat_map(|row| &mut row[POSITION]) {
        *angle = angle.sin().atan2(angle.cos());
    }
    let log = read(&wrapped.csv(), &LogOptions::default());
    assert_holds(&log, &table, &["unwrapped at ±π"]);
}

#[test]
fn list_fields_are_expanded_in_the_order_of_their_names() {
    let (table, plain) = (Table::usual(), LogOptions::default());
    let names: Vec<_> = arm().joints.into_iter().map(|joint| joint.name).collect();
    let written = |order: [usize; 6], separator: &str| -> String {
        let line = |row: &Vec<f64>| {
            let lists = [POSITION, VELOCITY, CURRENT].map(|at| order.map(|i| row[at.start + i]));
            let named = format!("{:?}", order.map(|i| &names[i])).replace('"', "'");
            let lists = lists.map(|list| format!("\"{list:?}\"")).join(separator);
            format!("{}{separator}{lists}{separator}\"{named}\"\n", row[0])
        };
        table.0.iter().map(line).collect()
    };
    let rtde = "timestamp actual_q actual_qd actual_current note\n".to_owned();
    assert_holds(
        &read(&(rtde + &written([0, 1, 2, 3, 4, 5], " ")), &plain),
        &table,
        &[],
    );
    let exported =
        "t,position,velocity,effort,name\n".to_owned() + &written([2, 1, 0, 5, 3, 4], ",");
    assert_holds(&read(&exported, &plain), &table, &[]);
    assert_refused(&exported.replace("elbow", "knee"), &plain, "`elbow_joint`");
}

#[test]
fn rows_without_a_time_are_poses_only_if_they_lie_far_apart() {
    let timeless = |table: &Table| table.under("x", ["q#", "other#", "current#"]);
    let plain = LogOptions::default();
    assert_refused(&timeless(&Table::usual()), &plain, "--rate");
    let scattered = Table(Table::usual().0.into_iter().step_by(60).collect());
    let (poses, summary) = read(&timeless(&scattered), &plain);
    assert_eq!(poses[9].measurement.velocity, [0.0; 6]);
    assert!(summary.notes[0].contains("pose at rest"), "{summary:?}");
}

#[test]
fn zero_rows_from_a_driver_that_is_not_yet_connected_are_dropped() {
    let mut table = Table::usual();
    table.0.splice(0..0, vec![vec![0.0; 19]; 3]);
    let found = read(&table.csv(), &LogOptions::default());
    assert_holds(&found, &Table::usual(), &["effort is zero: 3"]);
    assert_eq!(found.1.start, START);
}

#[test]
fn a_table_without_a_header_is_read_by_a_column_list() {
    let table = Table::usual();
    let bare = table.body("\t");
    assert_refused(&bare, &LogOptions::default(), "--columns");
    let all = listing("timestamp,actual_q,actual_qd,actual_current");
    assert_holds(&read(&bare, &all), &table, &[]);
    assert_holds(&read(&table.csv(), &all), &table, &[]);
    let longer = bare.replace('\n', "\t7\t8\n");
    for list in [
        "time,q,_*6,current,...",
        "time,q,target_qd,current,_,robot_mode",
    ] {
        let found = read(&longer, &listing(list));
        assert_holds(&found, &table, &[]);
        assert!(found.0[0].measurement.velocity.is_empty());
    }
    assert_refused(&longer, &all, "expands to 19 columns, but the log has 21");
    assert_refused(&bare, &listing("time,q,_*99999999999999,current"), "has 19");
    assert_refused(
        &bare,
        &listing("time,q,qd,target_current"),
        "actual_current_0",
    );
    assert_refused(&bare, &listing("time,qd,q,current"), "--trust-units");
}

#[test]
fn missing_columns_are_named_and_optional_ones_are_not_needed() {
    let (csv, plain) = (Table::usual().csv(), LogOptions::default());
    assert_refused(
        &csv.replace("actual_q_3", "x"),
        &plain,
        "no column `actual_q_3`",
    );
    assert_refused(
        &csv.replace("actual_current", "x"),
        &plain,
        "`actual_current_0`",
    );
    let timeless = csv.replace("timestamp", "x");
    assert_refused(&timeless, &plain, "--rate");
    assert_holds(
        &read(&timeless, &options(|o| o.rate = Some(125.0))),
        &Table::usual(),
        &[],
    );
    assert_refused(
        &timeless,
        &options(|o| o.rate = Some(500.0)),
        "4.000 times as far",
    );
    let (poses, _) = read(&timeless, &options(|o| o.at_rest = true));
    assert_eq!(poses[9].measurement.velocity, [0.0; 6]);
    assert!(poses[1].measurement.time > Predictor::LONGEST_GAP);

    let (rows, _) = read(&csv.replace("actual_qd", "target_current"), &plain);
    assert!(rows[0].measurement.velocity.is_empty() && rows[0].temperature.is_empty());
    assert_eq!(rows[0].controller_current[0], 1.0);
    for (factor, notes) in [(f64::NAN, &[][..]), (0.0, &["velocities stay zero"])] {
        let found = read(&Table::usual().scaled(VELOCITY, factor).csv(), &plain);
        assert_holds(&found, &Table::usual(), notes);
    }
    assert_refused(
        &Table::usual().scaled(CURRENT, f64::NAN).csv(),
        &plain,
        "no complete row",
    );
    assert_refused(
        &Table::usual().scaled(CURRENT, 0.0).csv(),
        &plain,
        "every effort is zero",
    );
}

#[test]
fn repeated_and_missing_timestamps_are_repaired_and_outliers_dropped() {
    let (mut wanted, plain) = (Table::usual(), LogOptions::default());
    let mut table = wanted.clone();
    table.0[20][0] = table.0[19][0];
    for row in [0, 40, 41, 42, 749] {
        table.0[row][0] = f64::NAN;
    }
    (table.0[100][0], table.0[200][0], table.0[300][3]) = (0.0, 1e6, f64::NAN);
    table.0[101][0] = 0.0;
    table.0.swap(400, 401);
    table.0.insert(700, table.0[700].clone());
    table.0.drain(500..600);
    wanted.0.drain(500..600);
    for row in [401, 300, 200, 101, 100] {
        wanted.0.remove(row);
    }
    let notes = [
        "interpolation: 6",
        "out of order: 4",
        "duplicates: 1",
        "an effort is missing: 1",
        "gaps in time: 1",
    ];
    assert_holds(&read(&table.csv(), &plain), &wanted, &notes);

    // A spreadsheet may round the timestamps to whole seconds.
    let mut coarse = Table::usual();
    for (index, row) in coarse.0.iter_mut().enumerate() {
        row[0] = START + ((index + 50) / 125) as f64;
    }
    assert_holds(
        &read(&coarse.csv(), &plain),
        &Table::usual(),
        &["interpolation: 743"],
    );
}

#[test]
fn a_clock_that_jumps_back_leaves_a_gap_and_disorder_is_refused() {
    let (mut table, mut wanted, plain) = (Table::usual(), Table::usual(), LogOptions::default());
    for (row, later) in table.0.iter_mut().zip(&mut wanted.0).skip(300) {
        row[0] -= 400.0;
        later[0] += 1.0;
    }
    assert_holds(
        &read(&table.csv(), &plain),
        &wanted,
        &["jumps back", "gaps in time: 1"],
    );
    table.0.reverse();
    assert_refused(&table.csv(), &plain, "sort the rows");
    table.0.sort_by(|a, b| a[2].total_cmp(&b[2]));
    assert_refused(&table.csv(), &plain, "sort the rows");
    assert_refused(&table.scaled(0..1, 0.0).csv(), &plain, "does not advance");
}

#[test]
fn a_table_truncated_anywhere_in_a_row_gives_the_earlier_rows() {
    let mut table = Table::usual();
    table.0.truncate(150);
    let (csv, plain) = (table.csv(), LogOptions::default());
    assert_holds(&read(csv.trim_end(), &plain), &table, &[]);
    table.0.pop();
    let last_row = csv.trim_end().rfind('\n').unwrap() + 1;
    for end in (last_row + 1..csv.len() - 1).rev().step_by(3) {
        assert_holds(&read(&csv[..end], &plain), &table, &["cut off"]);
    }
    // An editor ends the last line.
    let saved = format!("{}\n\n", &csv[..last_row + 60]);
    assert_holds(&read(&saved, &plain), &table, &["cut off"]);
    assert_refused(&(saved + &table.body(",")), &plain, "log.csv:151");
}

#[test]
fn a_second_pass_gives_the_same_rows_though_the_log_grows() {
    let (_folder, path) = file(&Table::usual().csv());
    let mut log = RobotLog::open(&path, &arm(), &LogOptions::default()).unwrap();
    let pass = |log: &mut RobotLog| {
        let next = || log.next_row().unwrap().map(|row| row.measurement.clone());
        std::iter::from_fn(next).collect::<Vec<_>>()
    };
    let first = pass(&mut log);
    std::fs::write(&path, Table::usual().csv() + &Table::usual().body(",")).unwrap();
    log.rewind().unwrap();
    assert_eq!(pass(&mut log), first);
    assert_eq!(log.summary().rows, 750);
}

#[test]
fn memory_does_not_grow_with_the_log() {
    let (csv, arm) = (Table::usual().csv(), arm());
    let peak_bytes = |repeats: u64| {
        let (_folder, path) = file(&csv.repeat(repeats as usize));
        let memory = allocation_counter::measure(|| {
            let mut log = RobotLog::open(&path, &arm, &LogOptions::default()).unwrap();
            while log.next_row().unwrap().is_some() {}
            assert_eq!(log.summary().rows, 750 * repeats);
        });
        memory.bytes_max
    };
    let (short, long) = (peak_bytes(10), peak_bytes(80));
    assert!(long < short + 10_000 && long < 4_000_000, "{short} {long}");
}
