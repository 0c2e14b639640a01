//! A small HTTP server on loopback, which notes what it is asked.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use serde_json::Value;

#[derive(Clone, Default)]
pub struct Request {
    /// The method and the path, as in `GET /api/version`.
    pub line: String,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn is_upload(&self) -> bool {
        self.line.starts_with("POST") || self.line.starts_with("PUT")
    }

    /// The parts of a form, each as what follows `name=` in its head, and its content.
    pub fn form(&self) -> BTreeMap<String, String> {
        let boundary = self.header("content-type").strip_prefix("multipart/form-data; boundary=");
        let delimiter = format!("\r\n--{}", boundary.unwrap());
        let body = format!("\r\n{}", str::from_utf8(&self.body).unwrap());
        let parts = body.strip_suffix(&format!("{delimiter}--\r\n")).unwrap().split(&delimiter);
        let parts = parts.skip(1).map(|part| {
            let part = part.strip_prefix("\r\nContent-Disposition: form-data; name=").unwrap();
            let (head, content) = part.split_once("\r\n\r\n").unwrap();
            (head.lines().next().unwrap().replace('"', ""), content.to_owned())
        });
        parts.collect()
    }
}

pub enum Reply {
    /// These bytes, once the whole request is read. Then the server hangs up.
    Whole(String),
    /// The same, with the body left unread.
    Early(String),
    /// The same as `Whole`, with the body read over 12 s, which is longer than a silence may last.
    Slow(String),
    /// The whole request is read, and nothing follows.
    Silent,
    /// The body is left unread, and nothing follows.
    Stalled,
}

/// Each of the `headers` ends in a line break.
pub fn http(status: u16, headers: &str, body: &str) -> String {
    format!("HTTP/1.1 {status} Status\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len())
}

pub fn json(status: u16, body: Value) -> Reply {
    Reply::Whole(http(status, "Content-Type: application/json\r\n", &body.to_string()))
}

pub fn text(status: u16, body: &str) -> Reply {
    Reply::Whole(http(status, "", body))
}

pub struct Server {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Server {
    /// `reply` gets each request's head.
    pub fn new(reply: impl FnMut(&Request) -> Reply + Send + 'static) -> Self {
        Self::behind(|stream| stream, reply)
    }

    /// The same, with a layer such as TLS over each connection.
    pub fn behind<S: Read + Write + 'static>(
        layer: impl Fn(std::net::TcpStream) -> S + Send + 'static,
        mut reply: impl FnMut(&Request) -> Reply + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        // A printer has little memory.
        socket2::SockRef::from(&listener).set_recv_buffer_size(1 << 16).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server = Self { url, requests: Arc::default() };
        let requests = server.requests.clone();
        thread::spawn(move || {
            let mut kept_open = Vec::new();
            for stream in listener.incoming() {
                let mut stream = BufReader::new(layer(stream.unwrap()));
                let Some(mut request) = read_head(&mut stream) else { continue };
                let reply = reply(&request);
                let size: u64 = request.header("content-length").parse().unwrap_or(0);
                let (pieces, pause) = match reply {
                    Reply::Early(_) | Reply::Stalled => (0, 0),
                    Reply::Slow(_) => (40, 300),
                    Reply::Whole(_) | Reply::Silent => (1, 0),
                };
                for piece in 1..=pieces {
                    thread::sleep(Duration::from_millis(pause));
                    let count = size * piece / pieces - request.body.len() as u64;
                    let _ = stream.by_ref().take(count).read_to_end(&mut request.body);
                }
                requests.lock().unwrap().push(request);
                match reply {
                    Reply::Whole(bytes) | Reply::Early(bytes) | Reply::Slow(bytes) => {
                        // The client need not wait for all of it.
                        let _ = stream.get_mut().write_all(bytes.as_bytes());
                    }
                    Reply::Silent | Reply::Stalled => kept_open.push(stream),
                }
            }
        });
        server
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }

    pub fn uploads(&self) -> Vec<Request> {
        self.requests().into_iter().filter(Request::is_upload).collect()
    }

    /// The upload, of which there must have been just one.
    #[track_caller]
    pub fn upload(&self) -> Request {
        let mut uploads = self.uploads();
        assert_eq!(uploads.len(), 1);
        uploads.remove(0)
    }
}

fn read_head(stream: &mut impl BufRead) -> Option<Request> {
    let mut lines = stream.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let line = lines.next()?.strip_suffix(" HTTP/1.1")?.to_owned();
    let headers = lines.filter_map(|line| {
        line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()))
    });
    Some(Request { line, headers: headers.collect(), body: Vec::new() })
}
