//! Text summary, tables and plots of a run's energy.

use twinstep_report::{Plot, Series, Sheet, Stroke, quantity};

use super::account::Term;
use super::{Energy, MotorEnergy};

const LOSSES: [(&str, Term); 5] = [
    ("copper", |it| it.copper),
    ("iron", |it| it.iron),
    ("friction", |it| it.friction),
    ("transmission", |it| it.transmission),
    ("converter", |it| it.converter),
];

const REGENERATION: [(&str, Term); 4] = [
    ("regenerated", |it| it.regenerated),
    ("reused", |it| it.reused),
    ("braking resistor", |it| it.burnt),
    ("returned", |it| it.returned),
];

fn joules(value: f64) -> String {
    // Smaller values are rounding error.
    quantity(if value.abs() < 1e-9 { 0.0 } else { value }, "J")
}

fn percent(fraction: f64) -> String {
    format!("{:.3}%", 100.0 * fraction)
}

fn texts<const N: usize>(row: [&str; N]) -> Vec<String> {
    row.map(str::to_owned).into()
}

impl Energy {
    /// Describes the time interval that the headline figures cover.
    fn interval(&self) -> String {
        let (seconds, run) = (self.headline().seconds, self.whole_run.seconds);
        let length = quantity(seconds, "s");
        match self.cycles {
            0 => format!("in {length}, less than a cycle"),
            1 if seconds == run => format!("in {length}"),
            1 => format!("in one cycle of {length}"),
            count => format!("per cycle of {length} (mean of {count})"),
        }
    }

    /// The main figures, as pairs of a label and a line of text.
    pub fn brief(&self) -> Vec<(&'static str, String)> {
        let (account, interval) = (self.headline(), self.interval());
        let total = &account.total;
        let list = |terms: &[(&str, Term)]| {
            let term = |(name, term): &(&str, Term)| format!("{name} {}", joules(term(total)));
            terms.iter().map(term).collect::<Vec<_>>().join(", ")
        };
        let [supplied, work, stored] = [total.supplied, total.work, total.stored].map(joules);
        let power = quantity(total.supplied / account.seconds, "W");
        let closure = match (self.closes(), percent(self.worst_residual_share)) {
            (true, fraction) => format!("closes to {fraction}"),
            (false, fraction) => format!("is OFF by {fraction}"),
        };
        let (regenerated, destination) = (joules(total.regenerated), list(&REGENERATION[1..]));
        let mut lines = vec![
            (
                "energy",
                format!("{supplied} {interval}, {power} on average"),
            ),
            ("losses", list(&LOSSES)),
            ("regenerated", format!("{regenerated}: {destination}")),
            (
                "balance",
                format!("work {work}, stored {stored}; {closure}"),
            ),
        ];
        lines.extend(self.assumptions().map(|text| ("assumed", text)));
        lines
    }

    /// Which coefficients were assumed.
    fn assumptions(&self) -> Option<String> {
        let of_motors = |keys: &[&str]| {
            let mut assumed = self.losses.iter().flat_map(|motor| &motor.assumed);
            assumed.any(|key| keys.contains(key))
        };
        let parts = [
            ("iron loss", of_motors(&["iron"])),
            ("converter loss", of_motors(&["switching", "standby"])),
            ("DC bus", self.buses.iter().any(|it| !it.assumed.is_empty())),
        ];
        let parts: Vec<_> = parts.iter().filter(|it| it.1).map(|it| it.0).collect();
        (!parts.is_empty()).then(|| format!("the coefficients for {}", parts.join(", ")))
    }

    /// Each motor's energy in J, as text rows between a header and the total.
    pub fn motor_table(&self) -> Vec<Vec<String>> {
        let account = self.headline();
        let total = &account.total;
        let all = MotorEnergy {
            name: "all".to_owned(),
            drawn: total.drawn,
            regenerated: total.regenerated,
            copper: total.copper,
            iron: total.iron,
            friction: total.friction,
            transmission: total.transmission,
            converter: total.converter,
        };
        let row = |it: &MotorEnergy| {
            let terms = [
                it.drawn,
                it.regenerated,
                it.copper,
                it.iron,
                it.friction,
                it.transmission,
                it.converter,
            ];
            let cells = terms.map(|term| match term.abs() < 5e-5 {
                true => "0".to_owned(),
                false => quantity(term, ""),
            });
            [it.name.clone()].into_iter().chain(cells).collect()
        };
        let mut rows = vec![texts([
            "Motor (J)",
            "Drawn",
            "Regenerated",
            "Copper",
            "Iron",
            "Friction",
            "Transmission",
            "Converter",
        ])];
        rows.extend(account.motors.iter().map(row));
        rows.extend((account.motors.len() > 1).then(|| row(&all)));
        rows
    }

    fn balance_table(&self) -> Vec<Vec<String>> {
        let total = &self.headline().total;
        let terms = [
            ("Copper", total.copper),
            ("Iron", total.iron),
            ("Friction and brakes", total.friction),
            (
                "Damping and impacts in the transmission",
                total.transmission,
            ),
            ("Converter", total.converter),
            ("Braking-resistor loss", total.burnt),
            ("Returned to the supply", total.returned),
            ("Work on the surroundings", total.work),
            ("Change in stored energy", total.stored),
            ("Residual", total.residual),
            ("Supplied", total.supplied),
        ];
        let row = |(name, term): (&str, f64)| {
            let fraction = (total.supplied > 0.0).then(|| 100.0 * term / total.supplied);
            let fraction = fraction.map_or(String::new(), |fraction| {
                format!("{fraction:.2}%").replace("-0.00", "0.00")
            });
            vec![name.to_owned(), joules(term), fraction]
        };
        let header = texts(["Term", "Energy", "Share"]);
        [header].into_iter().chain(terms.map(row)).collect()
    }

    fn coefficient_tables(&self) -> [Vec<Vec<String>>; 2] {
        let marked = |assumed: &[&str], key: &str, text: String| match assumed.contains(&key) {
            true => text + " (assumed)",
            false => text,
        };
        let mut motors = vec![texts(["Motor", "Copper", "Iron", "Switching", "Standby"])];
        motors.extend(self.losses.iter().map(|it| {
            vec![
                it.name.clone(),
                (it.copper).map_or("the plant's winding".to_owned(), |k| quantity(k, "W/A²")),
                marked(&it.assumed, "iron", quantity(it.iron, "W·s/rad")),
                marked(&it.assumed, "switching", quantity(it.switching, "W/A")),
                marked(&it.assumed, "standby", quantity(it.standby, "W")),
            ]
        }));
        let header = [
            "Bus",
            "Voltage",
            "Capacitance",
            "Braking voltage",
            "Surplus",
        ];
        let mut buses = vec![texts(header)];
        buses.extend(self.buses.iter().map(|it| {
            let destination = if it.regenerative {
                "returned"
            } else {
                "dissipated"
            };
            let capacitance = quantity(1e3 * it.capacitance, "mF");
            let braking = quantity(it.braking_voltage, "V");
            vec![
                it.name.clone(),
                quantity(it.voltage, "V"),
                marked(&it.assumed, "capacitance", capacitance),
                marked(&it.assumed, "braking_voltage", braking),
                marked(&it.assumed, "regenerative", destination.to_owned()),
            ]
        }));
        [motors, buses]
    }

    fn power_plots(&self) -> [Plot; 2] {
        let plot = |title: &str, terms: &[(&str, Term)]| {
            let series = (terms.iter())
                .map(|&(name, term)| Series::new(name, Stroke::Line, self.history.power(term)));
            Plot::new(title, "time (s)", "power (W)", series.collect())
        };
        let flows: [(&str, Term); 4] = [
            ("from the supply", |it| it.supplied - it.returned),
            ("into the motors", |it| it.drawn),
            ("regenerated", |it| -it.regenerated),
            ("braking resistor", |it| -it.burnt),
        ];
        [plot("Power", &flows), plot("Losses", &LOSSES)]
    }

    fn cycle_plots(&self) -> [Plot; 2] {
        let plot = |title: &str, terms: &[(&str, Term)]| {
            let series = terms.iter().map(|&(name, term)| {
                let cycles = (1_u32..).zip(&self.each_cycle);
                let points = cycles.map(|(number, cycle)| [f64::from(number), term(&cycle.total)]);
                Series::new(name, Stroke::Line, points)
            });
            Plot::new(title, "cycle", "energy (J)", series.collect())
        };
        let mut spent: Vec<(&str, Term)> = vec![("supplied", |it| it.supplied)];
        spent.extend(LOSSES);
        [
            plot("Energy of each cycle", &spent),
            plot("Regeneration in each cycle", &REGENERATION),
        ]
    }

    fn add_summary(&self, sheet: &mut Sheet) {
        let sentence = |(label, text): (&str, String)| {
            let (first, rest) = label.split_at(1);
            format!("{}{rest}: {text}.", first.to_uppercase())
        };
        let sentences: Vec<_> = self.brief().into_iter().map(sentence).collect();
        sheet.text(&sentences.join(" "));
    }

    /// The energy section of a run's report.
    #[doc(hidden)]
    pub fn section(&self) -> Sheet {
        let mut sheet = Sheet::default();
        self.add_summary(sheet.heading("Energy"));
        sheet.table(&self.motor_table()).plots(&self.power_plots());
        sheet
    }

    /// A self-contained HTML page, for the scenario called `name`.
    pub fn page(&self, name: &str) -> String {
        let mut sheet = Sheet::new(&format!("Energy of {name}"));
        self.add_summary(&mut sheet);
        sheet.plots(&self.power_plots());
        if self.each_cycle.len() > 1 {
            sheet.plots(&self.cycle_plots());
        }
        sheet.heading(&format!("Energy balance {}", self.interval()));
        sheet.table(&self.balance_table());
        sheet.heading("Each motor").table(&self.motor_table());
        let [motors, buses] = self.coefficient_tables();
        sheet.heading("Coefficients").table(&motors).table(&buses);
        sheet.html()
    }
}
