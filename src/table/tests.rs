use super::*;

const ROWS: [[f64; 3]; 2] = [[1.0, -2.5, 0.125], [4.0, 1500.0, 6.0]];

fn open(bytes: impl Into<Vec<u8>>, options: &TableOptions) -> Result<Table, String> {
    Table::new(
        String::new(),
        Lines::new(io::Cursor::new(bytes.into())).unwrap(),
        options,
    )
}

fn read(bytes: impl Into<Vec<u8>>, options: &TableOptions) -> Result<Vec<Vec<f64>>, String> {
    let mut table = open(bytes, options)?;
    std::iter::from_fn(|| table.read_row().transpose()).collect()
}

fn columns(list: &[&str]) -> TableOptions {
    TableOptions {
        columns: list.iter().map(|&name| name.to_owned()).collect(),
        ..Default::default()
    }
}

#[test]
fn every_layout_gives_the_same_rows() {
    for text in [
        "1,-2.5,0.125\n4,1500,6",
        "a,b,c\r\n1, -2.5, .125\r\n\r\n  \r\n+4, 1.5E3, 6.\r\n,,\r\n",
        "a,b,c,\r1,−2.5,0.125,\r4,1500,6,\r",
        "\"a, m\", \"b\",\"c\"\n\"1\",\"-2,5\",\"0,125\"\n\"4\",\"1500\",\"6\"\n",
        "sep=;\na;b;c\n1;-2,5;0,125\n4;1500;6\n",
        "0,1,2\n1.0,-2.5,0.125\n4.0,1500.0,6.0\n",
        "1;-2.5;0.125\n4;1500;6\n",
        "a b\tc, d\te\n1\t-2,5\t0,125\n4\t1,5e3\t6\n",
        "Sea trial no 3\n  speed (m/s)  b  c\n  1   -2.5 \t0.125\n  4 1500 6 \n",
        "1 -2,5 0,125\n4 1500 6\n",
        "Trial 3\nx, y, f\n1, -2.5, 0.125\n4, 1500, 6\n",
        "Sea trial 3\nspeed (m/s)\tb\tc\n1\t-2.5\t0.125\n4\t1500\t6\n",
        "Trial 3, north basin,,\n,,\nRate,200\na,b,c\nm,m/s,-\n1,-2.5,0.125\n4,1500,6\n",
        "```csv\n# a,b,c\n1,-2.5,0.125\n# 7,8,9\n4,1500,6\n```\n",
    ] {
        assert_eq!(
            read(text, &TableOptions::default()),
            Ok(ROWS.map(Vec::from).into()),
            "{text}"
        );
    }
}

#[test]
fn every_encoding_gives_the_same_names_and_rows() {
    let text = "é\tb\t°C\r\n1\t-2.5\t0.125\r\n4\t1500\t6\r\n".to_owned();
    let marked = format!("\u{feff}{text}");
    let mut files = vec![
        marked.clone().into_bytes(),
        text.chars().map(|c| c as u8).collect(),
    ];
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        files.extend([&text, &marked].map(|text| text.encode_utf16().flat_map(order).collect()));
    }
    for bytes in files {
        assert_eq!(
            open(&*bytes, &TableOptions::default()).unwrap().labels(),
            ["é", "b", "°C"]
        );
        assert_eq!(read(bytes, &TableOptions::default()).unwrap(), ROWS);
    }
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, expected) in [
        ("", "it is empty"),
        ("a,b\n", "no rows of numbers"),
        ("y\n1\n2\n", "no rows of numbers"),
        ("PK\x03\x04\0\0", "not text"),
        (
            "a,b\r\n\r\n1,2\r\n3,x\r\n",
            "row 4, column 2 (b): \"x\" is not a number",
        ),
        ("a,b\n1,n/a\n3,4\n", "row 2, column 2 (b): \"n/a\""),
        ("n/a,2\n3,4\n", "row 1, column 1: \"n/a\""),
        ("1,2,\n3,4,5\n6,7,8\n", "row 1, column 3: the cell is empty"),
        (
            "1\t\t2\n3\t4\t5\n6\t7\t8\n",
            "row 1, column 2: the cell is empty",
        ),
        ("1\t\t2\n3\t\t5\n", "row 1, column 2: the cell is empty"),
        (
            "a,b\nNaN,NaN\n3,4\n",
            "row 2, column 1 (a): \"NaN\" is not a finite number",
        ),
        ("1,2\n#N/A,#N/A\n", "row 2, column 1: \"#N/A\""),
        (
            "1,2\n3,1e200\n",
            "row 2, column 2: \"1e200\" is not a finite number",
        ),
        ("1,2\n3,\x1b[2J\n", "\"\u{fffd}[2J\""),
        (
            "a,b,c\n1,2,\n3,4,\n",
            "row 2, column 3 (c): the cell is empty",
        ),
        (
            "a,b\n1,5,2,5\n",
            "row 2 has 4 cells, but the table has 2 columns",
        ),
        (
            "1 2 3\n4 5\n6 7 8\n",
            "row 2 has 2 cells, but the table has 3 columns",
        ),
        (
            "a;b\n1;1,234\n",
            "row 2, column 2 (b): \"1,234\" is ambiguous",
        ),
        ("a;b\n1;1.234\n", "--decimal point"),
        (
            "a;b\n1.234;2,5\n",
            "row 2, column 1 (a): \"1.234\" is not a number, as this table's",
        ),
        ("a;b\n0,5;1.234,5\n", "without thousands separators"),
        (
            "a\tb\n1 200,5\t3,5\n1 250,0\t3,6\n",
            "row 2, column 1 (a): \"1 200,5\" is not a number; save",
        ),
        ("0,1\n0.1,0.995\n", "row 1 is ambiguous"),
        (
            "t,b,c\n2026-01-02 10:00,1,2\n",
            "row 2, column 1 (t): \"2026-01-02 10:00\"",
        ),
    ] {
        let message = read(text, &TableOptions::default()).unwrap_err();
        assert!(message.contains(expected), "{text:?} gave: {message}");
    }
}

#[test]
fn three_decimals_are_read_once_the_mark_is_known() {
    let comma = TableOptions {
        decimal: Some(DecimalMark::Comma),
        ..Default::default()
    };
    assert_eq!(read("1;1,234\n", &comma).unwrap(), [[1.0, 1.234]]);
    assert_eq!(
        read("1,234;0,500\n", &TableOptions::default()).unwrap(),
        [[1.234, 0.5]]
    );
    assert_eq!(
        read("1,1.234\n", &TableOptions::default()).unwrap(),
        [[1.0, 1.234]]
    );
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let text = "time,x,X,Force,note,note\n10:00,1,2,3,calm,\n10:01,4,5,6,,\n";
    assert_eq!(
        read(text, &columns(&["X", "2", "force"])).unwrap(),
        [[2.0, 1.0, 3.0], [5.0, 4.0, 6.0]]
    );
    assert!(
        read(text, &columns(&["x", "7"]))
            .unwrap_err()
            .contains("no column \"7\"")
    );
    assert!(
        read(text, &columns(&["x", "note"]))
            .unwrap_err()
            .contains("several")
    );
    assert!(
        read(text, &columns(&["x"]))
            .unwrap_err()
            .contains("leaves no input")
    );
}

#[test]
fn columns_tell_the_header_from_a_title_of_as_many_cells() {
    let text = "Sea trial, north basin\nx,y\nm,N\n1,2\n";
    assert_eq!(read(text, &columns(&["y", "x"])).unwrap(), [[2.0, 1.0]]);
}

#[test]
fn a_first_row_that_happens_to_count_is_data() {
    let rows = read("0,1\n1,1.5\n", &TableOptions::default()).unwrap();
    assert_eq!(rows, [[0.0, 1.0], [1.0, 1.5]]);
}

#[test]
fn skipped_text_is_owned_up_to() {
    let table = open("Trial\n\nx,y\nm,N\n1,2\n", &TableOptions::default()).unwrap();
    assert_eq!(
        table.description(),
        "Learning y from x; skipped the text in rows 1 to 4."
    );
}

#[test]
fn rows_beyond_the_preview_are_read_and_counted() {
    let text = "1,2\r\n".repeat(3 * PREVIEW.0);
    assert_eq!(
        read(&*text, &TableOptions::default()).unwrap().len(),
        3 * PREVIEW.0
    );
    let message = read(text + "1,x", &TableOptions::default()).unwrap_err();
    assert!(message.starts_with("row 3001, column 2"), "{message}");
}

#[test]
fn an_endless_line_is_refused() {
    let mut lines = Lines::new(io::repeat(b'1')).unwrap();
    assert!(lines.next_with_content().is_err());
}
