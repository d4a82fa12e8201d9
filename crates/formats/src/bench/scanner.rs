//! Splits `.bench` text into words and punctuation.
//!
//! A name may hold any character but white space, punctuation and the `#` that starts a comment.

/// For each value of a byte, whether that byte ends a word.
static ENDS_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let delimiters = b" \t\n\x0b\x0c(),=#";
    let mut index = 0;
    while index < delimiters.len() {
        table[delimiters[index] as usize] = true;
        index += 1;
    }
    table
};

pub(super) struct Scanner<'a> {
    text: &'a str,
    position: usize,
    /// The line of the next byte, counted from 1.
    pub(super) line: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, position: 0, line: 1 }
    }

    /// Skips spaces and a comment, and returns the next byte. The end of a line is not skipped.
    #[inline]
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.position)? {
                b' ' | b'\t' | b'\x0b' | b'\x0c' => self.position += 1,
                b'#' => {
                    let rest = &self.text[self.position..];
                    self.position += rest.find('\n').unwrap_or(rest.len());
                }
                byte => return Some(byte),
            }
        }
    }

    /// Takes this punctuation mark or line end if it comes next, and returns whether it did.
    #[inline]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.position += 1;
            self.line += usize::from(byte == b'\n');
        }
        found
    }

    /// Takes a word, if one comes next on this line.
    #[inline]
    pub(super) fn word(&mut self) -> Option<&'a str> {
        self.peek()?;
        let start = self.position;
        let rest = &self.text.as_bytes()[start..];
        let length = rest.iter().position(|&byte| ENDS_WORD[usize::from(byte)]);
        self.position += length.unwrap_or(rest.len());
        (self.position > start).then(|| &self.text[start..self.position])
    }
}
