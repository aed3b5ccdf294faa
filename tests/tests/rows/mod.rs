//! Rows as people save them give the clean file's values, or an error that says where and why.

mod dates;
mod exporters;
mod unknown;

use pdte_std::{Columns, Error, Model, Precision, Remedy, Rows, Settings, Value};
use pdte_tests::{needs, refused};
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
        "Patients,,\n,,\nage,größe,blood pressure\n41,1.75,-0.5\n1234.5,None,1e-3\n",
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
        let notes = assert_reads(file, &columns(&[], Json::Null), VALUES);
        assert_eq!(notes.contains("read in their order"), !file.starts_with("A title"), "{notes}");
    }
}

#[test]
fn a_file_is_utf_8_unless_its_mark_or_the_user_says_otherwise() {
    let with = |columns: Columns, label: &str| columns.with_encoding(label.parse().unwrap());
    let marked = format!("\u{feff}{CLEAN}");
    assert_reads(&marked, &with(named(), "windows-1252"), VALUES);
    for (order, label) in [(u16::to_le_bytes as fn(_) -> _, "utf-16le"), (u16::to_be_bytes, "utf-16be")] {
        let wide = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(order));
        assert_reads(wide(&marked), &named(), VALUES);
        assert_reads(wide(CLEAN), &with(named(), label), VALUES);
        needs(Rows::from_bytes(&wide("1,2,3\n"), &named()), "not text in UTF-8", Remedy::NameRowsEncoding);
    }
    let russian = encoding_rs::WINDOWS_1251.encode("рост;вес;возраст\n1;2;3\n").0;
    let columns = columns(&["возраст", "рост", "вес"], Json::Null);
    needs(Rows::from_bytes(&russian, &columns), "not text in UTF-8", Remedy::NameRowsEncoding);
    assert_reads(russian, &with(columns, "cp1251"), [3f32, 1.0, 2.0]);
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
        ("#DIV/0!,2,3\n1,2,3\n", "line 1, column 1 (age): \"#DIV/0!\" is not a number"),
        ("1;1,234;3\n", "line 1, column 2 (größe): \"1,234\" is ambiguous"),
        ("1;1.234;3\n", "is ambiguous"),
        ("1,5;2.5;3\n", "column 2 (größe): \"2.5\" has another decimal mark"),
        ("1,2,1e39\n", "too large for f32"),
        ("1,2,3\n,,\n1,2,3\n", "line 2: every cell is empty"),
        ("1,2,3\n,,\n", "line 2: every cell is empty"),
        ("x,y,3\n1,2,3\n", "line 1 has both words and values"),
        ("t,1,2\n0,1,2\n", "\"t\" is not a number"),
        ("age,größe,pressure\n1,2,3\n", "line 1: the header has no column for \"blood pressure\""),
        ("age,größe,age,blood pressure\n1,2,3,4\n", "columns 1 and 3: both are named \"age\""),
        ("age,größe,blood pressure,note\n1,2,3,\"oops\n4,5,6,x\n", "line 2: a quote is never closed"),
        ("age,größe,blood pressure,note\n1,2,3,\"oops\n4,5,6,x", "line 2: a quote is never closed"),
        ("age,größe,blood pressure,note\n1,2,3,\"oops\n4,5,6,\"x\"\n", "line 2: a quote is never closed"),
        ("age,größe,blood pressure,note\n1,2,3,\"a\r\nb\"\n4,x,6,y", "line 4, column 2"),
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
        &columns.clone().with_unknown_as_missing(),
        [1f32, 2.0, 1.0, 2.0, 1.0, f32::NAN, 3.0, f32::NAN, 0.0],
    );
    assert!(notes.contains("line 3, column 2 (town): \"Rome\""), "{notes}");
    for near in ["oslo", "Oslo.", "Ｏｓｌｏ"] {
        refused(Rows::from_bytes(format!("1,{near},10\n").as_bytes(), &columns), "though \"Oslo\" is");
    }
}

#[test]
fn as_pandas_and_numpy_write_them() {
    let unnamed = columns(&[], Json::Null);
    for (file, columns) in [
        (",0,1,2\n0,41,1.75,-0.5\n1,1234.5,,0.001\n", &unnamed),
        ("4.1e+01 1.75e+00 -5.0e-01\n1.2345e+03 nan 1.0e-03\n", &unnamed),
        ("# 0 1 2\n    41.0  1.75  -0.5\n  1234.5   nan 0.001 \n# 7 8 9\n# the end\n", &unnamed),
        ("# A title\n# größe age blood_pressure\n1.75 41 -0.5\nnan 1234.5 0.001\n", &named()),
        ("# größe,age,blood pressure\n1.75,41,-0.5\nnan,1234.5,0.001\n", &named()),
        ("# größe,age,blood pressure\n1.75 41 -0.5\nnan 1234.5 0.001\n", &named()),
        // skl2onnx saves a name with underscores for its punctuation.
        ("age,größe,blood-pressure\n41,1.75,-0.5\n1234.5,,0.001\n", &named()),
    ] {
        assert_reads(file, columns, VALUES);
    }
    assert_reads("1 000 000;2 000 000;3\n", &unnamed, [1e6f32, 2e6, 3.0]);
    assert_reads(",0,1,2\n0,5,6,7\n", &integers(), [5u64, 6, 7]);
}

#[test]
fn a_text_may_hold_separators_and_line_breaks() {
    let with =
        |text: &str| format!("age,größe,blood pressure,note\n41,1.75,-0.5,{text}\n1234.5,,1e-3,{text}\n");
    for text in [
        "new;sale",
        "1;2;3;4;5",
        "a|b\tc",
        "\"a;\"\"b\"\"\"",
        "\"Flat 2\r\n1 Mill Lane, Eastby, Northshire, UK\"",
    ] {
        assert_reads(with(text), &named(), VALUES);
    }
    for file in [
        with("\"oops\n4,5,6,x\""),
        "note,age,größe,blood pressure\n\"oops,1,2,3\n5 in\",4,5,6\n".into(),
        "age,note,größe,blood pressure\n1,\"oops,2,3\n4,5 in\",5,6\n".into(),
    ] {
        refused(Rows::from_bytes(file.as_bytes(), &named()), "a quoted cell holds what looks like a row");
    }
}

#[test]
fn a_first_line_in_doubt_is_refused_and_the_flag_settles_it() {
    let (numbered, unnamed, none) =
        (columns(&["0", "1", "2"], Json::Null), columns(&[], Json::Null), f32::NAN);
    let words = columns(&[], json!([["a"], ["b"], ["c"]])).with_unknown_as_missing();
    for (file, columns, as_header, as_row) in [
        ("2,0,1\n5,6,7\n", &numbered, [6f32, 7.0, 5.0], [2f32, 0.0, 1.0, 5.0, 6.0, 7.0]),
        ("0,1,2\n5,6,7\n", &unnamed, [5.0, 6.0, 7.0], [0.0, 1.0, 2.0, 5.0, 6.0, 7.0]),
        (",,\n5,6,7\n", &unnamed, [5.0, 6.0, 7.0], [none, none, none, 5.0, 6.0, 7.0]),
        ("x,y,z\na,b,c\n", &words, [0.0; 3], [none, none, none, 0.0, 0.0, 0.0]),
    ] {
        needs(Rows::from_bytes(file.as_bytes(), columns), "line ", Remedy::SayHeader);
        assert_reads(file, &columns.clone().with_header(true), as_header);
        assert_reads(file, &columns.clone().with_header(false), as_row);
    }
    refused(Rows::from_bytes(CLEAN.as_bytes(), &named().with_header(false)), "\"age\" is not a number");
    assert_reads(
        "age,größe,blood pressure\n,,\n1,2,3\n",
        &named().with_header(true),
        [none, none, none, 1.0, 2.0, 3.0],
    );
}

#[test]
fn an_exact_category_comes_first() {
    let lists =
        json!([[" a", "a", "a ", "\"a\"", " b", " c", "c ", null], ["1", "01", "+"], [9007199254740993u64]]);
    let columns = columns(&["x", "y", "z"], lists).with_unknown_as_missing();
    let code = |cells: &str, feature: usize| {
        let rows = Rows::from_bytes(format!("x,y,z\n{cells}\n").as_bytes(), &columns)?;
        let is =
            |code: &u8| Value::from(f32::from(*code)).code_vartime() == rows.values()[feature].code_vartime();
        Ok::<_, Error>(((0..9).find(is), rows.notes().len()))
    };
    for (cell, expected, notes) in [
        (" a", 0, 0),
        ("a", 1, 0),
        ("a ", 2, 0),
        ("\"\"\"a\"\"\"", 3, 0),
        (" a ", 1, 1),
        ("b", 4, 1),
        ("", 7, 1),
    ] {
        assert_eq!(code(&format!("{cell},1,"), 0).unwrap(), (Some(expected), notes), "{cell:?}");
    }
    assert_eq!(["a,01,", "a,*,"].map(|cells| code(cells, 1).unwrap()), [(Some(1), 0), (None, 1)]);
    assert_eq!(code("a,1,9007199254740992", 2).unwrap(), (None, 1));
    refused(code("c,1,", 0), "could be the category \" c\" or \"c \"");
    refused(code("a,1.0,", 1), "could be the category \"1\" or \"01\"");
}

#[test]
fn a_category_in_a_column_of_numbers_points_to_the_schema() {
    let columns = columns(&["x", "y", "z"], json!([[], ["red"], []]));
    needs(Rows::from_bytes(b"x,y,z\nred,0,1\n", &columns), "another feature's category", Remedy::GiveSchema);
}
