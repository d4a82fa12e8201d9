//! Splits `.bench` text into words and punctuation.

/// For each byte, whether it ends a word.
static ENDS_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let ends = b" \t\n\x0b\x0c(),=#";
    let mut index = 0;
    while index < ends.len() {
        table[ends[index] as usize] = true;
        index += 1;
    }
    table
};

pub(super) struct Scanner<'a> {
    text: &'a str,
    position: usize,
    pub(super) line: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, position: 0, line: 1 }
    }

    /// The next byte that is not a space or in a comment. The end of a line counts as `\n`.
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

    /// Takes this punctuation, if it comes next.
    #[inline]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.position += 1;
            self.line += usize::from(byte == b'\n');
        }
        found
    }

    /// Takes a word, if one comes next.
    #[inline]
    pub(super) fn word(&mut self) -> Option<&'a str> {
        self.peek()?;
        let start = self.position;
        let rest = &self.text.as_bytes()[start..];
        self.position += rest.iter().position(|&b| ENDS_WORD[usize::from(b)]).unwrap_or(rest.len());
        (self.position > start).then(|| &self.text[start..self.position])
    }
}
