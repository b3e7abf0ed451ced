//! Decoding of a tree of parameters into a Rust type, with structured errors.
//!
//! `serde_json` reports every failure as text. Callers need the key and the valid choices as data,
//! to point at a line in the user's file and to suggest the nearest name.

mod error;

use serde::de::value::{BorrowedStrDeserializer, MapAccessDeserializer};
use serde::de::{DeserializeOwned, DeserializeSeed, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserializer, forward_to_deserialize_any};
use serde_json::{Map, Value};

pub use error::{DecodeError, DecodeProblem};

/// Decodes `parameters` as a `T`. The keys of a map must be strings.
pub fn decode<T: DeserializeOwned>(parameters: &Value) -> Result<T, DecodeError> {
    T::deserialize(Decoder(parameters))
}

type Decoded<T> = Result<T, DecodeError>;

#[derive(Clone, Copy)]
struct Decoder<'a>(&'a Value);

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'a> SeqAccess<'a> for Items<'a> {
    type Error = DecodeError;

    fn next_element_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Decoded<Option<S::Value>> {
        let Some((index, item)) = self.0.next() else {
            return Ok(None);
        };
        let decoded = seed.deserialize(Decoder(item));
        decoded.map(Some).map_err(|e| e.under(&index.to_string()))
    }
}

struct Entries<'a> {
    rest: serde_json::map::Iter<'a>,
    current: Option<(&'a String, &'a Value)>,
}

impl<'a> Entries<'a> {
    fn new(table: &'a Map<String, Value>) -> Self {
        let (rest, current) = (table.iter(), None);
        Self { rest, current }
    }
}

impl<'a> MapAccess<'a> for Entries<'a> {
    type Error = DecodeError;

    fn next_key_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Decoded<Option<S::Value>> {
        self.current = self.rest.next();
        let Some((key, _)) = self.current else {
            return Ok(None);
        };
        let decoded = seed.deserialize(BorrowedStrDeserializer::<DecodeError>::new(key));
        decoded.map(Some).map_err(|error| error.under(key))
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Decoded<S::Value> {
        let (key, value) = self.current.ok_or_else(|| DecodeError::custom("no key"))?;
        seed.deserialize(Decoder(value)).map_err(|e| e.under(key))
    }
}

impl<'a> Decoder<'a> {
    fn expecting<V: Visitor<'a>>(self, description: &str, visitor: V) -> Decoded<V::Value> {
        let decoded = self.deserialize_any(visitor);
        decoded.map_err(|error| error.expecting(description))
    }
}

/// Implements each method as `deserialize_any`, with a description of the value for its errors.
macro_rules! described {
    ($($description:literal: $($method:ident)+;)+) => {$($(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Decoded<V::Value> {
            self.expecting($description, visitor)
        }
    )+)+};
}

impl<'a> Deserializer<'a> for Decoder<'a> {
    type Error = DecodeError;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Decoded<V::Value> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(flag) => visitor.visit_bool(*flag),
            Value::Number(number) => match (number.as_u64(), number.as_i64()) {
                (Some(whole), _) => visitor.visit_u64(whole),
                (_, Some(whole)) => visitor.visit_i64(whole),
                _ => visitor.visit_f64(number.as_f64().unwrap_or(f64::NAN)),
            },
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Array(list) => {
                let mut items = Items(list.iter().enumerate());
                let decoded = visitor.visit_seq(&mut items)?;
                match items.0.len() {
                    0 => Ok(decoded),
                    _ => Err(Error::invalid_length(list.len(), &"a shorter list")),
                }
            }
            Value::Object(table) => visitor.visit_map(Entries::new(table)),
        }
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Decoded<V::Value> {
        match self.0 {
            Value::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(self, _: &str, visitor: V) -> Decoded<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, length: usize, visitor: V) -> Decoded<V::Value> {
        let decoded = self.deserialize_any(visitor);
        decoded.map_err(|error| error.expecting(&format!("a list of length {length}")))
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Decoded<V::Value> {
        self.expecting("a table of settings", visitor)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &str,
        choices: &[&str],
        visitor: V,
    ) -> Decoded<V::Value> {
        match self.0 {
            Value::String(choice) => visitor.visit_enum(BorrowedStrDeserializer::new(choice)),
            Value::Object(table) if table.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(Entries::new(table)))
            }
            _ => self.expecting(&format!("one of {}", choices.join(", ")), visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Decoded<V::Value> {
        visitor.visit_unit()
    }

    described! {
        "true or false": deserialize_bool;
        "a number": deserialize_f32 deserialize_f64;
        "a whole number": deserialize_i32 deserialize_i64;
        "a whole number from 0 to 255": deserialize_u8;
        "a whole number from 0 to 65535": deserialize_u16;
        "a whole number from 0 up": deserialize_u32 deserialize_u64;
        "text in quotes": deserialize_str deserialize_string;
        "a list": deserialize_seq;
        "a table": deserialize_map;
    }

    forward_to_deserialize_any! {
        <W: Visitor<'a>>
        i8 i16 char bytes byte_buf unit unit_struct tuple_struct identifier
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;
    use serde_json::json;

    use super::*;

    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "snake_case")]
    enum Shape {
        Point,
        Sphere(f64),
    }

    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Part {
        mass: f64,
        center: Option<[f64; 3]>,
        shape: Option<Shape>,
    }

    #[test]
    fn valid_parameters_decode_as_they_do_with_serde_json() {
        let parts = json!([
            { "mass": 1, "center": [0, -1, 0.5], "shape": "point" },
            { "mass": 0.25, "center": null, "shape": { "sphere": 2 } },
        ]);
        let expected = Vec::<Part>::deserialize(&parts).unwrap();
        assert_eq!(decode(&parts), Ok(expected));
    }

    #[test]
    fn an_error_gives_the_path_and_the_problem() {
        let cases = [
            (json!({}), "0: `mass` is missing"),
            (json!({ "mas": 1 }), "0.mas: there is no key `mas` here"),
            (
                json!({ "mass": [1] }),
                "0.mass: invalid type: a list, expected a number",
            ),
            (
                json!({ "center": [1, 2, 3, 4] }),
                "0.center: invalid length 4, expected a list of length 3",
            ),
            (
                json!({ "center": [1, true, 3] }),
                "0.center.1: invalid type: boolean `true`, expected a number",
            ),
            (
                json!({ "mass": 1, "shape": "cube" }),
                "0.shape: `cube` is not one of the choices",
            ),
            (
                json!({ "mass": 1, "shape": 2 }),
                "0.shape: invalid type: integer `2`, expected one of point, sphere",
            ),
        ];
        for (part, message) in cases {
            let error = decode::<Vec<Part>>(&json!([part])).unwrap_err();
            assert_eq!(error.to_string(), message);
        }
    }
}
