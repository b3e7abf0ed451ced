//! A small plant and a fault. The tests of `twinstep-report` use them too.

use twinstep_sim::{
    Chart, Fault, FaultChange, FaultPhase, FaultStatus, Interface, Mechanism, Nanos, Signal,
};

/// A prismatic joint that carries a revolute one. Its outputs are the position, velocity and
/// current of each.
pub fn cranes(plants: &[&str]) -> Interface {
    let urdf = r#"<robot name="crane">
      <link name="rail"><visual><geometry><box size="1 0.1 0.05"/></geometry></visual></link>
      <link name="cart"><visual><geometry><sphere radius="0.08"/></geometry></visual></link>
      <link name="jib"/>
      <joint name="slide" type="prismatic">
        <parent link="rail"/><child link="cart"/><axis xyz="1 0 0"/>
        <limit lower="-1" upper="1" effort="1" velocity="1"/>
      </joint>
      <joint name="pivot" type="continuous">
        <parent link="cart"/><child link="jib"/><origin xyz="0 0 0.3"/><axis xyz="0 -1 0"/>
      </joint>
    </robot>"#;
    let mut interface = Interface::default();
    for plant in plants {
        let joints = ["slide", "pivot"].map(String::from).to_vec();
        for joint in &joints {
            for (quantity, unit) in [("position", "rad"), ("velocity", "rad/s"), ("current", "A")] {
                interface.outputs.push(Signal {
                    name: format!("{plant}.{joint}.{quantity}"),
                    unit: unit.to_owned(),
                    description: String::new(),
                });
            }
        }
        interface.charts.push(Chart {
            title: "Current".to_owned(),
            signals: format!("{plant}.*.current"),
        });
        interface.mechanisms.push(Mechanism {
            plant: (*plant).to_owned(),
            urdf: urdf.to_owned(),
            joints,
            tool: "jib".to_owned(),
            mounting: [0.0; 6],
        });
    }
    interface
}

pub fn jam(id: u32, phase: FaultPhase) -> FaultChange {
    let fault = Fault {
        kind: "jam".to_owned(),
        target: "crane.pivot".to_owned(),
        severity: 0.1,
        start: Nanos::ZERO,
        ramp: Nanos::ZERO,
        ..Fault::default()
    };
    let status = FaultStatus {
        id,
        fault,
        phase,
        ..FaultStatus::default()
    };
    FaultChange { status, tick: 0 }
}
