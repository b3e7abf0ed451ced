//! LSTM inference.

use twinstep_vehicle::Readings;

use super::tensors::Format;
use super::{INPUTS, LstmEstimate, OUTPUTS, WeightsError, inputs};

const FORMAT: Format = Format {
    key: "twinstep_lstm",
    writer: "python -m twinstep.train",
};
const MAX_UNITS: usize = 1024;

/// A trained network, with its hidden and cell state.
#[derive(Clone, Debug)]
pub struct Lstm {
    /// A row for each input and then each unit, with a column for each gate of each unit. The
    /// gates come in PyTorch's order: input, forget, cell, output.
    weights: Vec<f32>,
    biases: Vec<f32>,
    /// A row for each output.
    output_weights: Vec<f32>,
    output_biases: Vec<f32>,
    input_scaling: Standardisation,
    output_scaling: Standardisation,
    hidden: Vec<f32>,
    cells: Vec<f32>,
    gates: Vec<f32>,
}

/// A standardised signal is (value − mean) / scale.
#[derive(Clone, Debug)]
struct Standardisation {
    mean: Vec<f32>,
    scale: Vec<f32>,
}

fn transposed(matrix: &[f32], columns: usize) -> impl Iterator<Item = f32> {
    (0..columns).flat_map(move |column| matrix[column..].iter().step_by(columns).copied())
}

fn sigmoid(value: f32) -> f32 {
    1.0 / (1.0 + libm::expf(-value.clamp(-30.0, 30.0)))
}

impl Lstm {
    /// The interval between the readings that [`step`](Self::step) takes, in s.
    pub const PERIOD: f64 = 0.01;

    /// The shipped network, which is valid only for the built-in truck.
    pub fn truck() -> Self {
        Self::from_bytes(include_bytes!("truck.safetensors")).expect("the shipped weights load")
    }

    /// Reads the contents of a safetensors file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, WeightsError> {
        let mut file = FORMAT.open(bytes)?;
        let units = file.width("lstm.weight_hh_l0")?;
        if !(1..=MAX_UNITS).contains(&units) {
            let problem = format!("the network has {units} units, not 1 to {MAX_UNITS}");
            return Err(FORMAT.refuse(problem));
        }
        let gates = 4 * units;
        let input_weights = file.take("lstm.weight_ih_l0", &[gates, INPUTS])?;
        let recurrent_weights = file.take("lstm.weight_hh_l0", &[gates, units])?;
        let biases = file.take("lstm.bias_ih_l0", &[gates])?.into_iter();
        let biases = biases.zip(file.take("lstm.bias_hh_l0", &[gates])?);
        let mut scaling = |mean_name, scale_name, count| {
            let mean = file.take(mean_name, &[count])?;
            let scale = file.take(scale_name, &[count])?;
            if scale.iter().any(|&scale| scale <= 0.0) {
                return Err(FORMAT.refuse(format!("`{scale_name}` is not positive")));
            }
            Ok(Standardisation { mean, scale })
        };
        let weights =
            transposed(&input_weights, INPUTS).chain(transposed(&recurrent_weights, units));
        let network = Self {
            input_scaling: scaling("input_mean", "input_scale", INPUTS)?,
            output_scaling: scaling("output_mean", "output_scale", OUTPUTS)?,
            weights: weights.collect(),
            biases: biases.map(|(first, second)| first + second).collect(),
            output_weights: file.take("linear.weight", &[OUTPUTS, units])?,
            output_biases: file.take("linear.bias", &[OUTPUTS])?,
            hidden: vec![0.0; units],
            cells: vec![0.0; units],
            gates: vec![0.0; gates],
        };
        file.finish().map(|()| network)
    }

    /// Clears the hidden and cell state.
    pub fn reset(&mut self) {
        self.hidden.fill(0.0);
        self.cells.fill(0.0);
    }

    /// Takes the next readings, without allocating. If one is not finite there is no estimate, and
    /// the network is reset.
    pub fn step(&mut self, readings: &Readings) -> Option<LstmEstimate> {
        let [roll, front, rear] = self.advance(&inputs(readings)).map(f64::from);
        if !(roll + front + rear).is_finite() {
            self.reset();
            return None;
        }
        Some(LstmEstimate {
            roll,
            front_ltr: front.clamp(-1.0, 1.0),
            rear_ltr: rear.clamp(-1.0, 1.0),
        })
    }

    /// The network's raw outputs; NaN if an input is not finite.
    pub(super) fn advance(&mut self, inputs: &[f32; INPUTS]) -> [f32; OUTPUTS] {
        let Standardisation { mean, scale } = &self.input_scaling;
        let inputs: [_; INPUTS] = std::array::from_fn(|i| (inputs[i] - mean[i]) / scale[i]);
        if !inputs.iter().all(|input| input.is_finite()) {
            return [f32::NAN; OUTPUTS];
        }
        // Adding whole rows lets the compiler use SIMD instructions without reordering a sum.
        self.gates.copy_from_slice(&self.biases);
        let rows = self.weights.chunks_exact(self.gates.len());
        for (row, value) in rows.zip(inputs.iter().chain(&self.hidden)) {
            for (gate, weight) in self.gates.iter_mut().zip(row) {
                *gate += weight * value;
            }
        }
        let units = self.hidden.len();
        for (unit, (hidden, cell)) in self.hidden.iter_mut().zip(&mut self.cells).enumerate() {
            let [input, forget, new, output] = [0, 1, 2, 3].map(|i| self.gates[i * units + unit]);
            *cell = sigmoid(forget) * *cell + sigmoid(input) * libm::tanhf(new);
            *hidden = sigmoid(output) * libm::tanhf(*cell);
        }
        let Standardisation { mean, scale } = &self.output_scaling;
        std::array::from_fn(|output| {
            let row = self.output_weights[output * units..].iter();
            let sum: f32 = row.zip(&self.hidden).map(|(w, hidden)| w * hidden).sum();
            (sum + self.output_biases[output]) * scale[output] + mean[output]
        })
    }
}
