//! The few characters of a colour bar, as 5 by 7 dots.

pub const WIDTH: usize = 6;

const GLYPHS: [(char, [u8; 7]); 18] = [
    ('0', [14, 17, 19, 21, 25, 17, 14]),
    ('1', [4, 12, 4, 4, 4, 4, 14]),
    ('2', [14, 17, 1, 2, 4, 8, 31]),
    ('3', [30, 1, 1, 14, 1, 1, 30]),
    ('4', [2, 6, 10, 18, 31, 2, 2]),
    ('5', [31, 16, 30, 1, 1, 17, 14]),
    ('6', [6, 8, 16, 30, 17, 17, 14]),
    ('7', [31, 1, 2, 4, 8, 8, 8]),
    ('8', [14, 17, 17, 14, 17, 17, 14]),
    ('9', [14, 17, 17, 15, 1, 2, 12]),
    ('.', [0, 0, 0, 0, 0, 12, 12]),
    ('-', [0, 0, 0, 31, 0, 0, 0]),
    ('e', [0, 0, 14, 17, 31, 16, 14]),
    ('s', [0, 0, 15, 16, 14, 1, 30]),
    ('p', [0, 0, 30, 17, 30, 16, 16]),
    ('d', [1, 1, 15, 17, 17, 17, 15]),
    ('r', [0, 0, 22, 25, 16, 16, 16]),
    ('u', [0, 0, 17, 17, 17, 19, 13]),
];

/// The column and row of each dot of a text.
pub fn dots(text: &str) -> impl Iterator<Item = [usize; 2]> {
    text.chars().enumerate().flat_map(|(place, character)| {
        let rows = GLYPHS.iter().find(|glyph| glyph.0 == character).map_or([0; 7], |glyph| glyph.1);
        (0..35)
            .filter(move |dot| rows[dot / 5] >> (4 - dot % 5) & 1 == 1)
            .map(move |dot| [place * WIDTH + dot % 5, dot / 5])
    })
}
