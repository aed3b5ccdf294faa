//! Plain objects and arrays. `js-sys` has them too, but brings a runtime for futures into the module.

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

pub fn array(items: impl IntoIterator<Item: Into<JsValue>>) -> JsValue {
    Vec::from_iter(items.into_iter().map(Into::into)).into()
}
