//! A stepper's state as a file.
//!
//! Everything is little-endian. The 8 bytes `DIVFREE\0`; as 64-bit integers the format's version, the fingerprint of
//! the space, the scheme and the number of steps; arrays, each a 64-bit length and doubles; a CRC-32 of all that.
//! The arrays are the time and the last step; the coefficients and the offset of the present level and of the one
//! before; then the time, residual and applied tractions of each stage that the pressure needs.

use super::atomic::write_atomically;
use super::input::{DOUBLE, Encoding, Input, Scalar, read_bytes};
use crate::error::{Result, ensure, ensure_finite, fail};
use crate::flow::momentum::Level;
use crate::flow::solution::Balance;
use crate::flow::stepper::Forces;
use crate::flow::{Scheme, Stepper};
use crate::linalg::memory::{ensure_room, reserved};
use crate::space::Space;
use std::path::Path;

const MAGIC: &[u8; 8] = b"DIVFREE\0";
const VERSION: i64 = 1;
const WORD: Scalar = Scalar::Signed(8);

/// Covers the element, the periodic pairs and the mesh in our own numbering, which the coefficients follow.
fn fingerprint(space: &Space) -> i64 {
    let (mesh, mut hasher) = (space.topology(), crc32fast::Hasher::new());
    let partners = space.mesh.periodicity.partners.values().map(|partner| &partner.facet);
    mesh.cell_vertices
        .iter()
        .chain(&mesh.cell_facets)
        .chain(partners)
        .for_each(|index| hasher.update(&index.to_le_bytes()));
    mesh.points.iter().flatten().for_each(|x| hasher.update(&x.to_le_bytes()));
    i64::from(hasher.finalize()) | (space.element_kind() as i64) << 32 | (space.degree() as i64) << 48
}

impl Stepper {
    /// Writes a checkpoint, from which [`Stepper::load`] goes on bit for bit. It holds the state, not the problem.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let balances: Vec<_> = self
            .forces
            .iter()
            .map(|forces| Ok(([forces.time], forces.balance(&self.space, self.threads)?)))
            .collect::<Result<_>>()?;
        let times = [self.time, self.last_step];
        let mut arrays = vec![&times[..]];
        self.levels.iter().for_each(|level| arrays.extend([&level.coefficients[..], &level.offset]));
        balances.iter().for_each(|(time, balance)| arrays.extend([&time[..], &balance.residual, &balance.applied]));
        let mut bytes = reserved(44 + arrays.iter().map(|array| 8 + 8 * array.len()).sum::<usize>())?;
        bytes.extend(MAGIC);
        bytes.extend(
            [VERSION, fingerprint(&self.space), self.scheme as i64, self.steps as i64]
                .into_iter()
                .flat_map(i64::to_le_bytes),
        );
        for array in arrays {
            bytes.extend(
                (array.len() as u64)
                    .to_le_bytes()
                    .into_iter()
                    .chain(array.iter().flat_map(|value| value.to_le_bytes())),
            );
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        write_atomically(path, |file| file.write_all(&bytes))
    }

    /// Reads a checkpoint that was written for this mesh and element.
    pub fn load(space: &Space, path: impl AsRef<Path>) -> Result<Self> {
        parse(space, &read_bytes(path.as_ref())?).map_err(|error| error.within(path.as_ref().display()))
    }
}

fn parse(space: &Space, bytes: &[u8]) -> Result<Stepper> {
    let Some((body, checksum)) = bytes.split_last_chunk().filter(|(body, _)| body.starts_with(MAGIC)) else {
        fail!(FileFormat, "this is not a divfree checkpoint");
    };
    let mut input = Input::new(body, 0);
    (input.position, input.encoding) = (MAGIC.len(), Encoding::Little);
    let version = input.integer_as(WORD)?;
    ensure!(
        version == VERSION,
        FileFormat,
        "the checkpoint has format version {version}, and this release reads version {VERSION}"
    );
    ensure!(
        crc32fast::hash(body).to_le_bytes() == *checksum,
        FileFormat,
        "the checksum does not match; the checkpoint is truncated or corrupt"
    );
    ensure!(
        input.integer_as(WORD)? == fingerprint(space),
        InvalidArgument,
        "the checkpoint was written for another mesh, element or degree"
    );
    let (code, steps) = (input.integer_as(WORD)?, input.integer_as(WORD)?);
    let scheme = [Scheme::ExplicitConvection, Scheme::Midpoint].into_iter().find(|&scheme| scheme as i64 == code);
    let scheme = scheme.ok_or_else(|| input.fault("the scheme is not known"))?;
    ensure_room(bytes.len())?;
    let array = |input: &mut Input, lengths: &[usize]| {
        let length = input.count_as(WORD)?;
        ensure!(lengths.contains(&length), FileFormat, "{}", input.fault("an array does not fit the space"));
        let values: Vec<f64> = (0..length).map(|_| input.real_as(DOUBLE)).collect::<Result<_>>()?;
        ensure_finite("the checkpoint", &values).map(|()| values)
    };
    let (nodal, times) = (space.nodal_values(), array(&mut input, &[2])?);
    let mut level = || {
        Ok(Level { coefficients: array(&mut input, &[space.coefficients()])?, offset: array(&mut input, &[0, nodal])? })
    };
    let mut stepper = Stepper::at(space, scheme, times[0], [level()?, level()?]);
    (stepper.last_step, stepper.steps) = (times[1], steps as u64);
    while !input.rest().is_empty() {
        let (time, residual) = (array(&mut input, &[1])?[0], array(&mut input, &[nodal])?);
        let applied =
            array(&mut input, &[0, space.topology().boundary.len() * space.layout.dim * space.layout.nodes()])?;
        stepper.forces.push(Forces::known(time, Balance { residual, applied }));
    }
    Ok(stepper)
}
