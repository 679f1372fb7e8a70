//! Problems, their assembly and solution, and what is computed from a solution.

mod assembly;
mod conditions;
mod field;
mod flux_balance;
mod forces;
mod integrals;
mod lift;
mod load;
mod momentum;
mod operator;
mod options;
mod oracles;
mod pressure;
mod problem;
mod report;
pub(crate) mod solution;
mod sources;
mod stokes;
mod stream;
mod system;
mod trace;
mod uniqueness;

pub use conditions::OTHER_BOUNDARY;
pub use field::{Field, Location};
pub use operator::Form;
pub use options::{PressureMethod, Solver};
pub use problem::Problem;
pub use report::{Phase, Report};
pub use solution::{PointValues, Solution};
