//! Time series for ParaView: a PVD file that lists one VTU file for each solution.

use super::atomic::write_atomically;
use super::input::read_text;
use super::vtu::parse_xml;
use crate::error::{Result, error};
use crate::flow::Solution;
use std::path::{Path, PathBuf};

/// A PVD file and its VTU files, which lie beside it and are named after it. It is complete after every addition.
#[derive(Clone, Debug)]
pub struct Series {
    path: PathBuf,
    stem: String,
    /// Times and file names.
    entries: Vec<(f64, String)>,
}

fn escaped(text: &str) -> String {
    text.chars().map(|c| if "<>&\"'".contains(c) { format!("&#{};", u32::from(c)) } else { c.into() }).collect()
}

impl Series {
    /// An empty series. Nothing is written until a solution is added.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let stem = path.file_stem().and_then(|stem| stem.to_str()).filter(|stem| !stem.contains(char::is_control));
        let stem = stem.ok_or_else(|| error!(InvalidArgument, "{path:?} has no file name that XML can hold"))?;
        Ok(Self { path: path.into(), stem: stem.into(), entries: Vec::new() })
    }

    /// The series at `path`, if there is one, with its entries up to `time`: for a run that restarts then.
    pub fn resume(path: impl AsRef<Path>, time: f64) -> Result<Self> {
        let mut series = Self::new(path)?;
        if series.path.exists() {
            let text = read_text(&series.path)?;
            let document = parse_xml(&text).map_err(|error| error.within(series.path.display()))?;
            let entry = |node: roxmltree::Node| {
                Some((node.attribute("timestep")?.parse().ok()?, node.attribute("file")?.to_string()))
            };
            series.entries.extend(document.descendants().filter_map(entry).take_while(|entry| entry.0 <= time));
        }
        Ok(series)
    }

    /// Writes a solution, and lists it under its time.
    pub fn add(&mut self, solution: &Solution) -> Result<()> {
        let name = format!("{}_{:04}.vtu", self.stem, self.entries.len());
        solution.write_vtu(self.path.with_file_name(&name))?;
        self.entries.push((solution.time(), name));
        let written = write_atomically(&self.path, |file| {
            writeln!(file, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
            self.entries.iter().try_for_each(|(time, name)| {
                writeln!(file, "<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{}\"/>", escaped(name))
            })?;
            writeln!(file, "</Collection>\n</VTKFile>")
        });
        written.inspect_err(|_| _ = self.entries.pop())
    }
}
