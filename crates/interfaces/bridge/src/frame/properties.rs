//! Property tests of the frames, with a fixed seed.

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;

fn header(kind: Kind, [run, token, epoch, tick, time, clock, age]: [u64; 7]) -> Header {
    let (time, clock) = (Nanos(time), Nanos(clock));
    Header {
        epoch,
        timestamp: Timestamp { tick, time, clock },
        age: Nanos(age),
        ..Header::new(kind, run, token)
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_state_reads_back_bit_for_bit(fields in any::<[u64; 7]>(), bits in vec(any::<u64>(), 0..20)) {
        let sent = header(Kind::State, fields);
        let outputs: Vec<_> = bits.iter().copied().map(f64::from_bits).collect();
        let frame = sent.with_values(&outputs);
        let (read, body) = parse(&frame).unwrap();
        prop_assert_eq!(read, sent);
        prop_assert!(values(body).into_iter().map(f64::to_bits).eq(bits));
    }

    #[test]
    fn commands_read_back_in_order(set in btree_map(any::<u32>(), -1e9..1e9_f64, 0..20)) {
        let sorted: Vec<_> = set.into_iter().map(|(input, value)| Command { input, value }).collect();
        let backwards: Vec<_> = sorted.iter().rev().copied().collect();
        let frame = header(Kind::Command, [1; 7]).with_commands(&backwards);
        prop_assert_eq!(commands(parse(&frame).unwrap().1), Ok(sorted));
    }

    #[test]
    fn a_damaged_frame_is_refused_or_reads_back(
        kind in select(vec![Kind::State, Kind::Command, Kind::Probe, Kind::End, Kind::Sample, Kind::Save, Kind::Resume]),
        count in 0..4_u32,
        changes in vec((any::<Index>(), any::<u8>()), 0..3),
    ) {
        let header = header(kind, [7; 7]);
        let entries: Vec<_> = (0..count).map(|input| Command { input, value: f64::MAX }).collect();
        let mut frame = match kind {
            Kind::Command => header.with_commands(&entries),
            Kind::State | Kind::Sample | Kind::Resume => header.with_values(&vec![0.5; entries.len()]),
            Kind::Probe | Kind::End | Kind::Save => header.with_text(&"é".repeat(entries.len())),
        };
        for (index, byte) in changes {
            *index.get_mut(&mut frame) = byte;
        }
        target::frame(&frame);
    }
}
