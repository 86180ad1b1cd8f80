//! A web server on loopback that answers as a test says, byte for byte.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, OnceLock},
    thread,
};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use rustls::{ServerConfig, ServerConnection, StreamOwned, pki_types::PrivateKeyDer};

use super::Server;

type Handler = dyn Fn(&str, &mut dyn Write) -> std::io::Result<()> + Send + Sync;

pub struct Origin {
    pub address: String,
    /// The head of each request, in lower case.
    seen: Arc<Mutex<Vec<String>>>,
    released: Arc<OnceLock<()>>,
}

pub fn head(status: u16, headers: &[&str]) -> Vec<u8> {
    let headers: String = headers.iter().flat_map(|header| [*header, "\r\n"]).collect();
    format!("HTTP/1.1 {status} X\r\n{headers}Connection: close\r\n\r\n").into()
}

pub fn response(status: u16, headers: &[&str], body: impl AsRef<[u8]>) -> Vec<u8> {
    let length = format!("Content-Length: {}", body.as_ref().len());
    [&head(status, &[headers, &[&length]].concat()), body.as_ref()].concat()
}

/// Ends a handler by keeping its connection open, and sending nothing more.
pub fn stall() -> ! {
    loop {
        thread::park();
    }
}

impl Origin {
    /// Gives every request the same response.
    pub fn fixed(response: Vec<u8>) -> Self {
        Self::start(move |_, out| out.write_all(&response))
    }

    /// Gives every request `start` at once, and `rest` after [`Origin::release`].
    pub fn held(start: Vec<u8>, rest: Vec<u8>) -> Self {
        let released = Arc::new(OnceLock::new());
        let awaited = released.clone();
        let origin = Self::start(move |_, out| {
            out.write_all(&start)?;
            awaited.wait();
            out.write_all(&rest)
        });
        Self { released, ..origin }
    }

    pub fn release(&self) {
        self.released.set(()).unwrap();
    }

    pub fn start(
        handler: impl Fn(&str, &mut dyn Write) -> std::io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self::listen(Arc::new(handler), |stream| stream)
    }

    /// An HTTPS origin for `localhost`, and the PEM of the authority that signed its certificate.
    pub fn secure(response: Vec<u8>) -> (Self, String) {
        let mut authority = CertificateParams::default();
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        authority.distinguished_name.push(rcgen::DnType::CommonName, "test authority");
        let authority =
            CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new(["localhost".to_owned()])
            .unwrap()
            .signed_by(&key, &authority)
            .unwrap();
        (Self::with_certificate(certificate, &key, response), authority.pem())
    }

    /// An HTTPS origin with a certificate such as `openssl req -x509` makes, and its PEM.
    pub fn self_signed(name: &str, last_year: i32, response: Vec<u8>) -> (Self, String) {
        let mut params = CertificateParams::new([name.to_owned()]).unwrap();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.not_after = rcgen::date_time_ymd(last_year, 1, 1);
        let key = KeyPair::generate().unwrap();
        let certificate = params.self_signed(&key).unwrap();
        let pem = certificate.pem();
        (Self::with_certificate(certificate, &key, response), pem)
    }

    fn with_certificate(certificate: rcgen::Certificate, key: &KeyPair, response: Vec<u8>) -> Self {
        let key = PrivateKeyDer::try_from(key.serialize_der()).unwrap();
        let config = ServerConfig::builder_with_provider(Arc::new(
            rustls::crypto::aws_lc_rs::default_provider(),
        ))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate.into()], key);
        let config = Arc::new(config.unwrap());
        let wrap =
            move |stream| StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), stream);
        Self::listen(Arc::new(move |_, out| out.write_all(&response)), wrap)
    }

    fn listen<S: Read + Write + Send + 'static>(
        handler: Arc<Handler>,
        wrap: impl Fn(TcpStream) -> S + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let origin = Self {
            address: listener.local_addr().unwrap().to_string(),
            seen: Arc::default(),
            released: Arc::default(),
        };
        let seen = origin.seen.clone();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten().map(wrap) {
                let (handler, seen) = (handler.clone(), seen.clone());
                thread::spawn(move || {
                    let lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
                    let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                    let request = request.join("\n").to_lowercase();
                    seen.lock().unwrap().push(request.clone());
                    handler(&request, &mut stream).and_then(|()| stream.flush())
                });
            }
        });
        origin
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn port(&self) -> &str {
        self.address.rsplit(':').next().unwrap()
    }

    pub fn seen(&self) -> Vec<String> {
        self.seen.lock().unwrap().clone()
    }

    /// A server that may fetch from this origin.
    pub fn server(&self, flags: &[&str]) -> Server {
        Server::start(&[&["--allow-private", &self.address], flags].concat())
    }
}
