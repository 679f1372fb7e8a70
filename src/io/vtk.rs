//! Legacy VTK files, as text and binary: unstructured grids and polygonal data.

use super::input::{Encoding, INT, Input, Scalar, text_of};
use super::listing::{Listing, push};
use super::vtk_cells::{Grid, group_priority};
use crate::error::Result;

pub(super) fn has_header(bytes: &[u8]) -> bool {
    bytes.trim_ascii_start().get(..14).is_some_and(|start| start.eq_ignore_ascii_case(b"# vtk datafile"))
}

struct Reader<'a> {
    input: Input<'a>,
    grid: Grid,
    /// The length of the arrays that follow, and whether they belong to cells.
    section: (usize, bool),
}

pub(super) fn parse(bytes: &[u8]) -> Result<Listing> {
    let mut input = Input::new(bytes, b'#');
    input.position = bytes.len() - bytes.trim_ascii_start().len();
    input.line();
    // The title may be blank, and is then not the next line that has words.
    let mut titled = input.clone();
    if !(titled.accept("ascii") || titled.accept("binary")) || !titled.accept("dataset") {
        while input.line().is_empty() && !input.rest().is_empty() {}
    }
    if input.accept("binary") {
        input.encoding = Encoding::Big
    } else {
        input.expect("ASCII")?
    }
    input.expect("DATASET")?;
    if !input.accept("unstructured_grid") && !input.accept("polydata") {
        return Err(input.unexpected("UNSTRUCTURED_GRID or POLYDATA, the only kinds that are read"));
    }
    let mut reader = Reader { input, grid: Grid::default(), section: (0, false) };
    while !reader.input.peek().is_empty() {
        reader.keyword()?;
    }
    if reader.grid.types.is_empty() {
        return Err(reader.input.unexpected("the cells and their types"));
    }
    let mut listing = Listing::default();
    listing.check_last_line(if reader.input.encoding == Encoding::Text { bytes } else { &[] });
    reader.grid.add_to(&mut listing).map(|()| listing)
}

impl Reader<'_> {
    fn scalar(&mut self) -> Result<Scalar> {
        let scalar = match self.input.peek().to_ascii_lowercase().as_slice() {
            b"float" | b"vtktypefloat32" => Scalar::Real(4),
            b"double" | b"vtktypefloat64" => Scalar::Real(8),
            b"char" | b"signed_char" | b"vtktypeint8" => Scalar::Signed(1),
            b"short" | b"vtktypeint16" => Scalar::Signed(2),
            b"int" | b"vtkidtype" | b"vtktypeint32" => INT,
            b"long" | b"vtktypeint64" => Scalar::Signed(8),
            b"unsigned_char" | b"vtktypeuint8" => Scalar::Unsigned(1),
            b"unsigned_short" | b"vtktypeuint16" => Scalar::Unsigned(2),
            b"unsigned_int" | b"vtktypeuint32" => Scalar::Unsigned(4),
            b"unsigned_long" | b"vtktypeuint64" => Scalar::Unsigned(8),
            _ => return Err(self.input.unexpected("a numeric data type")),
        };
        self.input.word();
        Ok(scalar)
    }

    /// The data that follow the current line.
    fn array<T>(&mut self, length: usize, read: impl Fn(&mut Input) -> Result<T>) -> Result<Vec<T>> {
        if self.input.encoding != Encoding::Text {
            self.input.line();
        }
        let mut values = Vec::new();
        (0..length).try_for_each(|_| push(&mut values, read(&mut self.input)?))?;
        if self.input.accept("metadata") {
            self.input.line();
            while !self.input.line().is_empty() {}
        }
        Ok(values)
    }

    fn integers(&mut self, length: usize, scalar: Scalar) -> Result<Vec<i64>> {
        self.array(length, |input| input.integer_as(scalar))
    }

    fn attribute(&mut self, name: &[u8], [tuples, width]: [usize; 2], scalar: Scalar) -> Result<()> {
        let values = self.array(tuples.saturating_mul(width), |input| input.real_as(scalar))?;
        if self.section.1 && width == 1 && group_priority(&text_of(name)).is_some() {
            self.grid.offer_groups(&text_of(name), values);
        }
        Ok(())
    }

    /// Polygonal data have one `code` for all the cells of a section.
    fn cells(&mut self, code: Option<i64>) -> Result<()> {
        let (count, length, before) = (self.input.count()?, self.input.count()?, self.grid.connectivity.len() as i64);
        let mut ahead = self.input.clone();
        if ahead.accept("offsets") {
            self.input = ahead;
            let offsets = self.scalar().and_then(|scalar| self.integers(count, scalar))?;
            self.grid.ends.extend(offsets.iter().skip(1).map(|end| end.saturating_add(before)));
            self.input.expect("CONNECTIVITY")?;
            let nodes = self.scalar().and_then(|scalar| self.integers(length, scalar))?;
            self.grid.connectivity.extend(nodes);
        } else {
            let numbers = self.integers(length, INT)?;
            let mut rest = &numbers[..];
            for _ in 0..count {
                let split = rest.split_first().and_then(|(&nodes, rest)| rest.split_at_checked(nodes as usize));
                let (nodes, later) =
                    split.ok_or_else(|| self.input.fault("the cells need more numbers than their header gives"))?;
                self.grid.connectivity.extend(nodes);
                self.grid.ends.push(self.grid.connectivity.len() as i64);
                rest = later;
            }
        }
        code.into_iter().for_each(|code| self.grid.types.resize(self.grid.ends.len(), code));
        Ok(())
    }

    fn keyword(&mut self) -> Result<()> {
        let (keyword, tuples) = (self.input.word().to_ascii_uppercase(), self.section.0);
        match keyword.as_slice() {
            b"POINTS" => {
                let (count, scalar) = (self.input.count()?, self.scalar()?);
                self.grid.coordinates = self.array(3 * count, |input| input.real_as(scalar))?;
            }
            b"CELLS" => self.cells(None)?,
            b"VERTICES" => self.cells(Some(2))?,
            b"LINES" => self.cells(Some(4))?,
            b"TRIANGLE_STRIPS" => self.cells(Some(6))?,
            b"POLYGONS" => self.cells(Some(7))?,
            b"CELL_TYPES" => self.grid.types = self.input.count().and_then(|count| self.integers(count, INT))?,
            b"CELL_DATA" | b"POINT_DATA" => {
                self.section = (self.input.integer()?.max(0) as usize, keyword == b"CELL_DATA")
            }
            b"SCALARS" => {
                let (name, scalar) = (self.input.word(), self.scalar()?);
                let width =
                    if self.input.peek().first().is_some_and(u8::is_ascii_digit) { self.input.count()? } else { 1 };
                self.input.expect("LOOKUP_TABLE")?;
                self.input.word();
                self.attribute(name, [tuples, width], scalar)?;
            }
            b"VECTORS"
            | b"NORMALS"
            | b"TENSORS"
            | b"TENSORS6"
            | b"GLOBAL_IDS"
            | b"PEDIGREE_IDS"
            | b"TEXTURE_COORDINATES" => {
                self.input.word();
                let widths = [
                    ("VECTORS", 3),
                    ("NORMALS", 3),
                    ("TENSORS", 9),
                    ("TENSORS6", 6),
                    ("GLOBAL_IDS", 1),
                    ("PEDIGREE_IDS", 1),
                ];
                let width = widths
                    .iter()
                    .find(|known| known.0.as_bytes() == keyword)
                    .map_or_else(|| self.input.count(), |known| Ok(known.1))?;
                self.scalar().and_then(|scalar| self.attribute(b"", [tuples, width], scalar))?;
            }
            b"COLOR_SCALARS" | b"LOOKUP_TABLE" => {
                let (_, count) = (self.input.word(), self.input.count()?);
                self.attribute(b"", [if keyword == b"LOOKUP_TABLE" { 4 } else { tuples }, count], Scalar::Unsigned(1))?;
            }
            b"FIELD" => {
                self.input.word();
                for _ in 0..self.input.count()? {
                    let (name, width, tuples) = (self.input.word(), self.input.count()?, self.input.count()?);
                    self.scalar().and_then(|scalar| self.attribute(name, [tuples, width], scalar))?;
                }
            }
            _ => {
                self.input.position -= keyword.len();
                return Err(self.input.unexpected("a VTK keyword"));
            }
        }
        Ok(())
    }
}
