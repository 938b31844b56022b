//! Table 1 of the paper reproduces. The command itself checks the claims.

use std::process::Command;

#[test]
fn table_1_meets_its_claims_and_is_written_with_its_keys() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.args(["reproduce-tables", "--table", "1", "--out"]).arg(folder.path());
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && text.matches(": holds").count() == 5, "{text}");

    let json = std::fs::read(folder.path().join("table1.json")).unwrap();
    let rows: Vec<serde_json::Value> = serde_json::from_slice(&json).unwrap();
    assert_eq!(rows.len(), 4);
    for key in ["source_x", "baca_mib", "aca_mib", "baca_error", "aca_error", "eps", "residual"] {
        assert!(rows.iter().all(|row| row[key].is_f64()), "{key}");
    }
}
