use twinstep_input::{Effort, InputError, JointLog, JointRow, LogOptions};

use crate::file;

/// The log of the joints `a` and `b`, read to its end, and its rows.
fn read(text: &str, change: fn(&mut LogOptions)) -> Result<(JointLog, Vec<JointRow>), InputError> {
    let ((_folder, path), mut options) = (file(text), LogOptions::default());
    change(&mut options);
    let mut log = JointLog::open(&path, &["a", "b"].map(str::to_owned), &options)?;
    let (mut rows, mut row) = (Vec::new(), JointRow::default());
    while log.next_row(&mut row)? {
        rows.push(row.clone());
    }
    Ok((log, rows))
}

#[test]
fn the_declared_payload_follows_its_column_and_holds_over_a_gap() {
    let text = "t,q0,q1,current0,current1,payload,payload_cog_0,payload_cog_1,payload_cog_2\n\
                0,1,1,1,1,,0,0,0\n0.1,1,1,1,1,0,0,0,0\n0.2,1,1,1,1,2.5,0,0,0.1\n0.3,1,1,1,1,,,,\n";
    let (_, rows) = read(text, |_| ()).unwrap();
    let masses: Vec<_> = rows.iter().map(|row| row.payload).collect();
    assert_eq!(masses, [None, Some(0.0), Some(2.5), Some(2.5)]);
    assert_eq!(rows[3].payload_cog, Some([0.0, 0.0, 0.1]));
}

#[test]
fn link_side_torques_are_read_on_request_or_if_there_is_no_other_effort() {
    let text = "t,q0,q1,torque0,torque1,tau_J_0,tau_J_1\n0,1,1,2,3,4,5\n";
    let (log, rows) = read(text, |_| ()).unwrap();
    assert!(!log.has_link_torque() && rows[0].effort == [2.0, 3.0]);
    for (log, rows) in [
        read(text, |options| options.link_torque = true).unwrap(),
        read(&text.replace("torque", "other"), |_| ()).unwrap(),
    ] {
        assert!(log.has_link_torque() && log.effort() == Some(Effort::Torque));
        assert_eq!(rows[0].effort, [4.0, 5.0]);
    }
}

#[test]
fn a_motion_is_its_targets_at_their_own_times() {
    let text = "t,q0,q1,qd0,qd1,target_q_0,target_q_1\n\
                5,9,9,9,9,0,0\n5,9,9,9,9,7,7\n5.5,,,,,,\n6,9,9,9,9,3,1\n7.25,9,9,9,9,-3,2\n";
    let (log, rows) = read(text, |options| {
        (options.motion_only, options.joint_indices) = (true, vec![1, 0]);
    })
    .unwrap();
    let found = rows
        .iter()
        .map(|row| [row.time, row.position[0], row.position[1]]);
    let wanted = [[0.0, 0.0, 0.0], [1.0, 1.0, 3.0], [2.25, 2.0, -3.0]];
    assert_eq!(found.collect::<Vec<_>>(), wanted);
    assert!(log.has_targets() && rows[0].velocity.is_empty() && log.start() == 5.0);
}

#[test]
fn a_prismatic_joint_is_a_length_and_is_never_unwrapped() {
    let text = "t,q0 [mm],q1,current0,current1\n0,3100,90,1,1\n0.1,-3100,90,1,1\n";
    let (_, rows) = read(text, |options| {
        (options.prismatic_joints, options.degrees) = (vec!["a".to_owned()], true);
    })
    .unwrap();
    assert_eq!(rows[1].position, [-3.1, std::f64::consts::FRAC_PI_2]);
}
