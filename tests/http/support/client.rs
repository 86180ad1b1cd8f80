//! Reads a response as it is on the wire, so that a cut-off body shows.

use std::io::Read;

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    /// With any gzip removed, as a browser would.
    pub body: Vec<u8>,
    /// Whether the body reached its `Content-Length` or its last chunk.
    pub is_complete: bool,
}

impl Reply {
    /// Reads until the server closes the connection.
    pub fn read(stream: impl Read) -> Self {
        let mut reply = Self::read_encoded(stream);
        if reply.header("content-encoding") == Some("gzip") && !reply.body.is_empty() {
            let packed = std::mem::take(&mut reply.body);
            let inflated = flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut reply.body);
            assert!(inflated.is_ok() || !reply.is_complete, "a complete body is damaged");
        }
        reply
    }

    fn read_encoded(mut stream: impl Read) -> Self {
        let mut bytes = Vec::new();
        let _ = stream.read_to_end(&mut bytes);
        let split = memchr::memmem::find(&bytes, b"\r\n\r\n").unwrap();
        let head = String::from_utf8(bytes[..split].to_vec()).unwrap();
        let mut reply = Self {
            status: head[9..12].parse().unwrap(),
            head,
            body: Vec::new(),
            is_complete: false,
        };
        let mut rest = &bytes[split + 4..];
        if reply.header("transfer-encoding").is_none() {
            reply.is_complete = reply
                .header("content-length")
                .is_none_or(|length| length == rest.len().to_string());
            reply.body = rest.to_vec();
            return reply;
        }
        while let Some(end) = memchr::memmem::find(rest, b"\r\n") {
            let size = usize::from_str_radix(str::from_utf8(&rest[..end]).unwrap(), 16).unwrap();
            reply.is_complete = size == 0;
            reply.body.extend(rest[end + 2..].iter().take(size));
            rest = rest.get(end + 4 + size..).unwrap_or_default();
        }
        reply
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }

    /// The body of a complete response with status 200.
    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!((self.status, self.is_complete), (200, true), "{}", self.text());
        self.text()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn error(&self) -> (u16, &str) {
        (self.status, self.header("text-error").unwrap_or_default())
    }

    pub fn fragment(&self) -> &str {
        self.header("text-fragment").unwrap_or_default()
    }

    /// The text of a page's rows, still escaped.
    pub fn shown(&self) -> String {
        let rows = regex::Regex::new(r#"(?s)<span class="text">(.*?)</div>"#).unwrap();
        let tags = regex::Regex::new("<[^>]*>").unwrap();
        rows.captures_iter(self.ok())
            .map(|row| tags.replace_all(&row[1], "").into_owned())
            .collect()
    }

    /// The text inside a page's `<mark>` elements, still escaped.
    pub fn marked(&self) -> String {
        let tags = regex::Regex::new("<[^>]*>").unwrap();
        let marks =
            self.ok().split("<mark>").skip(1).map(|rest| rest.split("</mark>").next().unwrap());
        marks.map(|mark| tags.replace_all(mark, "")).collect()
    }
}
