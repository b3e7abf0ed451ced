//! Safetensors files of 32-bit floats, with a version in their metadata.

use std::collections::HashMap;
use std::fmt;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

/// The version of the files that this release writes and reads.
const VERSION: &str = "1";

/// Why a file of weights or of drives is refused.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightsError {
    /// What is wrong.
    pub message: String,
    /// How to fix it.
    pub help: String,
}

impl fmt::Display for WeightsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.message, self.help)
    }
}

impl std::error::Error for WeightsError {}

/// A kind of file.
pub(super) struct Format {
    /// The metadata key that holds the version.
    pub key: &'static str,
    /// The command that writes one.
    pub writer: &'static str,
}

impl Format {
    pub fn refuse(&self, message: impl Into<String>) -> WeightsError {
        WeightsError {
            message: message.into(),
            help: format!("give a file written by `{}`", self.writer),
        }
    }

    pub fn open<'a>(&'a self, bytes: &'a [u8]) -> Result<Tensors<'a>, WeightsError> {
        let broken =
            |error| self.refuse(format!("this is not a complete safetensors file ({error})"));
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(broken)?;
        match header.metadata().as_ref().and_then(|all| all.get(self.key)) {
            None => Err(self.refuse(format!("the metadata has no `{}`", self.key))),
            Some(version) if version != VERSION => Err(WeightsError {
                message: format!("this release reads only `{}` version {VERSION}", self.key),
                help: "use the release of twinstep that wrote the file, or a later one".to_owned(),
            }),
            Some(_) => Ok(Tensors {
                format: self,
                file: SafeTensors::deserialize(bytes).map_err(broken)?,
                taken: Vec::new(),
            }),
        }
    }

    /// A file of these names, shapes and values.
    pub fn write(&self, tensors: &[(&str, &[usize], &[f32])]) -> Vec<u8> {
        let bytes = |values: &[f32]| values.iter().flat_map(|v| v.to_le_bytes()).collect();
        let bytes: Vec<Vec<u8>> = tensors.iter().map(|tensor| bytes(tensor.2)).collect();
        let views = tensors.iter().zip(&bytes).map(|((name, shape, _), bytes)| {
            let view = TensorView::new(Dtype::F32, shape.to_vec(), bytes);
            (*name, view.expect("each shape is that of its values"))
        });
        let metadata = HashMap::from([(self.key.to_owned(), VERSION.to_owned())]);
        safetensors::serialize(views, Some(metadata)).expect("a few tensors fit in a header")
    }
}

pub(super) struct Tensors<'a> {
    format: &'a Format,
    file: SafeTensors<'a>,
    taken: Vec<&'static str>,
}

impl<'a> Tensors<'a> {
    fn view(&self, name: &str) -> Result<TensorView<'a>, WeightsError> {
        let missing = |_| self.format.refuse(format!("there is no tensor `{name}`"));
        self.file.tensor(name).map_err(missing)
    }

    /// The length of a tensor's last axis.
    pub fn width(&self, name: &str) -> Result<usize, WeightsError> {
        Ok(self.view(name)?.shape().last().copied().unwrap_or_default())
    }

    /// The values of a tensor that must have this shape, row by row.
    pub fn take(&mut self, name: &'static str, shape: &[usize]) -> Result<Vec<f32>, WeightsError> {
        let view = self.view(name)?;
        let values = view.data().as_chunks().0.iter();
        let values: Vec<_> = values.map(|bytes| f32::from_le_bytes(*bytes)).collect();
        let problem = if view.dtype() != Dtype::F32 {
            format!("has the type {:?}, not F32", view.dtype())
        } else if view.shape() != shape {
            format!("has the shape {:?}, not {shape:?}", view.shape())
        } else if !values.iter().all(|value| value.is_finite()) {
            "holds a number that is not finite".to_owned()
        } else {
            self.taken.push(name);
            return Ok(values);
        };
        Err(self.format.refuse(format!("`{name}` {problem}")))
    }

    /// Rejects any tensor that was not read, such as a second layer's, which would otherwise be
    /// ignored.
    pub fn finish(self) -> Result<(), WeightsError> {
        let names = self.file.names().into_iter();
        match names.filter(|name| !self.taken.contains(name)).min() {
            Some(name) => Err(self
                .format
                .refuse(format!("the tensor {name:?} is unknown"))),
            None => Ok(()),
        }
    }
}
