//! Plain objects, arrays and numbers. `js-sys` has them too, but brings a runtime for futures into the module.

use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    type Object;
    #[wasm_bindgen(constructor)]
    fn new() -> Object;
    #[wasm_bindgen(method, indexing_setter)]
    fn set(object: &Object, key: &str, value: &JsValue);

    type Uint8Array;
    #[wasm_bindgen(constructor)]
    fn new(bytes: &[u8]) -> Uint8Array;

    /// Rust's own way to write a float would add 8 KB.
    #[wasm_bindgen(js_name = String)]
    pub fn digits(number: f64) -> String;

    type Number;
    #[wasm_bindgen(method, js_name = toExponential)]
    fn to_exponential(number: &Number) -> String;
}

pub fn object(fields: &[(&str, JsValue)]) -> JsValue {
    let object = Object::new();
    fields.iter().for_each(|(key, value)| object.set(key, value));
    object.into()
}

/// A copy outside the module's memory.
pub fn bytes(bytes: &[u8]) -> JsValue {
    Uint8Array::new(bytes).into()
}

pub fn with_exponent(number: f64) -> String {
    JsValue::from(number).unchecked_into::<Number>().to_exponential()
}

pub fn array(items: impl IntoIterator<Item: Into<JsValue>>) -> JsValue {
    Vec::from_iter(items.into_iter().map(Into::into)).into()
}
