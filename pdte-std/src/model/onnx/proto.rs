//! The fields of ONNX's protocol buffers that tree ensembles use.

use prost::Message;

use crate::Error;

pub const FLOAT: i64 = 1;
pub const DOUBLE: i64 = 11;
const UINT8: i64 = 2;

#[derive(Message)]
pub struct Model {
    #[prost(message, optional, tag = "7")]
    pub graph: Option<Graph>,
}

#[derive(Message)]
pub struct Graph {
    #[prost(message, repeated, tag = "1")]
    pub node: Vec<Operator>,
    #[prost(message, repeated, tag = "5")]
    pub initializer: Vec<Tensor>,
    #[prost(message, repeated, tag = "11")]
    pub input: Vec<ValueInfo>,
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
}

#[derive(Message)]
pub struct Attribute {
    #[prost(string, tag = "1")]
    pub name: String,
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
    #[prost(int64, tag = "2")]
    pub data_type: i64,
    #[prost(float, repeated, tag = "4")]
    pub float_data: Vec<f32>,
    #[prost(int32, repeated, tag = "5")]
    pub int32_data: Vec<i32>,
    #[prost(string, tag = "8")]
    pub name: String,
    #[prost(bytes = "vec", tag = "9")]
    pub raw_data: Vec<u8>,
    #[prost(double, repeated, tag = "10")]
    pub double_data: Vec<f64>,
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
    pub fn numbers(&self) -> Result<Vec<f64>, Error> {
        let raw = &self.raw_data;
        Ok(match self.data_type {
            _ if self.data_location != 0 => {
                return Err(Error::Unsupported("tensors in external files".into()));
            }
            FLOAT => raw
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f32::from_le_bytes)
                .chain(self.float_data.clone())
                .map(f64::from)
                .collect(),
            DOUBLE => raw
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f64::from_le_bytes)
                .chain(self.double_data.clone())
                .collect(),
            UINT8 => {
                raw.iter().copied().map(i32::from).chain(self.int32_data.clone()).map(f64::from).collect()
            }
            other => return Err(Error::Unsupported(format!("tensors of ONNX type {other}"))),
        })
    }
}

impl Operator {
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attribute.iter().find(|attribute| attribute.name == name)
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
