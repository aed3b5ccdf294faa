//! Rows as people save them give the clean file's values, or an error that says where and why.

use pdte_std::{Columns, Model, Precision, Rows, Settings, Value};
use pdte_tests::refused;
use serde_json::{Value as Json, json};

fn columns(names: &[&str], categories: Json) -> Columns {
    let model = json!({"format": "pdte", "version": 1, "features": 3, "feature_names": names, "categories": categories,
        "inputs": "f32",        "base": [0], "trees": [{"nodes": [{"value": [0]}]}]});
    Model::from_bytes(model.to_string().as_bytes()).unwrap().columns(&Settings::default())
}

fn named() -> Columns {
    columns(&["age", "größe", "blood pressure"], Json::Null)
}

fn integers() -> Columns {
    let (tree, mut settings) = (
        br#"{"internal": {"feature": 2, "threshold": 1, "left": {"leaf": 0}, "right": {"leaf": 1}}}"#,
        Settings::default(),
    );
    settings.precision = Some(Precision::Bits(12));
    Model::from_bytes(tree).unwrap().columns(&settings)
}

#[track_caller]
fn assert_reads<T: Into<Value>>(
    file: impl AsRef<[u8]>,
    columns: &Columns,
    expected: impl IntoIterator<Item = T>,
) -> String {
    let (shown, codes) = (String::from_utf8_lossy(file.as_ref()), |values: &[Value]| {
        values.iter().map(|value| value.code_vartime()).collect::<Vec<_>>()
    });
    let rows = Rows::from_bytes(file.as_ref(), columns).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
    assert_eq!(
        codes(rows.values()),
        codes(&expected.into_iter().map(T::into).collect::<Vec<_>>()),
        "{shown:?}"
    );
    rows.notes().join("\n")
}

const CLEAN: &str = "age,größe,blood pressure\n41,1.75,-0.5\n1234.5,,1e-3\n";
const VALUES: [f32; 6] = [41.0, 1.75, -0.5, 1234.5, f32::NAN, 1e-3];

#[test]
fn layouts_and_spellings() {
    for file in [
        CLEAN,
        "41,1.75,-0.5\n1234.5,,1e-3",
        "age;größe;blood pressure\r\n41;1,75;-0,5\r\n1.234,5;NA;1E-03\r\n",
        "sep=;\nage;größe;blood pressure\n41;1.75;-0.5\n1234.5;#N/A;0.001\n",
        "AGE\tGröße\tblood_pressure\r41\t1,75\t\u{2212}0,5\r1\u{a0}234,5\tnan\t,001\r",
        "\n\"age\", \"größe\", \"blood pressure\"\n\n+41.0 , 1.75, -.5\n   \n\"1,234.5\", ? , 0.001\n\n",
        "age,größe,blood pressure,\n41,\"1,75\",\"-0,5\",\n\"1234,5\",null,\"0,001\",\n",
        "Patients,,\n,,\nage,größe,blood pressure\n41,1.75,-0.5\n1234.5,None,1e-3\n,,\n,,\n",
        "Export of 3 May, by ward 2\nage;größe;blood pressure\n41;1.75;-0.5\n1234.5;;1e-3\n",
    ] {
        assert_reads(file, &named(), VALUES);
    }
    let notes = assert_reads(
        ",blood pressure,who,age,größe\n0,-0.5,\"a,\nb\",41,1.75\n1,1e-3,c,1234.5,\n",
        &named(),
        VALUES,
    );
    assert!(notes.contains("\"who\""), "{notes}");
    for file in [CLEAN, "A title\n41,1.75,-0.5\n1234.5,,1e-3", ",a,b,c\n0,41,1.75,-0.5\n1,1234.5,,1e-3\n"] {
        assert_reads(file, &columns(&[], Json::Null), VALUES);
    }
}

#[test]
fn encodings() {
    let marked = format!("\u{feff}{CLEAN}");
    for text in [CLEAN, &marked] {
        assert_reads(text, &named(), VALUES);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_reads(text.encode_utf16().flat_map(order).collect::<Vec<_>>(), &named(), VALUES);
        }
    }
    assert_reads(encoding_rs::WINDOWS_1252.encode(CLEAN).0, &named(), VALUES);
    let russian = encoding_rs::WINDOWS_1251.encode("рост;вес;возраст\n1;2;3\n").0;
    assert_reads(russian, &columns(&["возраст", "рост", "вес"], Json::Null), [3f32, 1.0, 2.0]);
}

#[test]
fn what_is_wrong_or_ambiguous_is_placed_and_named() {
    for (file, cause) in [
        (
            "age,größe,blood pressure\n\n1,2,3\n1,2\n",
            "line 4, column 3: the row has 2 values, and the header has 3",
        ),
        ("1,2,3\n1,2,3,\n", "line 2, column 4: the row has 4 values"),
        ("1,5,2,5,3,5\n", "line 1, column 4: the row has 6 values"),
        ("1,2,x\n1,2,3\n", "line 1, column 3 (blood pressure): \"x\" is not a number"),
        ("1;1,234;3\n", "line 1, column 2 (größe): \"1,234\" is ambiguous"),
        ("1;1.234;3\n", "is ambiguous"),
        ("1,5;2.5;3\n", "column 2 (größe): \"2.5\" has another decimal mark"),
        ("1,2,1e39\n", "too large for f32"),
        ("1,2,3\n,,\n1,2,3\n", "line 2, column 1: every cell is empty"),
        ("age,größe,pressure\n1,2,3\n", "line 1: the header has no column for \"blood pressure\""),
        ("age,größe,age,blood pressure\n1,2,3,4\n", "columns 1 and 3: both are named \"age\""),
        ("age,größe,blood pressure,note\n1,2,3,\"oops\n4,5,6,x\n", "line 2: a quote is never closed"),
        ("age,größe,blood pressure,note\n1,2,3,\"oops\n4,5,6,x", "line 2: a quote is never closed"),
        ("age,größe,blood pressure\n", "no rows"),
        ("age,größe,blood pressure\n-,-,\n1,2,3\n", "line 2, column 1: dashes under the header"),
        ("", "no rows"),
        ("PK\x03\x04", "spreadsheet"),
    ] {
        refused(Rows::from_bytes(file.as_bytes(), &named()), cause);
    }
}

#[test]
fn integer_rows() {
    for file in ["0,4095,7,8", "0\n4095\n7\n8\n", "a;b;c;d\n0;4 095;7,0;8e0\n;;;\n"] {
        assert_reads(file, &integers(), [0u64, 4095, 7, 8]);
    }
    for (file, cause) in [
        ("1,2,4096", "line 1, column 3: \"4096\" is above the precision of 12 bits"),
        ("1,-2,3", "negative"),
        ("1,2.5,3", "not a whole number"),
        ("1,,3", "missing"),
        ("1,2", "the row has 2 values, and a row needs 3"),
    ] {
        refused(Rows::from_bytes(file.as_bytes(), &integers()), cause);
    }
    assert_reads(
        "18446744073709551615\n",
        &Columns::new(std::num::NonZeroUsize::MIN, Precision::Bits(64)),
        [u64::MAX],
    );
}

#[test]
fn named_categories() {
    let columns = columns(&["x", "town", "code"], json!([[], ["Oslo", "NA", "Köln"], [10, 20]]));
    let notes = assert_reads(
        "1,Köln,20.0\n2,NA,\n3,Rome,10\n",
        &columns,
        [1f32, 2.0, 1.0, 2.0, 1.0, f32::NAN, 3.0, f32::NAN, 0.0],
    );
    assert!(notes.contains("line 3, column 2 (town): \"Rome\""), "{notes}");
    for near in ["oslo", "Oslo.", "Ｏｓｌｏ"] {
        refused(Rows::from_bytes(format!("1,{near},10\n").as_bytes(), &columns), "though \"Oslo\" is");
    }
}
