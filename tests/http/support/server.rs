//! `textslice serve` on a folder that cleans itself up.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    os::unix::fs::{FileExt, MetadataExt},
    path::PathBuf,
    process::{Child, Command, Stdio},
    time::{Duration, UNIX_EPOCH},
};

use tempfile::TempDir;

use super::{Reply, escaped, eventually};

/// The binary, with none of the developer's own settings or proxies.
pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_textslice"));
    command.env_clear();
    command
}

pub struct Server {
    pub process: Child,
    pub address: String,
    /// It holds the root, the log and the config.
    pub folder: TempDir,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Self::prepared(|_, command| _ = command.args(flags))
    }

    pub fn configured(config: &str, variables: &[(&str, &str)]) -> Self {
        Self::prepared(|folder, command| {
            fs::write(folder.path().join("config.toml"), config).unwrap();
            command.args(["--config", "config.toml"]).envs(variables.iter().copied());
        })
    }

    pub fn prepared(prepare: impl FnOnce(&TempDir, &mut Command)) -> Self {
        Self::of_root("root", prepare)
    }

    pub fn of_root(root: &str, prepare: impl FnOnce(&TempDir, &mut Command)) -> Self {
        let folder = TempDir::new().unwrap();
        fs::create_dir(folder.path().join("root")).unwrap();
        let mut command = binary();
        command.args(["serve", root]).env("TEXTSLICE_LISTEN", "127.0.0.1:0").current_dir(&folder);
        prepare(&folder, &mut command);
        let log = fs::File::create(folder.path().join("log")).unwrap();
        let mut process = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let address = line
            .split([' ', '/'])
            .skip_while(|word| *word != "http:")
            .nth(2)
            .unwrap_or_default()
            .to_owned();
        let server = Self { process, address, folder };
        assert!(!server.address.is_empty(), "it did not start: {}", server.log());
        server
    }

    /// Serves `/a.txt` with this content.
    pub fn with(content: impl AsRef<[u8]>) -> Self {
        let server = Self::start(&[]);
        server.put("a.txt", content);
        server
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join("root").join(name)
    }

    pub fn put(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn append(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::File::options()
            .append(true)
            .open(self.path(name))
            .unwrap()
            .write_all(content.as_ref())
            .unwrap();
    }

    /// Overwrites bytes in place.
    pub fn edit(&self, name: &str, offset: usize, content: impl AsRef<[u8]>) {
        let file = fs::File::options().write(true).open(self.path(name)).unwrap();
        file.write_all_at(content.as_ref(), offset as u64).unwrap();
    }

    /// Waits until a file's or a folder's last change is so old that any further one must show in its
    /// times. Only then does the server keep what it learns of it.
    pub fn wait_until_settled(&self, name: &str) {
        let file = fs::metadata(self.path(name)).unwrap();
        let (seconds, nanos) = (file.ctime().unsigned_abs(), file.ctime_nsec().unsigned_abs());
        let tick = Duration::from_millis(if nanos == 0 { 2000 } else { 20 });
        let settled =
            UNIX_EPOCH + Duration::from_secs(seconds) + Duration::from_nanos(nanos) + tick;
        eventually("the file has settled", || settled.elapsed().is_ok());
    }

    /// Waits until the server has done all that it can for now: each of its threads sleeps, if only
    /// until a timer. Without Linux's `/proc`, it returns at once.
    pub fn wait_until_idle(&self) {
        let threads = || {
            let mut facts = Vec::new();
            for line in self.thread_files("status").lines() {
                if line.starts_with("State") || line.contains("switches") {
                    facts.push(line.to_owned());
                }
            }
            facts
        };
        // The threads are read one by one, so a second reading must show that none has run meanwhile.
        eventually("the server is idle", || {
            let facts = threads();
            let is_awake = |fact: &String| fact.starts_with("State") && !fact.contains("sleeping");
            !facts.iter().any(is_awake) && facts == threads()
        });
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }

    /// Sends a request, and leaves the response unread. It has the `Host` and the `Accept-Encoding`
    /// that a browser would send, unless `headers` has others.
    pub fn send(&self, method: &str, target: &str, headers: &[&str]) -> TcpStream {
        let mut headers: String = headers.iter().flat_map(|header| [*header, "\r\n"]).collect();
        for (name, value) in
            [("Host", &*self.address), ("Accept-Encoding", "gzip, deflate, br, zstd")]
        {
            if !headers.lines().any(|header| header.starts_with(name)) {
                headers += &format!("{name}: {value}\r\n");
            }
        }
        let mut stream = self.connect();
        stream
            .write_all(
                format!("{method} {target} HTTP/1.1\r\n{headers}Connection: close\r\n\r\n")
                    .as_bytes(),
            )
            .unwrap();
        stream
    }

    /// Runs `textslice get` in its folder, and gives the exit status, the output and the messages.
    pub fn run_get(&self, arguments: &[&str]) -> (i32, String, String) {
        let output =
            binary().arg("get").args(arguments).current_dir(self.path("")).output().unwrap();
        let [out, messages] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        (output.status.code().unwrap(), out, messages)
    }

    pub fn get(&self, target: &str) -> Reply {
        self.get_with(target, &[])
    }

    pub fn get_with(&self, target: &str, headers: &[&str]) -> Reply {
        Reply::read(self.send("GET", target, headers))
    }

    pub fn post(&self, target: &str, headers: &[&str], body: impl AsRef<[u8]>) -> Reply {
        let length = format!("Content-Length: {}", body.as_ref().len());
        let mut stream = self.send("POST", target, &[headers, &[&length]].concat());
        stream.write_all(body.as_ref()).unwrap();
        Reply::read(stream)
    }

    pub fn fetch(&self, url: &str, query: &str) -> Reply {
        self.get(&format!("/?url={}&{query}", escaped(url)))
    }

    /// `signal` is as `kill` takes it, such as `-TERM`.
    pub fn signal(&self, signal: &str) {
        let kill = format!("kill {signal} {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    pub fn metric(&self, name: &str) -> u64 {
        let metrics = self.get("/-/metrics");
        let value =
            metrics.ok().lines().find_map(|line| line.strip_prefix(&format!("textslice_{name} ")));
        value.map_or(0, |value| value.parse().unwrap())
    }

    /// Each thread's file of this name under `/proc`, joined. It is empty without Linux's `/proc`.
    pub fn thread_files(&self, name: &str) -> String {
        let mut text = String::new();
        if let Ok(threads) = fs::read_dir(format!("/proc/{}/task", self.process.id())) {
            for thread in threads.flatten() {
                text += &fs::read_to_string(thread.path().join(name)).unwrap_or_default();
            }
        }
        text
    }

    /// A number from one of the process's files under `/proc`.
    #[cfg(target_os = "linux")]
    pub fn counter(&self, file: &str, name: &str) -> u64 {
        let text = fs::read_to_string(format!("/proc/{}/{file}", self.process.id())).unwrap();
        text.split(name).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        assert!(std::thread::panicking() || !self.log().contains("panicked"), "{}", self.log());
    }
}
