//! A guess about a file's layout never loses a row of data, and what is unsure is asked.

use serde_json::json;

use crate::files::{query, read};
use crate::support::assert_has;

#[track_caller]
fn count(content: &str, options: &[&str]) -> usize {
    read(content, options).0["rows"].as_array().unwrap().len()
}

#[track_caller]
fn assert_asks(content: &str, words: &[&str]) {
    query(content, &[], "SELECT count(*) FROM t").assert_fails_with(words);
}

#[test]
fn a_first_row_without_numbers_is_not_taken_for_units() {
    let table = |row: &str| format!("town,staff,rate\n{row}\nCedar,40,1.5\nDale,70,2.5\nElm,90,0.5\n");
    for row in [
        "Ash,**,**",
        "Ash,<5,<0.1",
        "Ash,x,x",
        "Ash,(D),(D)",
        "Ash,pending,withheld",
        ",*,*",
        "Ash,,soon",
        "Ash,3 or 4,1 or so",
    ] {
        assert_eq!(count(&table(row), &[]), 4, "{row}");
    }
    for row in [",persons,%", "Unit,count,kg/m2", ",[heads],(per mille)", ",m,s"] {
        assert_eq!(count(&table(row), &[]), 3, "{row}");
    }
    for row in [",heads,", "Town's name,Staff employed,Rate of pay"] {
        assert_asks(&table(row), &["line 2", "header=2", "units=true", "units=false"]);
    }
    for row in ["M,(sold out)", "(blank),(blank)"] {
        let sizes = format!("size,qty\n{row}\nXL,1\nXS,3\n");
        assert_asks(&sizes, &["line 2", "units=false"]);
        assert_eq!(count(&sizes, &["units=false"]), 3);
    }
    assert_asks("company,rev,staff\nShell,100,5\nBP,200,7\nTotal,150,\n", &["footer=0"]);
    assert_eq!(count("score\nabsent\n1\n2\n", &[]), 3);
}

#[test]
fn a_header_of_two_rows_is_asked_about_and_then_joined() {
    let cases = [
        ("id,score,,age\n,math,art,\n1,5,6,30\n2,7,8,40\n", json!(["id", "score math", "score art", "age"])),
        (",a,a,b\n,x,y,x\n0,1,2,3\n1,4,5,6\n", json!(["column1", "a x", "a y", "b x"])),
        ("land,sales,sales\n,2022,2023\nFR,5,6\nDE,7,8\n", json!(["land", "sales 2022", "sales 2023"])),
        ("who,likes,\n,tea,milk\nAl,tea,\nBo,,milk\n", json!(["who", "likes tea", "likes milk"])),
        (
            "Poll,,,,\n\nwho,likes,,,\n,a,b,c,d\nAl,p,q,r,s\nBo,p,q,r,s\n",
            json!(["who", "likes a", "likes b", "likes c", "likes d"]),
        ),
        (
            ",2022,,2023,\nland,m,f,m,f\nFR,1,2,3,4\nDE,5,6,7,8\n",
            json!(["land", "2022 m", "2022 f", "2023 m", "2023 f"]),
        ),
    ];
    for (content, columns) in cases {
        assert_asks(content, &["header=2"]);
        assert_eq!((read(content, &["header=2"]).0["columns"].take(), count(content, &["header=2"])), (columns, 2));
    }
    let grouped = ",x,x\n,min,max\nteam,,\na,1,2\nb,3,4\n";
    query(grouped, &["header=2"], "SELECT * FROM t").assert_fails_with(&["line 3", "header=3"]);
    assert_eq!(read(grouped, &["header=3"]).0["columns"], json!(["team", "x min", "x max"]));
    // The lower row has all the names.
    assert_eq!(read(",Scores,,\nid,a,b,c\n1,2,3,4\n", &[]).0["columns"], json!(["id", "a", "b", "c"]));
    assert_eq!(count("name,name,\nAl,Ash,x\nBo,Birch,y\n", &[]), 2);
}

#[test]
fn a_header_may_have_numbers_and_dates() {
    for header in [
        "land,2024-01-31,2024-02-29",
        "land,2010,2015",
        "land,1990,2021",
        "land,No,Yes",
        "land,09:00,10:00",
        "land,total,2022",
    ] {
        let (table, _) = read(format!("Sales,,\n{header}\nFR,5,6\nDE,7,8\n"), &[]);
        assert_eq!(
            table,
            json!({"columns": header.split(',').collect::<Vec<_>>(), "rows": [["FR", 5, 6], ["DE", 7, 8]]})
        );
    }
    for content in [
        "region,2022\nNorth,-2.5\nSouth,4\n",
        "Region,2022\nNorth,1500\nSouth,3100\n",
        "Name,1,2,3\nAl,5,7,2\nBo,3,3,1\n",
        "Dose,10,50\nAl,0.5,1.5\nBo,2.5,0.1\n",
        "0,1\nAl,Ash\nBo,Birch\n",
        "Al,sick,5\nBo,3,4\nCy,6,7\n",
        "Al,1850,2130\nBo,1700,2500\nCy,1200,3000\n",
    ] {
        assert_asks(content, &["line 1", "header=true", "header=false"]);
        assert_eq!([count(content, &["header=true"]), count(content, &["header=false"])], [2, 3]);
    }
    for content in [
        "Al,1990,2010\nBo,1985,\nCy,,2001\n",
        "Ash,**,**\nBo,3,4\nCy,6,7\n",
        "1,2,3\n4,5,6\n7,8,9\n",
        "Bo,80\nAl,70.25\nCy,61.5\n",
    ] {
        assert_eq!(count(content, &[]), 3, "{content}");
    }
}

#[test]
fn titles_and_repeated_headers_take_no_row() {
    assert_eq!(read("# of rooms,street\nfew,Ash\nmany,Elm\n", &[]).0["columns"], json!(["# of rooms", "street"]));
    let names = "name\nAl\nBo\nAsh, Cy\nElm, Di\nOak, Ed\n";
    assert_asks(names, &["line 1", "skip=3", "delimiter=tab"]);
    assert_eq!(count(names, &["delimiter=tab"]), 5);
    let words = "word\nthe\nword\nend\n";
    assert_asks(words, &["line 3", "repeated_headers=false"]);
    assert_eq!([count(words, &["repeated_headers=false"]), count(words, &["repeated_headers=true"])], [3, 2]);
    assert_eq!(count("n\n1\nn\n2\n", &[]), 2);
    assert_eq!(count("1,2\n3,4\n1,2\n", &["header=true"]), 2);
    assert_eq!(count("a,b\nx,y\na\n", &["pad=true"]), 2);
}

#[test]
fn the_last_row_is_no_footer_for_its_first_word() {
    let table = |foot: &str| format!("item,stock,price\nPen,4,1.5\nInk,9,2.5\nPad,2,3.5\n{foot}\n");
    for foot in ["\nNotebook,5,3", "\nSource code,5,", "\n(none),5,3"] {
        assert_eq!(count(&table(foot), &[]), 4, "{foot}");
    }
    for foot in ["Total,15,", "Total,16,", "Average,5,", "\nSource: shop,,", "\nCounted by the staff,,", "\nDraft"] {
        assert_eq!(count(&table(foot), &[]), 3, "{foot}");
    }
    for foot in ["Total,3,", "Average,12,", "\nGlue,,"] {
        assert_asks(&table(foot), &["footer=1", "footer=0"]);
    }
    assert_eq!(count("a,b\n\nx,1\n\ny,2\n\nz,\n", &[]), 3);
    assert_eq!(count("grade,n\nAverage,1\nGood,2\nAverage,\n", &[]), 3);
    assert_asks("a,b,c\nw,1,1\nx,2,1\ny,3,1\nz,6,3\n", &["line 5", "sums", "footer=0"]);
    assert_has(&read(table("Total,16,8"), &[]).1, &["kept line 5, \"Total\", as a row of data", "footer=1"]);
}
