use twinstep_input::{Dimension, InputError, LogReader};

use crate::{file, utf_16};

const ROWS: [[f64; 2]; 2] = [[0.5, -1.25], [1.0, 0.002]];

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<[f64; 2]>, InputError> {
    let (_folder, path) = file(bytes);
    let mut log = LogReader::open(&path)?;
    let columns = [log.column("time")?, log.column("q_0")?];
    let (mut rows, mut row) = (Vec::new(), [0.0; 2]);
    while log.next_row(&columns, &mut row)? {
        rows.push(row);
    }
    Ok(rows)
}

#[test]
fn a_log_reads_the_same_however_it_was_saved() {
    for text in [
        "time,q_0\n0.5,-1.25\n1,2e-3",
        "\u{feff}time,q_0\r\n0.5,-1.25\r\n1,2e-3\r\n",
        "time,q_0\r0.5,-1.25\r1,2e-3\r",
        "time;q_0\n0,5;-1,25\n1;2E-03\n",
        "\"time\",\"q_0\"\n\"0,5\",\"−1,25\"\n\"1\",\"0,002\"\n",
        "  time   q_0\n  0.5 \t-1.25 \n  1  0.002\n",
        "time\tnote\tq_0\n0.5\t\t-1.25\n1\ta b, c\t0.002\n",
        " Time , Q 0 ,\n 0.5 , -1.25 ,\n +1 , .002\n",
        "Run of 3 May,,\nSerial,2017,\n,,\ntime,q_0,\n\n0.5,-1.25,\n,,\n1,0.002,\n\n",
        "sep=;\ntime;q_0\n0.5;-1.25\ntime;q_0\n1;0.002\n",
        "“time”\t“q_0”\n\u{200b}0.5\u{a0}\t–1.25\n1\t0.002\n",
        "time [s],q_0 (rad)\n0.5,-1.25\n1,0.002\n",
        "time,q_0\ns,rad\n0.5,-1.25\ntime,q_0\ns,rad\n1,0.002\n",
        "```csv\ntime,q_0\n-,-\n0.5,-1.25\n1,0.002\n```\n",
        "# time,q_0\n0.5,-1.25\n# paused\n1,0.002\n",
        "note,time,q_0\nok,0.5,-1.25\n\"a, \"\"b\"\"\nc\",1,0.002\n",
    ] {
        assert_eq!(read(text).unwrap(), ROWS, "{text:?}");
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(read(utf_16(text, order)).unwrap(), ROWS, "{text:?}");
        }
    }
    assert_eq!(
        read(b"time,q_0,\xb0C\n0.5,-1.25,\xe9\n1,0.002,\n").unwrap(),
        ROWS
    );
}

#[test]
fn a_last_row_that_is_cut_off_ends_the_log() {
    let zeros = "\0".repeat(1 << 20);
    for cut in ["2", "2,", "2,-", "2,1e", "2,\"1", "2,1\0\0", zeros.as_str()] {
        let text = format!("time,q_0\n0.5,-1.25\n1,0.002\n{cut}");
        assert_eq!(read(text).unwrap(), ROWS, "{cut:.9}");
    }
}

#[test]
fn a_bad_row_is_named_with_its_line_and_cause() {
    for (row, cause) in [
        ("2", "1 fields, but the header has 2"),
        ("2,5,1,5", "decimal commas"),
        ("2,", "\"\" in column `q_0` is not a finite number"),
        ("2,NaN", "not a finite number"),
        ("2,1e999", "not a finite number"),
        ("#N/A,1", "not a finite number"),
        ("2,\"1,234.5\"", "thousands separator"),
        ("2,\"1,234\"", "different decimal mark"),
        ("12:30:01,1", "a time of day"),
        ("2,\"1", "does not close"),
    ] {
        let error = read(format!("time,q_0\r\n0.5,1\r\n\r\n{row}\r\n3,1\r\n")).unwrap_err();
        let error = error.to_string();
        assert!(error.contains("file:4") && error.contains(cause), "{error}");
    }
}

#[test]
fn what_is_not_a_usable_log_is_refused() {
    for (text, cause) in [
        (String::new(), "empty"),
        ("time,q_0\n".to_owned(), "no header row"),
        ("1,2\n3,4\n".to_owned(), "no header row"),
        ("time,q_0\ns,deg\n1,2\n".to_owned(), "SI units"),
        ("time,q_o\n1,2\n".to_owned(), "did you mean `q_o`?"),
        ("time,q_0,q_0\n1,2,3\n".to_owned(), "columns 2 and 3"),
        ("x".repeat(1 << 20), "longer than the limit"),
        ("a,".repeat(5000) + "\n1\n", "4096 columns"),
        ("\0".repeat(100), "not text"),
        ("time,q_0\n1,2\n\0\0\n3,4\n".to_owned(), "not text"),
        ("PK\x03\x04\x14\0".to_owned(), ".xlsx"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_long_log_is_read_in_little_memory() {
    let (_folder, path) = file(format!("time,q_0\n{}", "0.125,0.5\n".repeat(200_000)));
    let mut sum = 0.0;
    let memory = allocation_counter::measure(|| {
        let (mut log, mut row) = (LogReader::open(&path).unwrap(), [0.0]);
        while log.next_row(&[1], &mut row).unwrap() {
            sum += row[0];
        }
    });
    assert_eq!(sum, 100_000.0);
    assert!(memory.bytes_max < 100_000, "{memory:?}");
}

fn read_in_si(text: &str) -> Result<[f64; 2], InputError> {
    let (_folder, path) = file(text);
    let (mut log, mut row) = (LogReader::open(&path)?, [0.0; 2]);
    let time = log.require(&["time", "t"], Dimension::Time)?;
    let angle = log.require(&["q_0"], Dimension::Angle)?;
    assert!(log.next_row(&[time, angle], &mut row)?);
    Ok(row)
}

#[test]
fn units_count_wherever_they_are_written() {
    for text in [
        "Time (ms),Q 0 [°]\n9,180\n",
        "t_ms,q_0_deg\n9,180\n",
        "t / ms;q[0] (Deg)\n9;180\n",
        "time q[0]\n0.009 3.141592653589793\n",
        "Trial 7\ntime,note,q_0,count\nms,,deg,\n9,a,180,1\n",
        "time\tq_0\tgain\tcount\n[ms]\t(deg)\t[dB]\t1\n9\t180\t3\t1\n",
        "# time q_0 count\n# ms deg -\n9 180 1\n",
    ] {
        let expected = [0.009, std::f64::consts::PI];
        assert_eq!(read_in_si(text).unwrap(), expected, "{text}");
    }
    for (text, cause) in [
        ("time,q_0 [mm]\n1,2\n", "use rad or mrad or deg"),
        (
            "time,q_0\ns,[gon]\n1,2\n",
            "`q_0 [gon]` has an unknown unit",
        ),
        ("time,q_0 [rad]\ns,deg\n1,2\n", "rad or deg"),
        ("time_ms [s],q_0\n1,2\n", "two units"),
        ("time,q_0\nclock,base\n1,2\n", "between the header"),
    ] {
        let error = read_in_si(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_first_row_of_ones_or_letters_is_not_taken_for_units() {
    for text in ["time,q_0\n1,1\n2,2\n", "phase,time,q_0\nA,1,1\nB,2,2\n"] {
        assert_eq!(read(text).unwrap(), [[1.0; 2], [2.0; 2]], "{text}");
    }
}
