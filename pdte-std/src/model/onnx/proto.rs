//! The fields of ONNX's protocol buffers that tree ensembles and their pipelines use.

use prost::Message;

use crate::Error;

const FLOAT: i64 = 1;
const UINT8: i64 = 2;
const UINT16: i64 = 4;
const INT16: i64 = 5;
const INT32: i64 = 6;
const INT64: i64 = 7;
const STRING: i64 = 8;
const BOOL: i64 = 9;
const DOUBLE: i64 = 11;
const UINT32: i64 = 12;
const UINT64: i64 = 13;

/// The type of a tensor's values.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Float,
    Double,
    Integer,
    Truth,
    Text,
}

impl Kind {
    pub fn of(data_type: i64) -> Result<Self, Error> {
        Ok(match data_type {
            FLOAT => Self::Float,
            DOUBLE => Self::Double,
            UINT8 | UINT16 | INT16 | INT32 | UINT32 | INT64 | UINT64 => Self::Integer,
            BOOL => Self::Truth,
            STRING => Self::Text,
            other => return Err(unknown_type(other)),
        })
    }
}

/// The least and the greatest number of a type into which a cast may wrap around.
pub fn range_of(data_type: i64) -> Option<(f64, f64)> {
    match data_type {
        UINT8 => Some((0.0, u8::MAX.into())),
        UINT16 => Some((0.0, u16::MAX.into())),
        INT16 => Some((i16::MIN.into(), i16::MAX.into())),
        UINT32 => Some((0.0, u32::MAX.into())),
        UINT64 => Some((0.0, u64::MAX as f64)),
        _ => None,
    }
}

fn unknown_type(data_type: i64) -> Error {
    Error::Unsupported(format!("tensors of ONNX type {data_type}"))
}

#[derive(Message)]
pub struct Model {
    #[prost(message, optional, tag = "7")]
    pub graph: Option<Graph>,
    #[prost(message, repeated, tag = "8")]
    pub opset_import: Vec<OperatorSet>,
}

#[derive(Message)]
pub struct OperatorSet {
    #[prost(string, tag = "1")]
    pub domain: String,
    #[prost(int64, tag = "2")]
    pub version: i64,
}

#[derive(Message)]
pub struct Graph {
    #[prost(message, repeated, tag = "1")]
    pub node: Vec<Operator>,
    #[prost(message, repeated, tag = "5")]
    pub initializer: Vec<Tensor>,
    #[prost(message, repeated, tag = "11")]
    pub input: Vec<ValueInfo>,
    #[prost(message, repeated, tag = "12")]
    pub output: Vec<ValueInfo>,
}

#[derive(Message)]
pub struct Operator {
    #[prost(string, repeated, tag = "1")]
    pub input: Vec<String>,
    #[prost(string, repeated, tag = "2")]
    pub output: Vec<String>,
    #[prost(string, tag = "4")]
    pub op_type: String,
    #[prost(message, repeated, tag = "5")]
    pub attribute: Vec<Attribute>,
    #[prost(string, tag = "7")]
    pub domain: String,
}

#[derive(Message)]
pub struct Attribute {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(float, tag = "2")]
    pub f: f32,
    #[prost(int64, tag = "3")]
    pub i: i64,
    #[prost(string, tag = "4")]
    pub s: String,
    #[prost(message, optional, tag = "5")]
    pub t: Option<Tensor>,
    #[prost(float, repeated, tag = "7")]
    pub floats: Vec<f32>,
    #[prost(int64, repeated, tag = "8")]
    pub ints: Vec<i64>,
    #[prost(string, repeated, tag = "9")]
    pub strings: Vec<String>,
}

#[derive(Message)]
pub struct Tensor {
    #[prost(int64, repeated, tag = "1")]
    pub dims: Vec<i64>,
    #[prost(int64, tag = "2")]
    pub data_type: i64,
    #[prost(float, repeated, tag = "4")]
    pub float_data: Vec<f32>,
    #[prost(int32, repeated, tag = "5")]
    pub int32_data: Vec<i32>,
    #[prost(string, repeated, tag = "6")]
    pub string_data: Vec<String>,
    #[prost(int64, repeated, tag = "7")]
    pub int64_data: Vec<i64>,
    #[prost(string, tag = "8")]
    pub name: String,
    #[prost(bytes = "vec", tag = "9")]
    pub raw_data: Vec<u8>,
    #[prost(double, repeated, tag = "10")]
    pub double_data: Vec<f64>,
    #[prost(uint64, repeated, tag = "11")]
    pub uint64_data: Vec<u64>,
    #[prost(int64, tag = "14")]
    pub data_location: i64,
}

#[derive(Message)]
pub struct ValueInfo {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(message, optional, tag = "2")]
    pub kind: Option<Type>,
}

#[derive(Message)]
pub struct Type {
    #[prost(message, optional, tag = "1")]
    pub tensor_type: Option<TensorType>,
}

#[derive(Message)]
pub struct TensorType {
    #[prost(int64, tag = "1")]
    pub elem_type: i64,
    #[prost(message, optional, tag = "2")]
    pub shape: Option<Shape>,
}

#[derive(Message)]
pub struct Shape {
    #[prost(message, repeated, tag = "1")]
    pub dim: Vec<Dimension>,
}

#[derive(Message)]
pub struct Dimension {
    #[prost(uint64, tag = "1")]
    pub dim_value: u64,
}

impl Tensor {
    /// Its values, which are in the field of their type or else packed in `raw_data`.
    pub fn numbers(&self) -> Result<Vec<f64>, Error> {
        let mut numbers = match self.data_type {
            _ if self.data_location != 0 => {
                return Err(Error::Unsupported("tensors in external files".into()));
            }
            FLOAT => self.unpack(|bytes| f32::from_le_bytes(bytes).into()),
            DOUBLE => self.unpack(f64::from_le_bytes),
            UINT8 | BOOL => self.unpack(|[byte]| byte.into()),
            INT32 => self.unpack(|bytes| i32::from_le_bytes(bytes).into()),
            UINT32 => self.unpack(|bytes| u32::from_le_bytes(bytes).into()),
            UINT64 => self.unpack(|bytes| u64::from_le_bytes(bytes) as f64),
            INT64 => self.unpack(|bytes| i64::from_le_bytes(bytes) as f64),
            other => return Err(unknown_type(other)),
        };
        numbers.extend(self.float_data.iter().copied().map(f64::from));
        numbers.extend(self.int32_data.iter().copied().map(f64::from));
        numbers.extend(self.int64_data.iter().map(|&integer| integer as f64));
        numbers.extend(self.uint64_data.iter().map(|&integer| integer as f64));
        numbers.extend(&self.double_data);
        Ok(numbers)
    }

    fn unpack<const BYTES: usize>(&self, number: impl Fn([u8; BYTES]) -> f64) -> Vec<f64> {
        self.raw_data.as_chunks().0.iter().copied().map(number).collect()
    }
}

impl Operator {
    pub fn is_trees(&self) -> bool {
        ["TreeEnsembleClassifier", "TreeEnsembleRegressor", "TreeEnsemble"].contains(&&*self.op_type)
    }

    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attribute.iter().find(|attribute| attribute.name == name)
    }

    pub fn integer(&self, name: &str, default: i64) -> i64 {
        self.attribute(name).map_or(default, |attribute| attribute.i)
    }

    pub fn float(&self, name: &str, default: f64) -> f64 {
        self.attribute(name).map_or(default, |attribute| attribute.f.into())
    }

    pub fn strings(&self, name: &str) -> &[String] {
        self.attribute(name).map_or(&[], |attribute| &attribute.strings)
    }

    /// A list of numbers of any type, or none. From opset 3 it may be a tensor under a longer name.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>, Error> {
        match self.attribute(&format!("{name}_as_tensor")).or(self.attribute(name)) {
            Some(Attribute { t: Some(tensor), .. }) => tensor.numbers(),
            Some(list) => {
                Ok(list.floats.iter().map(|&x| x.into()).chain(list.ints.iter().map(|&x| x as f64)).collect())
            }
            None => Ok(Vec::new()),
        }
    }
}
