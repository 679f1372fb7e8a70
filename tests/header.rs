//! The committed header is what cbindgen makes of the source. `scripts/generate` sets `DIVFREE_GENERATE` to rewrite it.

use std::path::Path;

#[test]
fn the_header_has_not_drifted() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let files = [
        "constants",
        "cast",
        "callbacks",
        "guard",
        "mesh",
        "domain",
        "space",
        "problem",
        "solution",
        "stepper",
        "toolkit",
        "linalg",
        "output",
    ];
    let sources = std::fs::read_dir(root.join("src/capi")).unwrap().count();
    assert_eq!(sources, files.len() + 2, "list every file of src/capi but mod.rs and fenv.c, in the header's order");
    let builder = files.iter().fold(cbindgen::Builder::new().with_config(config), |builder, file| {
        builder.with_src(root.join(format!("src/capi/{file}.rs")))
    });
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    let path = root.join("include/divfree.h");
    if std::env::var_os("DIVFREE_GENERATE").is_some() {
        std::fs::write(&path, &header).unwrap();
    }
    assert!(std::fs::read(path).unwrap() == header, "include/divfree.h is stale; run scripts/generate");
}
