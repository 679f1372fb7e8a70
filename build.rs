//! Compiles the floating-point shim.

fn main() {
    println!("cargo:rerun-if-changed=src/capi/fenv.c");
    cc::Build::new().file("src/capi/fenv.c").warnings_into_errors(false).compile("dfshim");
}
