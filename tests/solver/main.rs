//! The solver through its Rust API, against exact solutions, published values and the comparison solvers.

mod bad_input;
mod conditions;
mod elements;
mod exact;
mod meshing;
mod operators;
mod oracles;
mod published;
mod quantities;
mod support;
