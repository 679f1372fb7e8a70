//! x
#![allow(dead_code)]
mod error;
mod linalg;
mod mesh;
pub use error::*;
mod element;
mod space;
